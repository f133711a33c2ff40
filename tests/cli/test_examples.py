"""Every example and every starter is valid, meets the schema and solves."""

from pathlib import Path

import jsonschema
import pytest

from omsdp.cli.schema import problem_schema
from omsdp.files.problem.document import parse_document
from omsdp.kind import KINDS
from tests.cli.samples import MISSPELT, ROUTES, SHARES, TRIANGLE

EXAMPLES = sorted((Path(__file__).parents[2] / "problems").rglob("*.yaml"))


@pytest.fixture(scope="module")
def validator():
    return jsonschema.Draft202012Validator(problem_schema())


def assert_sound(omsdp, validator, path):
    document = parse_document(path.read_text(encoding="utf-8"))
    validator.validate(document)
    checked = omsdp("check", path)
    assert (checked.status, checked.out.splitlines()[0]) == (0, f"{path}: valid")
    assert any(line.startswith("method ") for line in checked.lines)
    solved = omsdp("solve", path, "--out", "results")
    assert solved.status == 0
    asks_for_one_relaxation = document.get("solver", {}).get("method") == "moment"
    assert solved.lines[0].endswith(": optimal") or asks_for_one_relaxation
    assert omsdp("evaluate", path, "--at", f"results/{path.stem}.json").status == 0


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_example(omsdp, validator, path):
    assert_sound(omsdp, validator, path)


@pytest.mark.parametrize("kind", KINDS)
def test_starter(omsdp, validator, kind):
    ended = omsdp("init", kind.upper())
    path = Path(f"{kind}.yaml")
    assert (ended.status, ended.out) == (0, path.read_text(encoding="utf-8"))
    assert_sound(omsdp, validator, path)


def test_the_printed_schema_is_a_schema(omsdp, validator):
    printed = omsdp("schema").json
    jsonschema.Draft202012Validator.check_schema(printed)
    assert printed == validator.schema


@pytest.mark.parametrize(
    "text",
    [
        MISSPELT,
        "points: [[0, 0]]",
        "kind: locations\npoints: [[0, 0]]",
        "kind: location",
        TRIANGLE.replace("center", "middle"),
        TRIANGLE + "solver: {gap: high}",
        SHARES + "points: [[0, 0]]",
        ROUTES.replace("linear", "cubic"),
    ],
)
def test_the_schema_rejects_a_wrong_file(validator, text):
    assert not validator.is_valid(parse_document(text))
