"""Problem files and solver presets."""

import difflib
import os
import re
from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field

from omsdp.core.errors import InputError, Key, at_key, shorten, suggest
from omsdp.core.options import Options
from omsdp.core.problem import Problem, Source
from omsdp.core.validation import Model, Sense, Text, Whole, any_case, validate
from omsdp.files.formats.text import MAX_TEXT_BYTES, decode, read_bytes
from omsdp.files.problem.document import find_line, parse_document
from omsdp.files.problem.shelf import Shelf
from omsdp.files.problem.tables import Tables
from omsdp.files.problem.variation import Varied, with_values

VERSION = 1

_LAYOUT = re.compile("(?:^|(?<=[:,-]))[ \u00a0]+", re.MULTILINE)


class ProblemFile(Model):
    """The keys that every kind has."""

    kind: str = Field(description="location, rational, linear or transport")
    version: Whole = Field(VERSION, ge=1, le=VERSION, description="the version of this format")
    name: Text | None = Field(None, description="shown in results; by default the file's stem")
    sense: Annotated[Sense, any_case(Sense, "sense")] = "minimize"
    solver: Options = Field(default_factory=lambda: validate(Options, {}))

    @abstractmethod
    def build(self, tables: Tables) -> Problem:
        """The checked problem, with its tables read."""

    def common(self) -> dict[str, Any]:
        """``name``, ``sense`` and ``solver``, as a problem's constructor takes them."""
        return {"name": self.name, "sense": self.sense, "solver": self.solver.given()}


ModelForKind = Callable[[Any], type[ProblemFile]]


def read_problem(
    path: Path,
    model_for_kind: ModelForKind,
    varied: Varied | None = None,
    shelf: Shelf | None = None,
) -> Problem:
    """The problem in a file. Every InputError names the file, and the line where there is one."""
    with read_map(path) as (data, line_of):
        written = read_keys(with_values(data, varied or {}), model_for_kind, path.stem)
        tables = Tables(path.parent, shelf)
        with tables.pointing_at_rows():
            problem = written.build(tables)
    problem.source = Source(path, line_of, tuple(tables.files), tuple(tables.readings))
    problem.notes[:0] = tables.notes
    return problem


def read_keys(data: dict[str, Any], model_for_kind: ModelForKind, name: str) -> ProblemFile:
    """A file's keys, checked as far as they can be without its tables."""
    _check_version(data.get("version"))
    if "kind" not in data:
        raise _missing_kind(data)
    with at_key("kind"):
        model = model_for_kind(data["kind"])
    # A key with nothing after it, as when its items are commented out, is not given.
    given = {key: value for key, value in data.items() if value is not None}
    return validate(model, {"name": name, **given, "kind": data["kind"].strip().lower()})


def read_preset(path_or_name: str | Path) -> dict[str, Any]:
    """The solver options in a file, or in the preset of that name."""
    with read_map(find_config(path_or_name)) as (data, _):
        if data.keys() == {"solver"}:
            with at_key("solver"):
                return validate(Options, data["solver"]).given()
        return validate(Options, data).given()


def find_config(path_or_name: str | Path) -> Path:
    """A file, or else the one of that name among the presets that come with the package."""
    package = Path(__file__).parents[2]
    installed = package / "configs"
    folder = installed if installed.is_dir() else package.parent / "configs"
    presets = {preset.stem: preset for preset in sorted(folder.glob("*.yaml"))}
    path = Path(path_or_name)
    if os.path.exists(path) and not path.is_dir():
        return path
    name = path.name.lower().removesuffix(".yaml")
    if path.parent not in (Path(), Path("configs")):
        return path
    if name not in presets:
        raise InputError(f"no such file or preset; {suggest(name, presets)}", file=str(path))
    return presets[name]


@contextmanager
def read_map(path: Path) -> Iterator[tuple[dict[str, Any], Callable[[Key], int | None]]]:
    """The map in a YAML or JSON file, and its lines. Errors inside the block get file and line."""
    text = ""
    try:
        text, _ = decode(read_bytes(path, MAX_TEXT_BYTES))
        if "\u00a0" in text:  # as in text copied from a web page; to YAML it is no space
            text = _LAYOUT.sub(lambda spaces: " " * len(spaces[0]), text)
        data = parse_document(text)
        if data is None:
            raise InputError("the file is empty")
        if not isinstance(data, dict):
            raise InputError(f"expected lines of the form 'key: value', got {shorten(data)}")
        yield data, partial(find_line, text)
    except MemoryError:
        raise InputError("does not fit in the free memory", file=str(path)) from None
    except InputError as error:
        if error.file is None:
            error.file = str(path)
            error.line = error.line or (find_line(text, error.key) if error.key else None)
        raise


def _check_version(version: object) -> None:
    """Before all else, since a newer file's other keys may mean nothing to this program."""
    if isinstance(version, int | float) and version > VERSION:
        cause = f"{version} is newer than this omsdp, which reads version {VERSION}; upgrade omsdp"
        raise InputError(cause, ("version",))


def _missing_kind(data: dict[str, Any]) -> InputError:
    for key in difflib.get_close_matches("kind", [key for key in data if len(key) < 9], n=1):
        return InputError("unknown key; did you mean 'kind'?", (key,))
    return InputError("the key 'kind' is missing: location, rational, linear or transport")
