"""``omsdp backends``."""

from omsdp.cli import streams


def backends() -> None:
    """Say which back ends work here, and why the others do not.

    They solve the moment relaxations. Choose one with --backend.
    """
    from omsdp.conic.backends import statuses
    from omsdp.report.sheet import Sheet, heading

    with streams.stdout_reserved():
        found = statuses()
    for name, works, detail in found:
        verdict = ("works", "green") if works else ("not available", "yellow")
        streams.show(Sheet(heading(name, *verdict), [("", detail)]))
