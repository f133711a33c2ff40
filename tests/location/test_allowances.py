"""Each allowance for rounding, where nothing else makes up for it, against exact arithmetic."""

from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

import omsdp
from omsdp.algebra.polynomial import Polynomial
from omsdp.core.options import Options
from omsdp.location.bounding import dispersion, ordered
from omsdp.location.bounding.outcomes import ChartOutcomes, Outcomes
from omsdp.location.bounding.ranks import Ranks
from omsdp.location.metric.norms import Norm
from omsdp.location.objective import costs
from omsdp.location.objective.asymptotes import falls_without_limit
from omsdp.location.objective.loss import Loss
from omsdp.location.problem import LocationProblem
from omsdp.location.region.box import _not_dominated
from omsdp.location.region.derived import derived_box
from omsdp.location.relaxation import outcomes as lifted
from omsdp.location.relaxation.distances import Form, add_distance
from omsdp.location.relaxation.formulation import Formulation, _variance
from omsdp.location.relaxation.frame import Frame
from omsdp.location.relaxation.region import _as_cone
from omsdp.moment.lifting import Bounded
from omsdp.moment.program import PolynomialProgram
from omsdp.moment.scaling import Scaling
from omsdp.search.arithmetic.enclosure import Enclosure
from tests.differential.oracles.location import exact

MANY = 10**11
ONLY_BOX = np.arange(1)


def draws(count=25):
    return map(np.random.default_rng, range(count))


def known(values):
    """Outcomes that are exactly these values on one box, with no rounding of their own."""
    values, zeros = np.array([values], dtype=float), np.zeros((1, 1, len(values)))
    bounds = costs.LinearBounds(values, values, zeros, np.array([values, values]))
    return Outcomes(Norm(1.0), np.zeros((1, 1)), zeros[None], zeros, bounds)


@np.errstate(all="ignore")
def on_unit_box(weights, dimension=1, **keys):
    """The outcomes of points at the origin, whose distance is 1 at the far corner."""
    problem = LocationProblem(np.zeros((len(weights), dimension)), weights=weights, norm=1, **keys)
    highs = np.eye(dimension)[:1]
    return Outcomes.on_boxes(Loss(problem), 0 * highs, highs)


def at_far_corner(planes):
    return exact(planes[0]).sum()


def value_of(polynomial, place):
    terms = polynomial.terms.items()
    return sum(Fraction(value) * np.prod([place[i] for i in term] or 1) for term, value in terms)


class TestOutcomes:
    def test_ranges_of_distances(self):
        for rng in draws():
            centres, halves = 1 + rng.random((3, 1)), rng.random((3, 1)) / 3
            near, far = Norm(1.0).ranges(centres, halves)
            assert near[0] <= (exact(centres) - exact(halves)).sum()
            assert far[0] >= (exact(centres) + exact(halves)).sum()

    def test_a_plane_below(self):
        for rng in draws():
            values, factors = rng.normal(size=(2, 5))
            assert known(values).underestimator(factors[None])[0, 0] <= exact(values) @ exact(
                factors
            )

    def test_planes_above(self):
        for rng in draws():
            point, weight, high = -rng.random(), rng.random(), rng.random((1, 1))
            loss = Loss(LocationProblem([[point]], weights=weight, norm=1))
            planes = Outcomes.on_boxes(loss, 0 * high, high).overestimators()
            assert at_far_corner(planes) >= Fraction(weight) * (exact(high) - Fraction(point))

    def test_planes_above_with_a_large_intercept(self):
        for rng in draws():
            plain = on_unit_box([rng.random()])
            bounds = costs.LinearBounds(
                *list(vars(plain.bounds).values())[:3], np.full((2, 1, 1), 1e9)
            )
            planes = Outcomes(*list(vars(plain).values())[:4], bounds).overestimators()
            assert at_far_corner(planes) >= 10**9 + exact(bounds.rates).sum()

    def test_intercepts_of_a_cost(self):
        for rng in draws():
            centre, slope, near = rng.random((3, 1, 1))
            ends, ranges = (centre - 9, centre + 9), (near[None], near[None] + 1)
            found = costs._from_enclosure(centre, 0, *ends, slope[None], *ranges, np.ones(1))
            below, above = exact(found.intercepts) + exact(found.rates[0]) * exact(near)
            assert below <= exact(centre) - exact(slope) <= above


class TestChartOutcomes:
    def outcomes(self, rng, intercepts=None, error=0.0):
        """One point next to the middle of a box that is flat along its second side."""
        rate, excess = rng.random((2, 1, 1, 1))
        bounds = costs.LinearBounds(rate[0], rate[0], rate, intercepts)
        loss = SimpleNamespace(
            norm=Norm(2.0), costs=SimpleNamespace(linear_bounds=lambda *_: bounds)
        )
        offsets, sides = np.array([1e-9, 0]).reshape(2, 1, 1, 1), np.diag([rng.random(), 0])[None]
        errors = {"below": error * excess, "above": error * excess}
        chart = SimpleNamespace(near=0, far=1, offsets=offsets, sides=sides, **errors)
        found = ChartOutcomes.of(loss, np.ones((1, 2)), chart)
        return found, Fraction(rate.item()), Fraction(excess.item())

    @pytest.mark.parametrize("intercept", [None, 10**9])
    def test_the_error_of_the_chart(self, intercept):
        for rng in draws():
            given = intercept and np.full((2, 1, 1), float(intercept))
            found, rate, excess = self.outcomes(rng, given, error=1.0)
            below, above = exact(found.bounds.intercepts).ravel() - (intercept or 0)
            assert below <= -rate * excess and above >= rate * excess

    def test_a_plane_on_a_box_that_is_wider_than_the_distance(self):
        for rng in draws():
            found, rate, _ = self.outcomes(rng)
            true = rate * (Fraction(1e-9) + Fraction(found.sides[0, 0, 0]))
            assert at_far_corner(found.underestimator(np.ones((1, 1)))) <= true


class TestCeilings:
    def test_a_sum_of_distances(self):
        for rng in draws():
            points = rng.random((7, 2))
            ceiling = Loss(LocationProblem(points, norm=1)).ceiling(np.zeros(2), 0.25)
            assert ceiling >= exact(points).sum() + Fraction(7, 4)

    def test_a_cost_that_cancels(self):
        loss = Loss(LocationProblem([[0]], cost="(d + 1e6)^2 - 1e12"))
        for rng in draws():
            place = rng.random(1)
            assert loss.ceiling(place, 0.0) >= (Fraction(place[0]) + 10**6) ** 2 - 10**12

    def test_a_small_count_after_a_large_one(self):
        for rng in draws():
            keys = {"counts": [MANY, 1], "weights": [0, 1], "cost": "d - 2"}
            objective = {"type": "centdian", "alpha": rng.random()}
            problem = LocationProblem([[0], [0]], objective=objective, **keys)
            assert Loss(problem).ceiling(np.ones(1), 0.0) >= -Fraction(problem.ordering.levels[-1])


class TestCuts:
    def test_a_sum_of_distances(self):
        for rng in draws():
            points = rng.random((7, 2))
            value, _, allowance = Loss(LocationProblem(points, norm=1)).cut(*np.zeros((2, 2)))
            assert value - allowance <= exact(points).sum()

    def test_a_subgradient_far_from_its_point(self):
        for rng in draws():
            weights = rng.random(7)
            loss = Loss(LocationProblem(np.full((7, 1), -1e-9), weights=weights))
            value, (slope,), allowance = loss.cut(np.zeros(1), np.ones(1))
            true = exact(weights).sum() * (1 + Fraction(1e-9))
            assert Fraction(value) + Fraction(slope) - Fraction(allowance) <= true

    def test_a_cost_that_cancels(self):
        loss = Loss(LocationProblem([[0]], cost="(d + 1e6)^2 - 1e12"))
        for rng in draws():
            place = rng.random(1)
            value, _, allowance = loss.cut(place, np.zeros(1))
            assert value - allowance <= (Fraction(place[0]) + 10**6) ** 2 - 10**12

    def test_a_small_count_after_a_large_one(self):
        for rng in draws():
            keys = {"counts": [MANY, 1], "weights": [0, 1], "cost": "d - 2"}
            objective = {"type": "centdian", "alpha": rng.random()}
            problem = LocationProblem([[0], [0]], objective=objective, **keys)
            value, _, allowance = Loss(problem).cut(np.ones(1), np.zeros(1))
            assert value - allowance <= -Fraction(problem.ordering.levels[-1])


class TestOrderedSums:
    COUNTS = np.array([MANY, 1, 1, 1])
    WEIGHTS = np.array([0, -1, -2, -3])

    def model(self, levels, dimension=1):
        outcomes = on_unit_box(self.WEIGHTS, dimension)
        return ordered.OrderedSum(outcomes, np.cumsum(self.COUNTS), levels[None], self.COUNTS)

    def test_small_counts_after_a_large_one(self):
        for rng in draws():
            levels = -np.sort(-rng.random(4))
            model, loss = self.model(levels), exact(levels) @ self.WEIGHTS
            assert model.least[0] <= loss
            assert at_far_corner(model.relaxed().cut(ONLY_BOX, np.ones((1, 1)))) <= loss

    @pytest.mark.parametrize("dimension", [1, 40])
    def test_the_concave_part_at_the_vertices(self, dimension):
        for rng in draws():
            model = self.model(np.sort(rng.random(4)), dimension)
            above = (
                at_far_corner(model._overestimator) + exact(model._least_shares[0]) @ self.WEIGHTS
            )
            assert above >= exact(model._concave[0]) @ self.WEIGHTS

    def test_a_pole_whose_weight_is_rounded_away(self):
        counts, outcomes = np.array([MANY, 1]), on_unit_box([0, 1], cost="2 - 1 / d")
        with np.errstate(all="ignore"):
            model = ordered.OrderedSum(outcomes, np.cumsum(counts), np.array([[1, 1e-17]]), counts)
        assert model.least[0] == model.planes[0, 0] == -np.inf

    def test_the_finite_end_of_a_pole(self):
        counts, outcomes = np.array([MANY, 1]), on_unit_box([0, 1], cost="1 / d - 2")
        for rng in draws():
            levels = rng.uniform(0.5, 1, (1, 2))
            with np.errstate(all="ignore"):
                model = ordered.OrderedSum(outcomes, np.cumsum(counts), levels, counts)
            assert model.least[0] <= -Fraction(levels[0, 1])

    def test_decided_terms(self):
        for rng in draws():
            values, factors = rng.normal(size=(2, 1, 6))
            assert (
                ordered._least_sum(factors, values, values)[0]
                <= (exact(values) * exact(factors)).sum()
            )

    def test_totals(self):
        ranks = Ranks(np.arange(1, 7)[None], np.ones((1, 6), dtype=np.int64))
        for rng in draws():
            levels, values = rng.normal(size=(2, 1, 6))
            total, rounding = ranks.totals(levels, values[None])
            true = exact(levels[0]) @ exact(np.sort(values[0])[::-1])
            assert abs(Fraction(total[0, 0]) - true) <= rounding[0, 0]

    @pytest.mark.parametrize("rest", [1e-16, 1 / 3])
    def test_weights_that_depend_on_the_place(self, rest):
        for rng in draws(10):
            values, slopes = np.append(1, np.full(127, rest)), rng.uniform(1, 1.1, 128)
            zeros, column = np.zeros((128, 1)), slopes[:, None]
            weights = Enclosure(
                centre=zeros,
                slopes=column[..., None],
                errors=zeros[..., None],
                low=-column,
                high=column,
            )
            model, true = ordered.varying_sum(known(values), weights), exact(values) @ exact(slopes)
            assert at_far_corner(model.planes) <= true
            assert model.least[0] <= -true


class TestDispersion:
    def test_envy_with_a_large_count(self):
        for rng in draws():
            count = int(rng.integers(10**9, 10**10))
            counts = np.array([count, 1])
            ordering = LocationProblem([[0], [0]], counts=counts, objective="envy").ordering
            model = dispersion.Envy(known([0, -1]), ordering, counts)
            assert model.cut(ONLY_BOX, np.zeros((1, 1)))[0, 0] <= count

    @pytest.mark.parametrize("sign", [1, -1])
    def test_a_variance_beside_a_large_mean(self, sign):
        for rng in draws():
            values = 1e9 + 1e-4 * rng.random(7)
            true = ((exact(values) - exact(values).mean()) ** 2).sum()
            cut = dispersion.Variance(known(values), sign, None).cut(ONLY_BOX, np.zeros((1, 1)))
            assert cut[0, 0] <= sign * true

    def test_the_least_range(self):
        for rng in draws():
            values = rng.random((1, 2)) * [1, 1e-3]
            assert dispersion._least_range(values, values)[0] <= np.ptp(exact(values))


class TestBoxes:
    def test_derived_ends(self):
        for parts in range(3, 20):
            constraints = [f"{parts} * x1 >= 1", f"{parts} * x1 <= 2"]
            lows, highs = derived_box(LocationProblem([[0]], constraints=constraints).region)
            assert lows[0] <= Fraction(1, parts) and highs[0] >= Fraction(2, parts)

    @pytest.mark.parametrize("offset", [0, 1e15])
    def test_the_places_that_are_not_dominated(self, offset):
        for rng in draws():
            points, anchor = rng.random((1, 50)), rng.random(50)
            points[0, 0] = anchor[0] = offset
            box = _not_dominated(LocationProblem(points, norm=1), anchor, -np.inf, np.inf)
            reach = np.abs(exact(points) - exact(anchor)).sum()
            assert np.all(exact(box.lows) <= exact(points) - reach)
            assert np.all(exact(box.highs) >= exact(points) + reach)

    def test_a_box_around_a_point_that_cancels(self):
        for rng in draws():
            points = np.append(0, rng.random(500))[None]
            reach = exact(points).sum()
            points[0, 0] = float(reach)
            anchor = np.append(points[0, 0], np.zeros(500))
            box = _not_dominated(LocationProblem(points, norm=1), anchor, -np.inf, np.inf)
            assert box.lows[0] <= Fraction(points[0, 0]) - reach


class TestPoles:
    """The leading term is not negative, and rounding alone would make it so."""

    def test_small_weights_that_a_running_sum_loses(self):
        objective = {"type": "owa", "lambda": [1, *[1e-16, 9e-17] * 250, -1 - 4e-14]}
        problem = LocationProblem([[0]], cost="1 / d", counts=502, objective=objective)
        assert not falls_without_limit(problem, np.zeros(1))

    def test_small_coordinates_that_a_distance_loses(self):
        points = np.array([np.zeros(501), np.append(1, np.full(500, 1e-16))])
        problem = LocationProblem(points, norm=1, functions=["(d2 - 1 - 4e-14) / d1"])
        assert not falls_without_limit(problem, points[0])

    def test_a_weight_that_vanishes_on_the_pole(self):
        objective = {"type": "owa", "lambda": ["(x1 + 0.1)^2 - 1.21"]}
        problem = LocationProblem([[1]], cost="-1 / d", objective=objective)
        assert not falls_without_limit(problem, np.ones(1))


class TestRelaxations:
    def test_the_box_in_a_frame(self):
        for rng in draws():
            low, high = -rng.random(3), 10 * rng.random(3)
            frame = Frame.centred(np.zeros((1, 3)), low, high, Fraction(1))
            assert np.all(exact(frame.origin) + exact(frame.low) * Fraction(frame.unit) <= low)
            assert np.all(exact(frame.origin) + exact(frame.high) * Fraction(frame.unit) >= high)

    def test_the_distance_from_a_point_beside_the_box(self):
        for rng in draws():
            edge, point = rng.random(1), 1 + 1e-9 * rng.random((1, 1))
            rounded = Frame(np.zeros(1), 1.0, edge, np.ones(1), point + 2e-16, Fraction(1), point)
            assert rounded.distance_ranges()[0][0] <= exact(point) - 1

    def test_the_distance_from_a_point_in_the_box(self):
        for rng in draws():
            high, point = rng.random(9), np.zeros((1, 9))
            frame = Frame(np.zeros(9), 1.0, -high, high, point, Fraction(1), point)
            assert frame.distance_ranges()[1][0] >= exact(high).sum()

    def test_the_range_of_a_root(self):
        frame = Frame.centred(np.zeros((1, 1)), -np.ones(1), np.ones(1), Fraction(3, 2))
        for rng in draws():
            program, (low, high) = PolynomialProgram(), np.sort(rng.random(2))
            program.variable("x", -1, 1)
            add_distance(program, frame, 0, low, high, Form.EXACT)
            root = program.variables[-1]
            assert Fraction(root.low) ** 2 <= low and Fraction(root.high) ** 2 >= high

    def test_a_least_distance_taken_back_into_the_frame(self):
        problem, far = LocationProblem([[0]], cost="d^2"), np.full(1, 9.0)
        for rng in draws():
            near, unit = rng.uniform(1, 2, 1), rng.uniform(1, 2)
            assert (lifted.clear_of_poles(problem, near * unit, far, 100.0) / unit)[0] < near[0]

    def test_the_range_of_a_product(self):
        for rng in draws():
            value, factor = rng.normal(size=2)
            part = lifted._times(Bounded(Polynomial(), value, value), factor)
            assert part.low <= Fraction(value) * Fraction(factor) <= part.high

    def test_the_range_of_a_mean(self):
        for rng in draws():
            program, values = PolynomialProgram(), rng.random(5)
            _variance(program, [Bounded(Polynomial(), u, u) for u in values], np.ones(5, dtype=int))
            assert program.variables[0].low <= exact(values).mean() <= program.variables[0].high

    def test_the_published_ball(self):
        for rng in draws(10):
            low, options = np.zeros(2), Options(formulation="paper")
            problem = LocationProblem(rng.random((1, 2)))
            program = Formulation.choose(problem, low, rng.random(2), options, np.inf).program()
            ball = program.constraints[-1].entries[0]
            assert value_of(ball, exact([max(-v.low, v.high) for v in program.variables])) >= 0

    def test_a_square_whose_constant_cancels(self):
        for rng in draws():
            point, corner = 1e6 + rng.random(), rng.random(1)
            problem = LocationProblem([[point]], cost=f"d^2 - {point**2!r}")
            frame = Frame.centred(problem.points, corner, corner + 1, problem.norm)
            program = PolynomialProgram()
            program.variable("x", frame.low[0], frame.high[0])
            losses = lifted.add_losses(program, problem, frame, Form.EXACT, ONLY_BOX, np.inf)
            scaling = Scaling(program.variables)
            row = scaling.apply(losses.values[0].value)
            middle = exact(frame.origin)[0] + Fraction(frame.unit) * Fraction(scaling.centres[0])
            true = ((middle - Fraction(point)) ** 2 - Fraction(repr(point**2))) / Fraction(
                losses.unit
            )
            assert abs(Fraction(row.polynomial.constant_term) - true) <= row.error

    def test_the_top_of_a_cone(self):
        for rng in draws():
            problem = LocationProblem([[0, 0]], constraints=["3 * x1^2 >= x2^2"])
            frame = Frame.centred(problem.points, np.array([-rng.random(), 0]), np.ones(2), 2.0)
            cone = _as_cone(problem.region.constraints[0].polynomial, frame)
            x1 = Fraction(frame.origin[0]) + Fraction(frame.unit) * Fraction(frame.low[0])
            assert value_of(cone.top, exact(frame.low)) ** 2 >= 3 * x1**2

    def test_the_cap_on_a_loss_with_a_small_first_weight(self):
        for rng in draws():
            weights, near = np.append(1e-12, np.ones(8)), np.append(9.0, np.linspace(-4, 4, 8))
            near[1:] += rng.random(8) * 1e-9
            keys = {"objective": {"type": "owa", "lambda": weights.tolist()}, "weights": near}
            problem = LocationProblem(np.zeros((9, 1)), **keys)
            lows = exact(np.sort(lifted._loss_ranges(problem, np.ones(9), np.ones(9)).low)[::-1])
            upper = float(exact(weights) @ lows) + 1e-12
            useful = lows[0] + (Fraction(upper) - exact(weights) @ lows) / Fraction(weights[0])
            assert lifted._largest_useful_loss(problem, np.ones(9), np.ones(9), upper) >= useful


@pytest.mark.parametrize("large", [10**9, 10**12])
@pytest.mark.parametrize("tenths", [1, 3, 7])
def test_constants_that_cancel_in_an_ordered_sum(large, tenths):
    functions = [f"d1 + {large} + {tenths}/10", f"d2 - {large}"]
    problem = LocationProblem([[0], [1]], functions=functions, bounds=[[0, 1]])
    assert omsdp.solve(problem, method="moment").bound <= 1 + Fraction(tenths, 10)
