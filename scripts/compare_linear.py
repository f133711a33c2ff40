"""OWA linear programs: the paper's grid, peers, the methods, growth, and portfolios.

python scripts/compare_linear.py [growth] [grid] [peers] [methods] [portfolios] [--quick]

``--returns FILE`` gives ``portfolios`` a table of returns in place of simulated ones.
"""

import argparse
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import highspy
import numpy as np
from measure import isolated, print_header, print_row, timed

import omsdp
from omsdp.bench.families.owa import generate
from omsdp.linear.problem import LinearProblem

OUTCOMES = (10, 20, 30, 40, 60, 100, 140, 200, 300)
VARIABLES = (5, 10, 20, 40, 60, 100, 140, 200)
SEEDS = 5
GAP = 1e-6
MAX_CUTS = 20_000


def solve(problem: LinearProblem, **options: object) -> tuple[float, omsdp.Result]:
    return timed(lambda: omsdp.solve(problem, gap=GAP, **options))


def by_dotsort(problem: LinearProblem) -> float:
    import cvxpy

    x = cvxpy.Variable(problem.dimension, nonneg=True)
    risk = cvxpy.dotsort(-problem.outcomes @ x, problem.ordering.dense())
    return -cvxpy.Problem(cvxpy.Minimize(risk), [cvxpy.sum(x) == 1]).solve(solver="CLARABEL")


def by_stabilised_cuts(problem: LinearProblem) -> float:
    """A bare loop on warm HiGHS, with each cut at 0.9 · best point + 0.1 · the LP's vertex."""
    returns, weights, count = problem.outcomes, problem.ordering.dense(), problem.dimension
    total = weights.sum()
    columns = np.arange(count + 1, dtype=np.int32)
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("primal_feasibility_tolerance", 1e-10)
    highs.addVars(count + 1, np.append(np.zeros(count), -np.inf), np.full(count + 1, np.inf))
    highs.changeColCost(count, -1.0)
    highs.addRow(1.0, 1.0, count, columns[:-1], np.ones(count))
    best = point = np.full(count, 1 / count)
    value = -np.inf
    for _ in range(MAX_CUTS):
        slopes = weights @ returns[np.argsort(returns @ point)] / total
        if slopes @ point > value:
            best, value = point, slopes @ point
        highs.addRow(0.0, np.inf, count + 1, columns, np.append(slopes, -1.0))
        highs.run()
        *vertex, level = highs.getSolution().col_value
        if level - value <= GAP * abs(value):
            break
        point = 0.9 * best + 0.1 * np.array(vertex)
    return float(value * total)


def grid(quick: bool) -> None:
    """Mean seconds of ``auto`` in each cell of the paper's Table 1."""
    gaps = []
    print_header("m \\ n", *map(str, VARIABLES))
    for m in OUTCOMES[: 1 if quick else None]:
        cells = [[solve(generate(m, n, seed)) for seed in range(SEEDS)] for n in VARIABLES]
        gaps += [np.inf if run.gap is None else run.gap for cell in cells for _, run in cell]
        print_row(m, *(f"{np.mean([seconds for seconds, _ in cell]):.3f}" for cell in cells))
    print(f"\n{sum(gap <= GAP for gap in gaps)} of {len(gaps)} runs reached {GAP:g}.")


def peers(quick: bool) -> None:
    contests: list[tuple[str, Callable[[LinearProblem], float], int, int]] = [
        ("CVXPY `dotsort`, Clarabel", by_dotsort, 40, 0),
        *(("stabilised cut loop", by_stabilised_cuts, 200, seed) for seed in range(3)),
    ]
    by_dotsort(generate(5, 5, 0))  # so that no import is timed
    print_header("peer", "m × n", "seed", "peer (s)", "`auto` (s)", "ratio", "values differ by")
    for title, peer, n, seed in contests:
        problem = generate(20 if quick else 300, n, seed)
        ours, result = solve(problem)
        theirs, value = timed(lambda: peer(problem))  # noqa: B023
        difference = f"{abs(value / result.objective - 1):.0e}" if result.objective else "–"
        size = f"{problem.size} × {n}"
        print_row(title, size, seed, theirs, ours, f"{theirs / ours:.0f}", difference)


def methods(quick: bool) -> None:
    """Seconds of each method, or the gap that it left at the time limit."""
    settings = {
        "`newton`": {"method": "newton"},
        "`maxmin`": {"method": "maxmin"},
        "`maxmin`, paper": {"method": "maxmin", "formulation": "paper"},
        "`deviational`": {"method": "deviational"},
        "`deviational-dual`": {"method": "deviational-dual"},
    }
    print_header("m × n", *settings)
    for m, n in [(20, 20), (60, 60), (100, 100)][: 1 if quick else None]:
        runs = [solve(generate(m, n, 0), time_limit=10, **options) for options in settings.values()]
        cells = (seconds if run.status == "optimal" else "over 10" for seconds, run in runs)
        print_row(f"{m} × {n}", *cells)


def simulate(m: int, n: int) -> np.ndarray:
    """Heavy-tailed daily returns with three common factors."""
    random = np.random.default_rng(0)
    returns = random.standard_t(4, (m, n)) * random.uniform(0.005, 0.02, n)
    returns += 0.006 * random.standard_t(4, (m, 3)) @ random.normal(0.6, 0.4, (3, n))
    return returns + random.normal(4e-4, 3e-4, n)


def invest(returns: np.ndarray, objective: Any, *constraints: Any, **keys: Any) -> LinearProblem:
    every = ["sum(x) == 1", *constraints]
    return LinearProblem(returns, objective=objective, constraints=every, sense="maximize", **keys)


def solve_gini(m: int, n: int) -> tuple[float, float | None]:
    """Under the Gini weights 2k − 1."""
    objective = {"type": "owa", "lambda": np.arange(2 * m - 1, 0, -2) / m**2}
    solve(generate(5, 5, 0))
    seconds, result = solve(invest(simulate(m, n), objective))
    return seconds, result.gap


def growth(quick: bool) -> None:
    print_header("m (n = 50)", "seconds", "µs an outcome", "gap", "peak memory (MB)")
    for m in (1000,) if quick else (12_500, 25_000, 50_000, 100_000, 200_000):
        run = isolated(solve_gini, m, 50)
        seconds, gap = run.value
        print_row(f"{m:,}", seconds, 1e6 * seconds / m, f"{gap:.0e}", run.peak_bytes // 10**6)


def by_skfolio(returns: np.ndarray) -> np.ndarray:
    from skfolio import RiskMeasure
    from skfolio.optimization import MeanRisk

    return np.asarray(MeanRisk(risk_measure=RiskMeasure.GINI_MEAN_DIFFERENCE).fit(returns).weights_)


def portfolios(quick: bool, path: str | None = None) -> None:
    """Each time includes making the problem from the array of returns."""

    def row(title: str, returns: np.ndarray, *keys: Any, **more: Any) -> tuple[float, Any]:
        seconds, result = timed(
            lambda: omsdp.solve(invest(returns, *keys, **more), time_limit=1 if quick else 60)
        )
        size = f"{len(returns):,} × {returns.shape[1]}"
        gap = "–" if result.gap is None else f"{result.gap:.2g}"
        print_row(title, size, seconds, result.status, gap, f"`{result.method}`")
        return seconds, result

    returns = np.asarray(LinearProblem(Path(path)).outcomes) if path else simulate(895, 20)
    returns, large = returns[: 60 if quick else None], simulate(1000 if quick else 100_000, 50)
    cvar = {"type": "cvar", "alpha": 0.05}
    by_skfolio(returns[:30])  # so that no import is timed
    omsdp.solve(invest(returns, "gini"))
    print_header("problem", "m × n", "seconds", "status", "gap", "method")
    plain, safest = row("Gini", large, "gini")
    constants = {"held": np.full(50, 1 / 50), "least": 1.2 * large.mean(axis=0) @ safest.x}
    limits = "sum(abs(x - held)) <= 0.4", "mean(outcomes) >= least"
    limited, _ = row("Gini, turnover and least return", large, "gini", *limits, constants=constants)
    ours, gini = row("Gini", returns, "gini")
    limit = {"objective": "gini", "at_least": 1.2 * gini.objective}
    row("mean, with a limit on Gini", returns, "mean", limit)
    row("CVaR, `count(x) <= 5`", returns, cvar, "count(x) <= 5")
    row("Gini, `count(x) <= 5`", returns, "gini", "count(x) <= 5")
    row("value at risk", returns, cvar | {"type": "var"})
    theirs, weights = timed(lambda: by_skfolio(returns))
    value = omsdp.evaluate(invest(returns, "gini"), weights).objective
    print(f"\nTurnover and a least return take {limited / plain:.1f} times as long as plain Gini.")
    print(f"skfolio takes {theirs:.3g} s for Gini, {theirs / ours:.0f} times as long; ", end="")
    print(f"the values differ by {abs(value / gini.objective - 1):.0e}.")


def main() -> None:
    # Growth is first, since a new process starts from the peak memory of its parent.
    sections: dict[str, Callable[[bool], None]] = {
        section.__name__: section for section in (growth, grid, peers, methods, portfolios)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=", ".join(sections))
    parser.add_argument("--quick", action="store_true", help="small sizes, to try the script")
    parser.add_argument("--returns", help="a table of returns, for portfolios")
    arguments = parser.parse_args()
    sections["portfolios"] = partial(portfolios, path=arguments.returns)
    if unknown := set(arguments.sections) - sections.keys():
        parser.error(f"unknown section {unknown.pop()}")
    solve(generate(5, 5, 0))
    for name in arguments.sections or sections:
        sections[name](arguments.quick)


if __name__ == "__main__":
    main()
