import numpy as np
import pytest

from omsdp import RationalProblem
from omsdp.rational.bounding.envelope import Envelope
from omsdp.rational.bounding.rule import AffineRule
from tests.rational.instances import OBJECTIVES, compiled, instance


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("sense", ["minimize", "maximize"])
def test_no_cut_and_no_bound_is_above_the_loss(objective, sense):
    written = instance(2, objective, 2, 5, sense=sense)
    problem, random = RationalProblem(**written), np.random.default_rng(0)
    radii = np.geomspace(1e-4, 0.5, 120)[:, None]
    centres = random.uniform(-0.5, 0.5, (120, 2))
    y = random.uniform(-1.3, 1.3, (200, 1, 2)).clip(-1, 1)
    places = (centres + radii * y).transpose(2, 0, 1)
    losses = problem.sign * compiled(written, problem.names, problem.sign)(*places)

    box = (centres - radii, centres + radii)
    envelope = Envelope(problem.loss, problem.loss.tape.enclose(*box))
    with np.errstate(all="ignore"):
        cuts, _ = envelope.cut(np.arange(120), random.uniform(-1, 1, (120, 2)))
    assert np.all(cuts[:, 0] + (cuts[:, 1:] * y).sum(axis=2) <= losses + 1e-12)
    for cutoff in np.quantile(losses, [0.3, 0.9]):
        bounds = AffineRule(problem)(*box, cutoff).bounds
        assert np.all(bounds <= losses.min(axis=0) + 1e-12)
        assert bounds[:10] == pytest.approx(losses.min(axis=0)[:10], abs=1e-4)


@pytest.mark.parametrize("weights", [[1, 0, 0], [2, -1, 0], [3, 0, 1]])
def test_the_bound_is_of_second_order_where_three_functions_tie(weights):
    """The three add up to 3 + 3z², so with these weights the least value is on the z-axis."""
    functions = ["1 + z^2 + x", "1 + z^2 + y", "1 + z^2 - x - y"]
    objective = {"type": "owa", "lambda": weights}
    problem = RationalProblem(dict.fromkeys("xyz", (-1, 1)), functions, objective=objective)
    lows, highs = 1e-3 * np.array([[[-1, -0.7, -1]], [[0.6, 1, 1]]])
    bound = AffineRule(problem)(lows, highs, sum(weights) - 1e-5).bounds[0]
    assert sum(weights) - 1e-5 <= bound <= sum(weights)
