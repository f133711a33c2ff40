"""The method ``auto`` with a certificate: if one method's bound has no proof, the others go on."""

from dataclasses import replace

from omsdp.certify.boxes.search import TIME_SHARE
from omsdp.certify.prover import strength
from omsdp.certify.rational.branching import MomentSearch
from omsdp.certify.rational.claims import ClaimProver
from omsdp.core.evidence import checked
from omsdp.core.result import Stop
from omsdp.core.run import Claims, Run
from omsdp.rational.auto import BUDGETS, FEWEST_BOXES, AutoSolver
from omsdp.rational.kind import may_have_points
from omsdp.rational.problem import RationalProblem
from omsdp.rational.relaxation.method import HierarchySolver
from omsdp.search.schedule import Steps, Task, take_turns

SECONDS_A_NODE = 3e-5
"""Times the size of the expressions: about what a box takes to prove and to check."""
PATIENCE, LEAST_SECONDS = 30.0, 3.0
"""A proof by boxes may take so many times that, and these seconds, before the others go on."""
MAX_ROUNDS = 6
MAX_ORDERS = 3
"""The hierarchy is given up after so many of its bounds have closed the gap without a proof."""


def prove_in_turns(proofs: ClaimProver) -> None:
    """A round ends when a method claims to have closed the gap, or when time is up.

    It also ends when the affine search has the best bound and can go no further.
    """
    prover, run = proofs.prover, proofs.prover.run
    turns, failed_orders = _Turns(proofs), 0
    unproven: list[Claims] = []
    for _ in range(MAX_ROUNDS):
        claims = prover.solve(problem=proofs.model, method=turns.resume)
        leader = turns.leader
        turns.claims.pop(leader, None)
        unproven.append(claims)
        if not proofs.from_witness(claims) and turns.solver and not run.clock.stopped():
            latest = turns.solver.relaxations.latest
            # It may be just behind, and is quick to prove.
            if latest and latest.bound >= run.cutoff:
                proofs.from_witness(Claims(latest.bound, checked(latest)))
            proofs.by_boxes(claims, LEAST_SECONDS + PATIENCE * turns.solver.affine_seconds)
        failed_orders += leader == "orders"
        if leader != "orders" or failed_orders == MAX_ORDERS:
            turns.tasks.pop(leader, None)
        if run.done() or not turns.tasks:
            break
    # A method that was overtaken may still have the best bound that can be proven.
    for claims in sorted(turns.claims.values(), key=strength, reverse=True):
        if not proofs.from_witness(claims):
            unproven.append(claims)
    proofs.by_boxes(max(unproven, key=strength))
    prover.solve(problem=proofs.model, method=turns.finish)


class _Turns:
    """The solver's methods, which can be paused while a proof is written."""

    def __init__(self, proofs: ClaimProver) -> None:
        self.prover, self.narrowing = proofs.prover, proofs.narrowing
        self.solver: AutoSolver | None = None
        self.tasks: dict[str, Task] = {}
        """Those that can still gain something."""
        self.claims: dict[str, Claims] = {}
        """Each method's last claim that was the best at its time."""
        self.leader = ""

    def resume(self, problem: RationalProblem, run: Run) -> None:
        self.leader = ""
        if self.solver is None:
            if not may_have_points(problem, run):
                return
            self._start(problem, run)
        assert self.solver is not None
        take_turns(run, list(self.tasks.values()))  # until the affine search ends, at the latest
        if self.leader != "boxes":
            take_turns(run, list(self.tasks.values()))
        run.stop = Stop.STALLED

    def finish(self, _: RationalProblem, run: Run) -> None:
        """Last, since the search for other optima would replace the witness of the bound."""
        if self.solver:
            if run.closed:
                self.solver.find_alternative_optima()
            self.solver.note_unused_options()

    def _start(self, problem: RationalProblem, run: Run) -> None:
        run.details["orders"] = []
        size = problem.loss.tape.size + problem.region.tape.size
        self.solver = solver = AutoSolver(problem, run, SECONDS_A_NODE * size)
        solver.start()
        if solver.relaxations.solved:
            self._record("orders")
        own = {"moment_boxes": Task("", self._moment_branching(solver.relaxations))}
        for name, task in (solver.tasks() | own).items():
            steps = self._watched(name, task.steps, solver)
            self.tasks[name] = replace(task, steps=steps, decisive=name == "boxes")

    def _moment_branching(self, relaxations: HierarchySolver) -> Steps:
        """It waits for a first relaxation, and for a budget that pays for several boxes."""
        budgets = iter(BUDGETS)
        for seconds in budgets:
            if relaxations.solved and seconds >= FEWEST_BOXES * relaxations.box_cost:
                break
            yield seconds
        else:
            return
        run, search = self.prover.run, None
        for budget in (seconds, *budgets):
            run.clock.report("branching")
            count = search.count if search else 0
            with run.clock.phase("branch"):
                search = search or MomentSearch(relaxations, self.prover, self.narrowing)
                has_more = search.go_on(budget)
            run.details["moment_boxes"] = run.details.get("moment_boxes", 0) + search.count - count
            self.claims["moment_boxes"] = Claims(search.lower, checked(search))
            if not has_more:
                return
            yield budget

    def _record(self, name: str) -> None:
        run = self.prover.run
        self.leader, self.claims[name] = name, Claims(run.lower, run.evidence)

    def _watched(self, name: str, steps: Steps, solver: AutoSolver) -> Steps:
        """The affine search ends once its proof would take more time than there is."""
        run = self.prover.run
        cost: float | None = 0.0
        while cost is not None:
            before = run.lower
            cost = next(steps, None)
            if run.lower > before or run.infeasibility:
                self._record(name)
            if name == "boxes" and solver.affine_seconds > TIME_SHARE * self.prover.seconds:
                break
            if cost is not None:
                yield cost
        del self.tasks[name]
