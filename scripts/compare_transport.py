"""Concave-cost transportation: omsdp beside SCIP, a flow-level MILP and published optima.

python scripts/compare_transport.py sizes | peers | amounts | moment | wide | sparse
python scripts/compare_transport.py public FOLDER | hard FOLDER...
"""

import argparse
import json
import tempfile
from functools import partial
from pathlib import Path
from statistics import median
from typing import Any

import highspy
import numpy as np
from measure import isolated, print_header, print_row, timed
from scipy import sparse, spatial

import omsdp
from omsdp import Result, TransportProblem
from omsdp.bench.families.cctp import generate
from omsdp.core.clock import Clock
from omsdp.search.highs import LinearProgram, Solver

COSTS = ("quadratic", "sqrt")
SIZES = (
    *((5, customers) for customers in (80, 100, 120, 140, 160, 200, 400, 600)),
    *((10, customers) for customers in (100, 150, 200)),
)
TABLES = ("sizes", "peers", "amounts", "moment", "public", "hard", "wide", "sparse")
GAP = 1e-6
LIMIT = 60.0


def solve(problem: TransportProblem, limit: float = LIMIT) -> tuple[float, Any]:
    """The time and the result. Every problem here has a flow and a bound."""
    return timed(lambda: omsdp.solve(problem, time_limit=limit))


def bare_gap(result: Any) -> float:
    return float(result.details.get("gap_without_constants", result.gap))


def random_fixed_charges(supply: np.ndarray, demand: np.ndarray) -> TransportProblem:
    random, shape = np.random.default_rng(0), (supply.size, demand.size)
    cost = {"linear": random.uniform(1, 10, shape), "fixed": random.uniform(20, 100, shape)}
    return TransportProblem(supply, demand, cost)


def warm_up() -> None:
    """Load the libraries and the compiled loops, so that the times are of the solves alone."""
    amounts = np.arange(5.0, 15)
    for demand in (amounts[::-1] + np.tile([3, -3], 5), np.sqrt(amounts**2 - 1)):
        omsdp.solve(random_fixed_charges(amounts, demand), gap=0.1)


def by_scip(problem: TransportProblem, limit: float) -> tuple[float, float, float]:
    """SCIP's time, best value and bound, with a variable above each arc's cost."""
    import pyscipopt as scip

    model, costs = scip.Model(), problem.cost
    model.hideOutput()
    model.setParams({"limits/time": limit, "limits/gap": GAP})
    flows = np.empty(problem.shape, dtype=object)
    for (row, column), most in np.ndenumerate(np.minimum.outer(problem.supply, problem.demand)):
        flow = flows[row, column] = model.addVar(ub=most)
        square, root = (
            term.reshape(flows.shape).item(row, column) for term in (costs.quadratic, costs.sqrt)
        )
        cost = square * flow * flow if square else root * scip.sqrt(flow)
        model.addCons(model.addVar(lb=None, obj=1) >= cost)
    for lines, amounts in ((flows, problem.supply), (flows.T, problem.demand)):
        for line, amount in zip(lines, amounts, strict=True):
            model.addCons(scip.quicksum(line) == amount)
    model.addObjoffset(problem.constant)
    return timed(model.optimize)[0], model.getPrimalbound(), model.getDualbound()


def by_levels(problem: TransportProblem, limit: float) -> tuple[float, float, float]:
    """The same of HiGHS, with a binary for each arc and whole flow."""
    most = np.minimum.outer(problem.supply, problem.demand).astype(int).ravel()
    arcs = np.repeat(np.arange(most.size), most)
    flows = np.concatenate([np.arange(1.0, top + 1) for top in most])
    amounts, count = np.append(problem.supply, problem.demand), arcs.size
    suppliers, customers = np.divmod(arcs, problem.shape[1])
    rows = np.concatenate([suppliers, problem.shape[0] + customers, amounts.size + arcs])
    entries = np.concatenate([flows, flows, np.ones(count)])
    matrix = sparse.csr_array((entries, (rows, np.tile(np.arange(count), 3))))
    highs, every = highspy.Highs(), np.arange(count, dtype=np.int32)
    for name, value in {"output_flag": False, "time_limit": limit, "mip_rel_gap": GAP}.items():
        highs.setOptionValue(name, value)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, every, problem.cost.costs().at(arcs)(flows))
    highs.changeColsIntegrality(count, every, np.ones(count, dtype=np.uint8))
    highs.changeObjectiveOffset(problem.constant)
    lows, tops = np.append(amounts, np.zeros(most.size)), np.append(amounts, np.ones(most.size))
    highs.addRows(lows.size, lows, tops, matrix.nnz, matrix.indptr, matrix.indices, matrix.data)
    return timed(highs.run)[0], highs.getObjectiveValue(), highs.getInfo().mip_dual_bound


def sizes(seeds: int) -> None:
    titles = (f"{cost}: {what}" for cost in COSTS for what in ("closed", "median s", "longest s"))
    print_header("size", *titles)
    for p, q in SIZES:
        cells: list[object] = []
        for cost in COSTS:
            runs = [solve(generate(cost, p, q, seed)) for seed in range(seeds)]
            times = [seconds for seconds, _ in runs]
            closed = sum(bare_gap(result) <= GAP for _, result in runs)
            cells += [f"{closed} of {seeds}", median(times), max(times)]
        print_row(f"{p} × {q}", *cells)


def peers(seeds: int, limit: float) -> None:
    print_header("instance", "omsdp s", "peer", "peer s", "peer's gap", "ratio")
    for cost, q, name, peer in (
        ("quadratic", 80, "SCIP", by_scip),
        ("sqrt", 80, "SCIP", by_scip),
        ("sqrt", 600, "flow-level MILP", by_levels),
    ):
        for seed in range(seeds):
            problem = generate(cost, 5, q, seed)
            ours, result = solve(problem)
            theirs, value, bound = peer(problem, limit)
            slack = GAP * abs(value)
            if result.status != "optimal" or not bound - slack <= result.objective <= value + slack:
                raise SystemExit(f"{problem.name}: {result.objective} against [{bound}, {value}]")
            gap = (value - bound) / abs(value)
            ratio = f"{'over ' * (gap > GAP)}{theirs / ours:.0f}×"
            print_row(problem.name, ours, name, theirs, f"{gap:.0e}", ratio)


def amounts(limit: float) -> None:
    factors = (1, 10_000, 0.37)
    print_header("instance", *(f"amounts × {factor:,}: s" for factor in factors))
    for cost, q in (("quadratic", 80), ("sqrt", 80), ("sqrt", 600)):
        base = generate(cost, 5, q, 0)
        terms = {cost: getattr(base.cost, cost).reshape(base.shape)}
        scaled = [TransportProblem(base.supply * f, base.demand * f, terms) for f in factors]
        print_row(base.name, *(timed(partial(omsdp.solve, each), 3)[0] for each in scaled))
    print_header("amounts without a common unit", "s", "gap")
    for cost, p, q in (
        ("sqrt", 5, 20),
        ("sqrt", 5, 80),
        ("quadratic", 5, 80),
        ("fixed", 8, 12),
        ("fixed", 16, 16),
    ):
        random = np.random.default_rng(0)
        supply, demand = random.uniform(0.5, 1.5, p), random.uniform(1, 10, q)
        supply *= demand.sum() / supply.sum()
        if cost == "fixed":
            problem = random_fixed_charges(supply, demand)
        else:
            terms = {cost: getattr(generate(cost, p, q, 0).cost, cost).reshape(p, q)}
            problem = TransportProblem(supply, demand, terms)
        seconds, result = solve(problem, limit)
        print_row(f"{cost}, {p} × {q}", seconds, f"{result.gap:.0e}")


def by_moments(cost: str, q: int, formulation: str) -> tuple[float, Result]:
    options = {"method": "moment", "order": 2, "formulation": formulation}
    omsdp.solve(generate(cost, 3, 4, 0), backend="cliquetree", **options)  # loads the libraries
    return timed(lambda: omsdp.solve(generate(cost, 5, q, 0), **options))


def moment(cost: str, customers: list[int], formulation: str) -> None:
    print_header("instance", "formulation", "s", "peak MB", "ε_cost", "ε_sdp", "bound's gap")
    for q in customers:
        problem, measured = generate(cost, 5, q, 0), isolated(by_moments, cost, q, formulation)
        (seconds, result), best = measured.value, solve(problem)[1].objective
        details = result.details
        errors = (
            details["eps_cost_before_search"],
            details["eps_sdp"],
            (best - details["relaxation_bound"]) / abs(best - problem.constant),
        )
        cells = (f"{error:.1e}" for error in errors)
        print_row(problem.name, formulation, seconds, measured.peak_bytes // 10**6, *cells)


def public(folder: Path) -> None:
    """Each JSON file has supply, demand, cost matrices by their terms' names, and the optimum."""
    print_header("instance", "published", "objective", "bound", "gap", "s")
    for path in sorted(folder.glob("*.json")):
        data = json.loads(path.read_text())
        cost = {term: data[term] for term in ("linear", "quadratic", "fixed") if term in data}
        seconds, result = solve(TransportProblem(data["supply"], data["demand"], cost))
        values = (f"{value:.10g}" for value in (data["optimum"], result.objective, result.bound))
        print_row(path.stem, *values, result.gap, seconds)
        if result.bound > data["optimum"] * (1 + 1e-12):
            raise SystemExit(f"{path.stem}: the bound is above the published value")


def from_folder(folder: Path) -> TransportProblem:
    """A JSON file each for supply, demand, linear, and fixed (by arc) or opening (by supplier)."""
    data = {path.stem: np.array(json.loads(path.read_text())) for path in folder.glob("*.json")}
    cost = {term: data[term] for term in ("linear", "fixed") if term in data}
    production = {"fixed": data["opening"].ravel()} if "opening" in data else None
    supply, demand = data["supply"].ravel(), data["demand"].ravel()
    return TransportProblem(supply, demand, cost, production=production, name=folder.name)


def by_textbook(problem: TransportProblem, limit: float) -> tuple[float, float, float]:
    """HiGHS's time, best value and bound, with x ≤ min(supply, demand) · y on each arc."""
    count, arcs = problem.rows.size, np.arange(problem.rows.size)
    most = np.minimum(problem.supply[problem.rows], problem.demand[problem.columns])
    ends = (
        sparse.csr_array((np.ones(count), (end, arcs))) for end in (problem.rows, problem.columns)
    )
    blocks = [*([end, None] for end in ends), [sparse.eye_array(count), sparse.diags_array(-most)]]
    program = LinearProgram(
        np.append(problem.cost.linear, problem.cost.fixed),
        sparse.block_array(blocks, format="csr"),
        np.concatenate([0 * problem.supply, problem.demand, np.full(count, -np.inf)]),
        np.concatenate([problem.supply, problem.demand, np.zeros(count)]),
        np.zeros(2 * count),
        np.append(most, np.ones(count)),
        np.repeat([False, True], count),
    )
    usual = {f"{kind}_feasibility_tolerance": 1e-7 for kind in ("primal", "dual")}
    solver = Solver(program, Clock(limit), mip_feasibility_tolerance=1e-6, mip_rel_gap=GAP, **usual)
    seconds, solution = timed(solver.run)
    value = np.inf if solution.values is None else float(program.cost @ solution.values)
    return seconds, value, solution.bound


def figures(seconds: float, value: float, bound: float) -> list[str]:
    return [f"{value:,.10g}", f"{bound:,.7g}", f"{(value - bound) / value:.2%}", f"{seconds:.3g}"]


def hard(folders: list[Path], limit: float, with_peer: bool) -> None:
    print_header("instance", "solver", "objective", "bound", "gap", "s")
    for problem in map(from_folder, folders):
        seconds, result = solve(problem, limit)
        print_row(problem.name, "omsdp", *figures(seconds, result.objective, result.bound))
        if with_peer and not problem.has_production:
            print_row(problem.name, "HiGHS", *figures(*by_textbook(problem, limit)))


def wide(seeds: int, limit: float) -> None:
    print_header("instance", "objective", "bound", "gap", "s")
    for problem in (generate("sqrt", 50, 1000, seed) for seed in range(seeds)):
        seconds, result = solve(problem, limit)
        print_row(problem.name, *figures(seconds, result.objective, result.bound))


def write_sparse(folder: Path) -> Path:
    """2,000 plants and 20,000 customers in a square, each with lanes from its ten nearest."""
    random = np.random.default_rng(0)
    plants, customers = random.uniform(0, 1000, (2_000, 2)), random.uniform(0, 1000, (20_000, 2))
    distances, nearest = spatial.KDTree(plants).query(customers, 10)
    lanes = (
        f"P{nearest[place]},K{place[0]},{1 + distance / 10:.2f},{random.integers(10, 40)},"
        f"{random.integers(15, 80)}"
        for place, distance in np.ndenumerate(distances)
    )
    tables = {
        "lanes": ["from,to,rate,setup,most", *lanes],
        "supply": ["plant,supply", *(f"P{i},{random.integers(300, 700)}" for i in range(2_000))],
        "demand": ["shop,demand", *(f"K{j},{random.integers(5, 50)}" for j in range(20_000))],
    }
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines))
    keys = {name: f"{name}.csv" for name in tables} | {"kind": "transport", "capacity": "most"}
    terms = {"cost": {"linear": "rate", "fixed": "setup"}, "production": {"fixed": 400, "sqrt": 10}}
    (folder / "sparse.json").write_text(json.dumps(keys | terms))
    return folder / "sparse.json"


def load_and_solve(path: Path, limit: float) -> list[object]:
    loading, problem = timed(lambda: omsdp.load(path))
    seconds, result = solve(problem, limit)
    return [loading, *figures(seconds, result.objective, result.bound)]


def sparse_network(limit: float) -> None:
    print_header("peak MB", "loading s", "objective", "bound", "gap", "s")
    with tempfile.TemporaryDirectory() as folder:
        measured = isolated(load_and_solve, write_sparse(Path(folder)), limit)
    print_row(measured.peak_bytes // 10**6, *measured.value)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("folders", nargs="*", type=Path, help="of the public instances")
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--limit", type=float, default=15.0, help="seconds for each solve")
    parser.add_argument("--no-peer", action="store_true", help="for hard")
    parser.add_argument("--cost", choices=COSTS, default="quadratic")
    parser.add_argument("--customers", type=int, nargs="+", default=[50, 100, 200])
    parser.add_argument("--formulation", choices=["tight", "paper"], default="tight")
    given = parser.parse_args()
    if given.table in ("public", "hard") and not given.folders:
        parser.error(f"{given.table} needs the folder of the instances")
    warm_up()
    tables = {
        "sizes": lambda: sizes(given.seeds),
        "peers": lambda: peers(given.seeds, given.limit),
        "amounts": lambda: amounts(given.limit),
        "moment": lambda: moment(given.cost, given.customers, given.formulation),
        "public": lambda: public(given.folders[0]),
        "hard": lambda: hard(given.folders, given.limit, not given.no_peer),
        "wide": lambda: wide(given.seeds, given.limit),
        "sparse": lambda: sparse_network(given.limit),
    }
    tables[given.table]()


if __name__ == "__main__":
    main()
