"""The tables and files of expressions among a rational problem's keys."""

from typing import Any

from omsdp.core.errors import Key
from omsdp.files.problem import arguments
from omsdp.files.problem.arguments import Initialise, Keys
from omsdp.files.problem.tables import Tables
from omsdp.rational.ordered import MAX_NESTING


def read_tables(problem: Any, initialise: Initialise, keys: Keys, tables: Tables) -> None:
    keys = _ordered(keys, tables, ())
    keys["variables"] = arguments.read_ranges(keys["variables"], ("variables",))
    keys["constraints"] = arguments.read_expressions(keys["constraints"], tables, ("constraints",))
    initialise(problem, **keys)
    problem.warnings += dict.fromkeys(problem.top.warnings())


def _ordered(keys: Keys, tables: Tables, key: Key) -> Keys:
    """An ordered objective with the files that it names read. The problem checks all else."""
    keys = dict(keys)
    if "objective" in keys:
        keys["objective"] = arguments.read_objective(keys["objective"], tables, (*key, "objective"))
    if "functions" not in keys:
        return keys
    key = (*key, "functions")
    functions = arguments.read_expressions(keys["functions"], tables, key)
    if isinstance(functions, list | tuple) and len(key) <= 2 * MAX_NESTING + 1:
        functions = [
            _ordered({k: v for k, v in item.items() if v is not None}, tables, (*key, index))
            if isinstance(item, dict)
            else item
            for index, item in enumerate(functions)
        ]
    return keys | {"functions": functions}
