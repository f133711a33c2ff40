"""The method ``auto``: the fastest method that proves the optimum."""

from omsdp.core.run import Run
from omsdp.location.objective.loss import Loss
from omsdp.location.objective.poles import check_poles
from omsdp.location.problem import LocationProblem
from omsdp.location.region.box import find_box
from omsdp.location.single import branch, convex, geodesic
from omsdp.location.single.polish import Polisher
from omsdp.search.presolve.convexity import is_convex


def solve_automatically(problem: LocationProblem, run: Run) -> None:
    if run.options.order is not None or run.options.formulation != "tight":
        run.note("The order and the formulation apply to the method moment, not to auto.")
    if run.options.backend != "auto":
        run.note("The method auto calls a back end only when a search does not close by geometry.")
    with run.clock.phase("prepare"):
        loss = Loss(problem)
        run.method = method_for(loss)
        box = find_box(problem, run)
        if box is None or not box.holds_optimum:
            return
        check_poles(problem, run, box)
        # A lone point gives no length, and the box's middle may be on it.
        typical = box.lows / 2 + box.highs / 2 if problem.extent else box.highs
        polisher = Polisher(loss, run, typical if run.best is None else run.best)
    if loss.is_convex_in_distances:
        # The optimum without the constraints that are not convex often meets them anyway.
        (geodesic if loss.globe else convex).solve_convex(polisher, box)
        if run.done():
            run.method = convex.METHOD
            return
    if not run.closed:
        run.method = branch.METHOD
        branch.branch_and_bound(polisher, box)


def method_for(loss: Loss) -> str:
    if loss.globe:
        is_easy = not loss.problem.region.is_constrained and geodesic.convex_disc(loss) is not None
        return convex.METHOD if is_easy else branch.METHOD
    region = loss.problem.region
    is_easy = loss.is_convex and not region.fences and all(map(is_convex, region.constraints))
    return convex.METHOD if is_easy else branch.METHOD
