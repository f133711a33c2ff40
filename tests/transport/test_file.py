from pathlib import Path

import pytest

import omsdp
from omsdp import InputError
from omsdp.core.options import Options
from omsdp.transport.kind import KIND

PROBLEM = "kind: transport\nsupply: supply.csv\ndemand: demand.csv\ncost: {sqrt: rates.csv}\n"
RATES = [[1, 2, 3], [4, 5, 6]]


def load(folder, rates, problem=PROBLEM):
    (folder / "supply.csv").write_text("depot,supply\nNorth,5\nSouth,7\n")
    (folder / "demand.csv").write_text("town,demand\nAsh,3\nNew Elm,4\nOak,5\n")
    (folder / "rates.csv").write_text(rates)
    (folder / "problem.yaml").write_text(problem)
    return omsdp.load(folder / "problem.yaml")


@pytest.mark.parametrize(
    "rates",
    [
        "depot,Oak,Ash,New Elm\nSouth,6,4,5\nNorth,3,1,2\n",
        ",OAK,ash,new_elm\nsouth,6,4,5\nnorth,3,1,2\n",
        "town,South,North\nOak,6,3\nAsh,4,1\nNew Elm,5,2\n",
        "Oak,Ash,New Elm\n3,1,2\n6,4,5\n",
        "1,2,3\n4,5,6\n",
    ],
)
def test_tables_are_matched_by_name_or_else_by_position(tmp_path, rates):
    problem = load(tmp_path, rates)
    assert problem.cost.sqrt.reshape(2, 3).tolist() == RATES
    assert problem.names == {
        "suppliers": ["North", "South"],
        "customers": ["Ash", "New Elm", "Oak"],
    }
    assert any("a row a customer" in note for note in problem.notes) == rates.startswith("town")
    assert any("taken in order" in note for note in problem.notes) == ("outh" not in rates)


def test_inline_amounts_take_the_names_of_a_cost_table(tmp_path):
    text = "kind: transport\nsupply: [5, 4]\ndemand: [4, 5]\ncost: {linear: rates.csv, fixed: 1}"
    result = omsdp.solve(load(tmp_path, "depot,Ash,Oak\nNorth,9,1\nSouth,2,9\n", text))
    assert result.details["routes"] == [
        {"from": "North", "to": "Oak", "amount": 5, "cost": 6},
        {"from": "South", "to": "Ash", "amount": 4, "cost": 9},
    ]


@pytest.mark.parametrize(
    ("rates", "words"),
    [
        (
            "depot,Oak,Ash,Elm\nSouth,6,4,5\nNorth,3,1,2\n",
            ["lacks the customer 'New Elm'", "'Elm'"],
        ),
        ("depot,Ash,New Elm,Oak\nNorth,1,2,3\nSouth,4,5,6\nWest,1,1,1\n", ["'West'", "suppliers"]),
        ("depot,Ash,New Elm,Oak\nNorth,1,2,3\nNorth,4,5,6\n", ["'North' is used 2 times"]),
        ("depot,Oak,Ash,New Elm\nSouth,-6,4,5\nNorth,3,1,2\n", ["row 2", "'South' to 'Oak'"]),
        ("town,South,North\nOak,6,3\nAsh,4,1\nNew Elm,-5,2\n", ["row 4", "'South' to 'New Elm'"]),
    ],
)
def test_a_table_that_does_not_fit_is_refused(tmp_path, rates, words):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, rates)
    message = str(refusal.value)
    assert all(word in message for word in ["line 4", "cost.sqrt", *words]), message


def test_names_in_the_file_cannot_contradict_the_table_of_amounts(tmp_path):
    with pytest.raises(InputError, match="suppliers: the table of amounts has other names"):
        load(tmp_path, "1,2,3\n4,5,6\n", PROBLEM + "suppliers: [South, North]\n")


def test_the_starter_is_solved(tmp_path):
    (tmp_path / "starter.yaml").write_text(KIND.starter)
    result = omsdp.solve(omsdp.load(tmp_path / "starter.yaml"))
    assert result.x == [[0, 8, 0], [12, 1, 11]]


@pytest.mark.parametrize(
    "path", sorted((Path(__file__).parents[2] / "problems").glob("transport-*.yaml")), ids=str
)
def test_check_describes_the_method_of_each_example(path):
    problem = omsdp.load(path)
    options = Options(**problem.solver)
    assert dict(KIND.describe(problem, options))["method"].startswith(options.method)
