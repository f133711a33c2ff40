"""Reads which tables to make, from flags and from ``--config``."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pydantic import Field

from omsdp.bench.family import all_families
from omsdp.bench.plan import Plan, Settings, make_plan
from omsdp.core.errors import InputError, at_key
from omsdp.core.validation import Model, validate
from omsdp.files.problem.file import find_config, read_map, read_preset

_CHOOSING = ("family", "dim")


class Preset(Model):
    """A file that lists tables."""

    tables: list[Settings] = Field(min_length=1, max_length=100)


def read_plans(
    config: str | None, flags: Mapping[str, Any], solver: Mapping[str, Any]
) -> list[Plan]:
    """The tables that a command asks for. Flags win over the preset.

    ``flags`` has the keys of `Settings` and ``solver`` the solver options, as they were typed.
    A preset either lists tables, or holds solver options for the one table that flags describe.
    """
    flags = {key: value for key, value in flags.items() if value is not None}
    if config is not None:
        with read_map(find_config(config)) as (data, _):
            if "tables" in data:
                return _listed_plans(validate(Preset, data), flags, solver)
        solver = {**read_preset(config), **solver}
    if "family" not in flags:
        names = ", ".join(all_families())
        raise InputError(f"give --family ({names}), or --config with a preset such as 'quick'")
    with _naming_flags(None):
        return [make_plan(validate(Settings, {**flags, "solver": dict(solver)}))]


def _listed_plans(preset: Preset, flags: dict[str, Any], solver: Mapping[str, Any]) -> list[Plan]:
    """``--family`` and ``--dim`` choose among a preset's tables; other flags change them all."""
    plans: dict[str, Plan] = {}
    choice = {key: str(flags[key]).lower() for key in _CHOOSING if key in flags}
    for position, table in enumerate(preset.tables):
        written = table.model_dump(exclude_unset=True, exclude_none=True)
        if any(str(written.get(key, value)).lower() != value for key, value in choice.items()):
            continue
        merged = {**written, **flags, "solver": {**written.get("solver", {}), **solver}}
        with at_key("tables", position), _naming_flags({**flags, **solver}):
            plan = make_plan(validate(Settings, merged))
            if plan.name in plans and plans[plan.name] != plan:
                raise InputError(f"would overwrite the files of an earlier table, {plan.name}")
        plans[plan.name] = plan
    if not plans:
        wanted = " ".join(f"--{key} {value}" for key, value in choice.items())
        raise InputError(f"lists no table for {wanted}")
    return list(plans.values())


@contextmanager
def _naming_flags(typed: Mapping[str, Any] | None) -> Iterator[None]:
    """Blame an error in a setting on its flag, if it was ``typed``; None means that all were."""
    try:
        yield
    except InputError as error:
        setting = next((part for part in error.key if part != "solver"), None)
        if setting and (typed is None or setting in typed):
            raise InputError(error.cause, file=f"--{setting}".replace("_", "-")) from None
        raise
