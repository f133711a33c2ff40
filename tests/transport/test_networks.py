"""Lanes, capacities, tariffs and production: what is read, refused and reported."""

import json

import numpy as np
import pandas as pd
import polars as pl
import pytest

import omsdp
from omsdp import InputError, TransportProblem
from omsdp.core.options import Options
from omsdp.report.plots import picture
from omsdp.report.summary import summary
from omsdp.transport import problem as problem_module
from omsdp.transport.kind import KIND

SUPPLY, DEMAND = {"Gdańsk": 8, "Łódź": 9, "Oslo": 9}, {"Mill": 6, "Quay": 5}
LANES = "plant,to,rate,most\nGdańsk,Mill,1,4\nłódź,Mill,3,9\nGdańsk,Quay,2,9\nOslo,Quay,1,9\n"
HEAD = f"kind: transport\nsupply: {json.dumps(SUPPLY)}\ndemand: {json.dumps(DEMAND)}\n"
KEYS = "lanes: lanes.csv\ncost: {linear: rate}\ncapacity: most\nproduction: {fixed: [1, 2, 30]}"
FLOW = [[3, 5], [3, 0], [0, 0]]
"""With Oslo shut, Gdańsk must serve the quay, and has 3 left for the mill."""
RECORDS = [
    {"from": "Gdańsk", "to": "Mill", "rate": 1, "most": 4},
    {"from": "Łódź", "to": "Mill", "rate": 3, "most": 9},
    {"from": "Gdańsk", "to": "Quay", "rate": 2, "most": 9},
    {"from": "Oslo", "to": "Quay", "rate": 1, "most": 9},
]
FRAME = pd.DataFrame(RECORDS)
PIVOT = {"rows": "to", "columns": "from", "values": "rate"}


def load(folder, keys=KEYS, lanes=LANES, head=HEAD):
    (folder / "lanes.csv").write_text(lanes)
    (folder / "problem.yaml").write_text(head + keys)
    return omsdp.load(folder / "problem.yaml")


def test_a_file_with_every_key_is_checked_solved_and_told(tmp_path):
    problem = load(tmp_path)
    assert dict(KIND.describe(problem, Options()))["lanes"] == "4 of 6 are open, 4 with a capacity"
    result = omsdp.solve(problem)
    assert (result.status, result.x, result.objective) == ("optimal", FLOW, 25)
    assert result.details["cost_by_term"] == {"cost.linear": 22, "production.fixed": 3}
    plants = result.tables("pandas")["plants"]
    assert plants["full"].tolist() == [1, 1 / 3, 0]
    assert plants["cost"].to_dict() == {"Gdańsk": 1, "Łódź": 2, "Oslo": 0}
    rows = [(label, " ".join(text.split())) for label, text in summary(problem, result).rows]
    assert {("open", "Gdańsk 8 of 8 100% full"), ("closed", "Oslo")} <= set(rows)
    assert ("by term", "linear 22, production.fixed 3") in rows


@pytest.mark.parametrize(
    ("lanes", "rate", "most"),
    [
        (RECORDS, "rate", "most"),
        (FRAME, FRAME["rate"][::-1], FRAME["most"].to_numpy()),
        (FRAME.set_index(["from", "to"]), "rate", [4, None, np.inf, 9]),
        ({"data": pl.DataFrame(RECORDS).reverse(), "from": 1, "to": 2}, "rate", "most"),
        (FRAME, [[1, 2], [3, 0], [0, 1]], "most"),
        (None, [[1, 2], [3, None], [None, 1]], [[4, None], [9, 9], [9, 9]]),
        (None, {"data": FRAME, "pivot": PIVOT, "missing": "closed"}, 6),
    ],
)  # fmt: skip
def test_every_form_of_the_lanes_gives_the_same_plan(lanes, rate, most):
    opening = {"fixed": {"Oslo": 30, "Gdańsk": 1, "Łódź": 2}}
    keys = {"lanes": lanes, "capacity": most, "production": opening}
    assert omsdp.solve(TransportProblem(SUPPLY, DEMAND, {"linear": rate}, **keys)).x == FLOW


def test_an_empty_cell_may_close_a_lane_and_a_left_out_plant_takes_its_lanes(tmp_path):
    keys = "lanes: {file: lanes.csv, missing: closed}\ncost: {linear: rate, constant: 10}"
    (tmp_path / "plants.csv").write_text("plant,supply,land\nGdańsk,8,PL\nŁódź,9,PL\nOslo,9,NO\n")
    head = HEAD.replace(json.dumps(SUPPLY), "{file: plants.csv, where: {land: PL}}")
    result = omsdp.solve(load(tmp_path, keys, LANES.replace("Mill,1", "Mill,"), head))
    assert (result.x, result.objective) == ([[0, 5], [6, 0]], 10 + 18 + 2 * 10)
    assert result.details["constant"] == 20


def test_a_tariff_charges_each_band_at_its_own_rate():
    tariff = {"tariff": {"breaks": [100, 500], "rates": [5, 4, 2.5]}}
    for keys in ({"cost": tariff}, {"production": tariff}):
        result = omsdp.solve(TransportProblem([900, 90], [600], **keys))
        assert (result.status, result.objective) == ("optimal", 500 + 1600 + 250)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Oslo,Quay", "GDAŃSK,Mill", ["lanes.csv, row 5", "'Gdańsk' to 'Mill'", "also in row 2"]),
        ("Oslo,Quay", "Olso,Quay", ["row 5", "unknown supplier 'Olso'", "did you mean 'Oslo'"]),
        ("Oslo,Quay", "Oslo,", ["row 5", "the customer is missing"]),
        ("Quay,2,9", "Quay,2,-9", ["capacity", "row 4, column 'most'", "negative"]),
        ("Quay,2,9", "Quay,,9", ["row 4", "`missing`"]),
        ("linear: rate", "linear: rte", ["cost.linear", "no column 'rte'", "did you mean 'rate'"]),
        ("linear: rate", "tariff: {breaks: [5], rates: [2, rate]}", ["row 3", "never rise"]),
        ("linear: rate", "tariff: {breaks: [5], rates: [2]}", ["tariff.rates", "2 rates"]),
        ("linear: rate", "tariff: {breaks: [5, 5], rates: [3, 2, 1]}", ["breaks, item 2", "rise"]),
        ("[1, 2, 30]", "[1, -2, 30]", ["production.fixed, item 2", "for 'Łódź'"]),
        ("[1, 2, 30]", "{Oslo: -1, Łódź: 2, Gdańsk: 3}", ["production.fixed.Oslo", "concave"]),
        ("[1, 2, 30]", "{Oslo: 1, Łódź: 2}", ["lacks the supplier 'Gdańsk'"]),
        ("[1, 2, 30]", "[1, 2]", ["production.fixed", "one a supplier"]),
        ("[1, 2, 30]", "{file: lanes.csv, missing: closed}", ["expected drop or a number"]),
    ],
)  # fmt: skip
def test_a_fault_is_refused_with_its_place(tmp_path, old, new, words):
    with pytest.raises(InputError) as refusal:
        load(tmp_path, KEYS.replace(old, new), LANES.replace(old, new))
    assert all(word in str(refusal.value) for word in ["problem.yaml", *words]), str(refusal.value)


@pytest.mark.parametrize(("numbers", "flow"), [((0, 1), [4, 1, 0]), ((2, 3), [0, 4, 1])])
def test_lanes_may_number_suppliers_without_names_if_the_first_number_shows(numbers, flow):
    def problem(numbers):
        lanes = [{"from": number, "to": 1, "rate": number} for number in numbers]
        return TransportProblem([4, 4, 4], [5], {"linear": "rate"}, lanes=lanes)

    assert np.ravel(omsdp.solve(problem(numbers)).x).tolist() == flow
    with pytest.raises(InputError, match="from 0 or from 1"):
        problem((1, 2))


def test_the_cut_names_who_is_short_and_what_limits_them():
    rates = [[1, 1, None], [None, 1, 1]]
    limits = [[9, 9, 9], [9, 2, 9]]
    result = omsdp.solve(TransportProblem([5, 20], [4, 6, 7], {"linear": rates}, capacity=limits))
    assert (result.status, result.rests_on) == ("infeasible", "checked")
    assert result.details["cut"] == {
        "shortfall": 3,
        "customers": {"C1": 4, "C2": 6},
        "suppliers": {"S1": 5},
        "lanes": [{"from": "S2", "to": "C2", "capacity": 2}],
    }
    assert all(word in result.notes[-1] for word in ("'C1' and 'C2'", "'S2' to 'C2'", "of 3"))


def test_a_tiny_customer_is_missed_beside_large_ones_and_rounding_is_no_shortfall():
    lone = omsdp.solve(TransportProblem([2e9], [1e9, 1e-9], {"linear": [[1, None]]}))
    assert lone.details["cut"]["customers"] == {"C2": 1e-9}
    rates = [[1, 1, None], [None, None, 1]]
    assert omsdp.solve(TransportProblem([0.3, 9], [0.1, 0.2, np.pi], {"sqrt": rates})).gap < 1e-6


def test_a_plan_is_priced_from_a_table_of_flows(tmp_path):
    problem = load(tmp_path)
    (tmp_path / "today.csv").write_text("plant,to,tonnes\nGdańsk,Mill,6\nŁódź,Quay,1\nOslo,Quay,4")
    today = omsdp.evaluate(problem, tmp_path / "today.csv")
    assert today.objective == 6 + 4 + 33
    assert today.violations == (
        "the lane from Łódź to Quay is closed, but carries 1",
        "the lane from Gdańsk to Mill carries 6 but takes at most 4",
    )
    result = omsdp.solve(problem)
    for plan in (result, *(result.tables(library)["routes"] for library in ("pandas", "polars"))):
        assert omsdp.evaluate(problem, plan).objective == 25


def test_too_many_cells_for_a_matrix_give_a_list_of_routes(tmp_path, monkeypatch):
    monkeypatch.setattr(problem_module, "MAX_MATRIX", 5)
    problem = load(tmp_path, KEYS, LANES.replace("Mill,1,4", "Mill,1,3"))
    result = omsdp.solve(problem)
    assert json.dumps(result.x) == "[[0, 0, 3.0], [0, 1, 5.0], [1, 0, 3.0]]"
    assert result.details["lanes_at_limit"] == [result.details["routes"][0]]
    assert omsdp.evaluate(problem, result).objective == 25
    assert b"lane at its limit" in picture(problem, result, "svg")
    with pytest.raises(InputError, match="positions"):
        omsdp.evaluate(problem, [[3, 0, 1]])


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"cost": {"tariff": {"breaks": [2], "rates": [2, 1]}}}, "cost.tariff: .*'S1' to 'C1'"),
        ({"production": {"fixed": [0, 3]}}, "production.fixed: .*'S2' has"),
    ],
)
def test_the_moment_method_refuses_by_name_what_is_no_polynomial(keys, words):
    with pytest.raises(InputError, match=words):
        omsdp.solve(TransportProblem([5, 5], [4, 3], **keys), method="moment")
