"""The entry point of the ``omsdp`` command."""

import sys
from collections.abc import Sequence
from typing import NoReturn

from omsdp.cli import failures, streams


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command, and exit with its status. No exception gets past this.

    Without ``arguments`` the command is the whole process, and so may fork it.
    """
    streams.prepare()
    failures.hide_library_warnings()
    try:
        from omsdp.cli.commands import app  # here, so that an early Ctrl-C is caught too

        app(args=arguments, prog_name="omsdp", obj={"may_fork": arguments is None})
    except KeyboardInterrupt:
        sys.exit(130)
    except Exception as error:
        sys.exit(failures.report(error))
    sys.exit(0)
