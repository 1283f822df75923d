from itertools import product

import numpy as np
import pytest
from pytest import approx

from towlab.errors import ModelError
from towlab.models.dynamic import derivatives as model
from towlab.models.dynamic.balance import fit_balance

GAINS = np.array([[2.0, 0.1], [-0.3, 4.0]])
LOADS = np.array(list(product((-2.0, -1, 0, 1, 2), repeat=2)))
COS, SIN = np.cos(model.THETA), np.sin(model.THETA)


def test_a_linear_matrix_is_the_inverse_of_the_sensitivities():
    found = fit_balance(LOADS @ GAINS.T + [5, -7], LOADS)
    assert found.matrix == approx(np.linalg.inv(GAINS))
    assert found.offset == approx(-np.linalg.solve(GAINS, [5, -7]))
    assert found.dof == 22


@pytest.mark.parametrize("order", [1, 2])
def test_the_uncertainty_of_a_gain_is_that_of_a_slope(order):
    loads = np.linspace(-1, 1, 400)[:, None]
    found = fit_balance(np.random.default_rng(0).normal(4 * loads, 0.01), loads, order=order)
    assert found.matrix_uncertainty[0, 0] == approx(0.01 / np.linalg.norm(loads) / 16, rel=0.08)


def test_second_order_terms_are_inverted_exactly():
    def readings(loads):
        bent = np.c_[0.02 * loads[:, 1] ** 2, 0.03 * loads[:, 0] * loads[:, 1]]
        return (loads + bent) @ GAINS.T + [5, -7]

    found = fit_balance(readings(LOADS), LOADS, order=2)
    assert found.products == [(0, 0), (1, 1), (0, 1)]
    assert found.second_order == approx(np.array([[0, -0.02, 0], [0, 0, -0.03]]), abs=1e-10)
    unseen = np.array([[1.7, -0.4], [-0.3, 1.9]])
    assert found.loads(readings(unseen)) == approx(unseen)
    alone = LOADS[(LOADS == 0).any(axis=1)]
    assert fit_balance(readings(alone), alone, order=2).products == [(0, 0), (1, 1)]


def test_loadings_that_cannot_give_a_matrix_are_refused():
    together = LOADS[LOADS[:, 0] == LOADS[:, 1]]
    with pytest.raises(ModelError, match="independently"):
        fit_balance(together @ GAINS.T, together)
    with pytest.raises(ModelError, match="1 gauges cannot measure 2"):
        fit_balance(LOADS[:, :1], LOADS)


def test_terms_split_into_the_textbook_harmonics():
    motion = model.tabulated_motion(0.1, 0, 0, 0.4, -0.5, 0.2)
    v = -np.sin(0.1)
    for term, order, expected in (
        ("rrr", 1, 0.75 * 0.4**3),
        ("rrr", 3, 0.25 * 0.4**3),
        ("r|r|", 1, 8 / (3 * np.pi) * 0.4**2),
        ("vrr", 0, v * 0.4**2 / 2),
        ("vvr", 1, v**2 * 0.4),
        ("rdot", 1, 0.5j),
        ("ud", 0, (np.cos(0.1) - 1) * 0.2),
        ("1", 0, 1),
    ):
        assert model.harmonic(motion.term(term), order) == approx(expected, rel=1e-6), term
    with pytest.raises(ModelError, match='"vx" is no term'):
        motion.term("vx")


def test_a_heading_along_the_path_is_pure_yaw():
    motion = model.mechanism_motion(0.1 * SIN, np.arctan(0.2 * COS), 2.0, 0.0)
    assert np.abs([motion.v, motion.vdot]).max() < 1e-9
    assert motion.u == approx(np.hypot(1, 0.2 * COS))
    assert motion.r == approx(-0.4 * SIN / (1 + 0.04 * COS**2), abs=1e-9)
    assert motion.udot == approx(-0.08 * SIN * COS / motion.u, abs=1e-9)
    assert model.around_cycle({2: 1j}) == approx(-2 * SIN * COS)


def test_the_inertia_of_a_rigid_body():
    motion = model.Motion(
        *np.array([[0.9], [-0.2], [0.5]]), 0.0, *np.array([[0.03], [0.07], [0.11]])
    )
    body = model.Inertia(2.0, 0.3, 0.05)
    assert body.load("X", motion) == approx(2 * (0.03 + 0.2 * 0.5 - 0.05 * 0.25))
    assert body.load("Y", motion) == approx(2 * (0.07 + 0.9 * 0.5 + 0.05 * 0.11))
    assert body.load("N", motion) == approx(0.3 * 0.11 + 2 * 0.05 * (0.07 + 0.9 * 0.5))


def test_the_fit_is_numpys_and_names_what_it_cannot_find():
    v = np.linspace(-0.3, 0.3, 9)
    side = np.random.default_rng(1).normal(2 * v, 0.01)
    found = model.fit_derivatives(np.c_[v, np.ones(9)], side, ["v", "1"])
    line, covariance = np.polyfit(v, side, 1, cov=True)
    assert (found.values, found.covariance) == (approx(line), approx(covariance))
    with pytest.raises(ModelError, match="do not excite r"):
        model.fit_derivatives(np.c_[v, 0 * v], side, ["v", "r"])
    with pytest.raises(ModelError, match="cannot tell v from vvv"):
        model.fit_derivatives(np.c_[np.sign(v), np.sign(v) ** 3], side, ["v", "vvv"])


UNEVEN = np.array(list(product((-3.0, -1, 0, 1, 3), (-0.7, 0, 0.7))))
NOISE = np.random.default_rng(0).normal(0, 1e-3, UNEVEN.shape) * [1, 3]


def regression(design, observed):
    """The coefficients and their standard errors, from the normal equations."""
    solution, squares, *_ = np.linalg.lstsq(design, observed)
    variances = np.outer(np.diag(np.linalg.inv(design.T @ design)), squares)
    return solution, np.sqrt(variances / (len(design) - design.shape[1]))


@pytest.mark.parametrize("offset", [True, False])
def test_a_linear_matrix_is_the_regression_of_the_loads_on_the_readings(offset):
    loads = UNEVEN + np.array([4, 1.3])
    readings = loads @ GAINS.T + NOISE + offset * np.array([5, -7])
    found = fit_balance(readings, loads, offset=offset)
    design = np.c_[readings, np.ones((15, offset * 1))]
    solution, spread = regression(design, loads)
    assert found.matrix == approx(solution[:2].T)
    assert (found.matrix_uncertainty, found.dof) == (approx(spread[:2].T), 13 - offset)
    assert found.loads(readings) == approx(design @ solution)


def test_the_errors_of_the_sensitivities_pass_to_a_matrix_of_second_order():
    readings = UNEVEN @ np.array([[2.3, 1.1], [-0.9, 0.6]]).T + NOISE
    design = np.c_[UNEVEN, UNEVEN**2, UNEVEN.prod(axis=1), np.ones(15)]
    gains, spread = (part[:2].T for part in regression(design, readings))
    steps = np.eye(4).reshape(4, 2, 2) * spread
    moves = np.linalg.inv(gains + steps) - np.linalg.inv(gains)
    found = fit_balance(readings, UNEVEN, order=2)
    assert found.matrix_uncertainty == approx(np.linalg.norm(moves, axis=0), rel=5e-3)
    assert found.dof == 9


def test_a_load_that_the_second_order_cannot_give_is_no_number():
    found = fit_balance(LOADS[::5, :1] + 0.1 * LOADS[::5, :1] ** 2, LOADS[::5, :1], order=2)
    loads = found.loads(np.array([[1.989], [-2.6]]))
    assert loads[0] == approx(1.7, rel=1e-9) and not np.isfinite(loads[1])


@pytest.mark.parametrize("unit", [1e-4, 1e4])
def test_a_matrix_does_not_depend_on_the_size_of_the_units(unit):
    found = fit_balance((LOADS + 0.03 * LOADS**2) @ GAINS.T, unit * LOADS, order=2)
    assert found.loads(np.array([[1.7867, -0.3952]]) @ GAINS.T) == approx(
        unit * np.array([[1.7, -0.4]]), rel=1e-9
    )


def test_the_velocities_of_a_mechanism_are_those_of_its_path_in_the_models_axes():
    def velocity(time):
        """As u + i v, for a path x + i y and a frequency of 1.7."""
        across = 0.13 * 1.7 * np.cos(1.7 * time)
        return (1 + 1j * across) * np.exp(-1j * (0.3 + 0.2 * np.cos(1.7 * time + 0.4)))

    time = model.THETA / 1.7
    found = model.mechanism_motion(0.13 * SIN, 0.3 + 0.2 * np.cos(model.THETA + 0.4), 1.7, 0.1)
    rates = (velocity(time + 1e-5) - velocity(time - 1e-5)) / 2e-5
    assert np.allclose(found.u + 1j * found.v, velocity(time), atol=1e-9)
    assert np.allclose(found.udot + 1j * found.vdot, rates, atol=1e-8)
    assert np.allclose(found.rdot, -0.2 * 1.7**2 * np.cos(model.THETA + 0.4))


def test_tabulated_and_steady_motions_at_one_instant():
    """At 60°."""
    table = model.tabulated_motion(0.3, 0.14, -0.2, 0.6, -0.5, 0.1)
    names, sin = ("u", "v", "r", "d", "udot", "vdot", "rdot"), 0.75**0.5
    expected = [np.cos(0.3) - 1, 0.07 - np.sin(0.3), 0.3, 0.1, 0, -0.2 * sin, -0.5 * sin]
    assert [table.term(name)[120] for name in names] == approx(expected)
    steady = model.steady_motion(0.9, -0.3, 0.6, 0.1)
    assert [steady.term(name)[120] for name in names] == approx([-0.1, -0.3, 0.6, 0.1, 0, 0, 0])


def test_an_equation_that_no_term_enters_adds_no_degree_of_freedom():
    v, side = np.array([0.1, -0.2, 0.3, 0]), np.array([0.31, -0.58, 0.93, 5])
    found = model.fit_derivatives(v[:, None], side, ["v"])
    value, spread = regression(v[:3, None], side[:3, None])
    assert (found.values, found.covariance, found.dof) == (approx(value[0]), approx(spread**2), 2)
    assert found.fitted == approx(value[0] * v)


def test_a_small_term_is_not_taken_for_a_copy_of_a_large_one():
    v = np.array([0.001, -0.002, 0.003, 0.004])
    found = model.fit_derivatives(np.c_[np.ones(4), v**2], 0.3 + 7 * v**2, ["1", "vv"])
    assert found.values == approx([0.3, 7])
