"""What the optimiser is told of a limit, for loads whose logarithm is a known function."""

import numpy as np
import pytest

from tests.models.design.tug import design, tug
from towlab.models.design.limits import Limiter
from towlab.models.design.optimiser import Outcome
from towlab.models.design.problem import Limit
from towlab.models.design.solver_check import particulars

PROBLEM = tug().with_bounds({"k_skew": (-1, 1)})
STRESS = Limit("stress", "Pa", 47e6)


def at(**changes):
    return design(PROBLEM, **{"k_skew": 1} | changes)


def exponential(shape):
    assert abs(shape["k_skew"]) <= 1
    size = shape["rate"] * shape["diameter"] / 9
    power = 0.7 * shape["pitch_ratio"] - 1.3 * shape["area_ratio"] - 0.4 * shape["j"]
    return {"stress": size**2 * np.exp(power + 0.3 * shape["k_skew"]) * np.array([0.9, 0.5])}


def estimate(limiter, state):
    return limiter._limited(PROBLEM).limits[0].usage(state)[0]


def test_a_plane_is_exact_for_an_exponential_load_and_aims_half_a_per_cent_inside():
    limiter = Limiter([STRESS], exponential)
    limiter.learn(PROBLEM, at().state)
    far = at(area_ratio=0.6, pitch_ratio=1.3, diameter=2.5, rate=4.1, speed=5, k_skew=-0.4).state
    assert estimate(limiter, far) == pytest.approx(
        1.005 * exponential(particulars(far))["stress"][0]
    )
    assert estimate(limiter, at(blades=4).state) == pytest.approx(1.005 * np.exp(-3))


def test_where_two_loads_meet_their_edge_is_rounded():
    limiter = Limiter([STRESS], lambda _: {"stress": np.array([0.8, 0.8])})
    limiter.learn(PROBLEM, at().state)
    assert estimate(limiter, at().state) == pytest.approx(1.005 * 0.8 * 2 ** (1 / 300))


def test_no_plane_overstates_a_load_that_is_known():
    def arched(shape):
        return {"stress": np.array([0.9 * np.exp(-5 * (shape["area_ratio"] - 0.76) ** 2)])}

    limiter, later = Limiter([STRESS], arched), at(area_ratio=0.96).state
    limiter.learn(PROBLEM, at().state)
    limiter.learn(PROBLEM, later)
    assert np.exp(limiter.planes[0].at("stress", later)).item() == pytest.approx(0.9 * np.exp(-0.2))


@pytest.mark.parametrize(
    ("planned", "true", "feasible", "settled"),
    [
        (0.995, 0.985, True, True),
        (0.995, 0.97, True, False),
        (0.995, 1.002, True, False),
        (0.985, 0.6, True, True),
        (3.0, 3.05, False, True),
        (3.0, 3.1, False, False),
    ],
)
def test_a_design_on_a_limit_is_settled_if_the_solver_agrees_within_two_per_cent(
    planned, true, feasible, settled
):
    limiter = Limiter([STRESS], lambda _: {"stress": np.array([planned])})
    limiter.learn(PROBLEM, at().state)
    limiter.usage = lambda _: {"stress": np.array([0.3, true])}
    assert limiter._settled(at(feasible=feasible)) is settled


def test_a_design_that_never_keeps_its_limit_is_marked():
    limiter = Limiter([STRESS], lambda _: {"stress": np.array([1.2])})
    (found,) = limiter.search(lambda problem: Outcome(problem, [at()]), PROBLEM).designs
    assert (found.feasible, found.converged) == (False, False)
