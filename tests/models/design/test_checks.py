"""How the solver's answers move the curves, with formulas in the solver's place."""

from types import SimpleNamespace

import numpy as np
import pytest

from tests.models.design.tug import RANGES, SHAPE, Planes, arrays, balanced, design, planes, tug
from towlab.errors import ModelError
from towlab.models.design.curves import AdjustedCurves, HybridCurves, ModelCurves
from towlab.models.design.finishing import central_composite, prepare_finishing
from towlab.models.design.optimiser import Outcome
from towlab.models.design.solver_check import Solved, SolverCheck, quality
from towlab.models.design.verification import Check, verify, with_checks

AT = SHAPE | {"j": 0.55}
ONE_SHAPE = {"area_ratio": (0.75, 0.75), "pitch_ratio": (1.15, 1.15)}


def solved(*coefficients, reason=""):
    return Solved(np.array([coefficients]), np.array([-1.7]), reason)


def shifted(*change):
    return AdjustedCurves(Planes(), lambda _: np.array(change))


def test_quality_is_the_efficiency_or_at_the_bollard_the_thrust_for_a_power():
    found = quality(np.array([[0.21, 0.06, 0.027]] * 2), np.array([0.7, 0]))
    assert found == pytest.approx([7 / (2 * np.pi), 0.27 / 0.09])


def test_a_check_compares_the_efficiency_the_total_thrust_and_the_torque():
    state = arrays({"j": 0.6, "kt": 0.23, "kt_nozzle": 0.07, "kq": 0.04})

    def check(thrust, torque):
        return Check(1, state, solved(0.17 / thrust, 0.13 / thrust, 0.04 / torque))

    assert check(1.05, 0.96).difference == pytest.approx(1.05 / 0.96 - 1)
    cases = [(1.019, 1.019), (1.021, 1.015), (0.985, 0.979), (1.009, 1), (1, 1.011)]
    assert [check(*case).agrees(0.01) for case in cases] == [True, False, False, True, False]


def test_a_check_bends_the_curves_by_a_gaussian_half_as_wide_as_the_data():
    miss = np.array([0.013, -0.007, 0.002])
    failed = Check(1, arrays(AT | {"j": 0.3}), solved(*[np.nan] * 3, reason="no"))
    curves = with_checks(Planes(), [Check(1, arrays(AT), solved(*planes(AT) + miss)), failed])
    away = AT | {"j": 0.55 + 0.4 * 0.6, "area_ratio": 0.75 - 0.35 * 0.3}
    for at, share in ((AT, 1), (away, np.exp(-0.45 / 2))):
        moved = curves.coefficients(arrays(at))[0] - planes(at)
        assert moved == pytest.approx(share * miss / 1.0001, rel=1e-9)


def test_the_curves_pass_through_each_of_several_checks():
    places, misses = (
        [AT, AT | {"j": 0.8}],
        np.array([[0.013, -0.007, 0.002], [0.004, 0.003, 0.001]]),
    )
    checks = [
        Check(1, arrays(at), solved(*planes(at) + miss))
        for at, miss in zip(places, misses, strict=True)
    ]
    for check in checks:
        found = with_checks(Planes(), checks).coefficients(check.state)
        assert found == pytest.approx(check.solved.coefficients, abs=5e-6)


def test_a_solver_that_never_agrees_is_asked_in_every_round():
    answers = iter([0.2, 0.4, 0.6, 0.8])
    _, checks = verify(
        tug(),
        lambda problem: Outcome(problem, [design(problem)]),
        lambda _: solved(next(answers), 0.02, 0.05),
        0.002,
        3,
    )
    assert [check.round for check in checks] == [1, 2, 3]


def test_the_solver_overrules_its_own_share_and_supplies_the_perturbations():
    def solver(shape, j):
        return solved(*planes(shape) + np.array([5, 7, 3]) / 1e3 + shape["k_skew"] / 100)

    curves, computed = shifted(0.02, 0.03, 0.004), shifted(0.001, 0.002, -0.001)
    referee = SolverCheck(solver, curves, computed, np.array([0.9, 0, 0.6]))
    found = referee(arrays(AT | {"k_skew": 0.3})).coefficients[0] - planes(AT)
    assert found == pytest.approx([0.023 + 0.9 * 0.004, 0.033, 0.007 + 0.6 * 0.004])


@pytest.mark.parametrize(
    ("outputs", "expected"),
    [
        ({"kq": 0.04, "kt": 0.23}, [0.23, 0, 0.04]),
        ({"kt_total": 0.3, "kq": 0.04}, [0.3, 0, 0.04]),
        ({"kt_total": 0.3, "kt": 0.23, "kq": 0.04}, [0.23, 0.07, 0.04]),
        ({"kt_total": 0.3, "kt_nozzle": 0.07, "kq": 0.04}, [0.23, 0.07, 0.04]),
        ({"kt_total": 0.31, "kt_nozzle": 0.07, "kt": 0.23, "kq": 0.04}, [0.23, 0.07, 0.04]),
    ],
)
def test_any_two_thrusts_give_those_of_blades_and_nozzle(outputs, expected):
    model = SimpleNamespace(inputs=("j",), outputs=tuple(outputs), low=np.zeros(1), high=np.ones(1))
    model.predict = lambda _: np.array([list(outputs.values())])
    assert ModelCurves(model).coefficients(arrays(AT))[0] == pytest.approx(expected)


def test_a_hybrid_holds_only_where_both_its_parts_do():
    measured = Planes({"j": (0.3, 1.2), "pitch_ratio": (0.5, 1.0)})
    hybrid = HybridCurves(Planes(), measured)
    assert hybrid.ranges == RANGES | {"j": (0.3, 0.9), "pitch_ratio": (0.7, 1.0)}
    assert HybridCurves(Planes(), measured, {"pitch_ratio": 1}).ranges["pitch_ratio"] == (0.7, 1.5)
    assert hybrid.excess({"j": np.array([0.25, 0.5, 1.0])}) == pytest.approx([0.05, -0.2, 0.1])


@pytest.mark.parametrize(("factors", "count"), [(1, 5), (2, 9), (4, 25), (5, 27)])
def test_a_central_composite_set_determines_a_quadratic(factors, count):
    points = central_composite(factors)
    assert len(np.unique(points, axis=0)) == len(points) == count
    assert np.abs(points).max() == 1
    with_one = np.column_stack([np.ones(count), points])
    products = (with_one[:, :, None] * with_one[:, None]).reshape(count, -1)
    assert np.linalg.matrix_rank(products) == (factors + 1) * (factors + 2) / 2


def test_one_distribution_is_also_sampled_halfway():
    assert sorted(central_composite(1)[:, 0]) == [-1, -0.5, 0, 0.5, 1]


def finish(coefficients, distributions, fails=lambda shape: False):
    problem, asked = tug().with_bounds(ONE_SHAPE), []

    def solver(shape, j):
        asked.append(j)
        values = np.column_stack(np.broadcast_arrays(*coefficients(shape | {"j": j})))
        suction = -(1.4 + 0.35 * shape["k_pitch"]) - 0 * j
        return Solved(values * np.nan, suction, "no") if fails(shape) else Solved(values, suction)

    base = design(problem, **{name: balanced(SHAPE)[name] for name in ("diameter", "speed")})
    return prepare_finishing(problem, base, solver, distributions, 0.8, lambda *_: None), asked


def perturbed(at):
    k = at["k_pitch"]
    kt, nozzle, kq = planes(at)
    return kt + 0.02 * k - 0.01 * k * k, nozzle + 0.004 * k * at["j"], kq + 0.0015 * k


def test_each_sensitivity_of_a_distribution():
    finishing, asked = finish(perturbed, ["pitch"])
    base = balanced(SHAPE)
    j = base["j"] * np.array([0.94, 1.06])
    assert asked[0] == pytest.approx(j)

    def totals(k):
        kt, nozzle, kq = perturbed(SHAPE | {"j": j, "k_pitch": k})
        return np.sum([kt + nozzle, kq, j * (kt + nozzle) / kq], axis=1)

    for k, found in zip((-0.8, 0.8), finishing.sensitivities, strict=True):
        assert (found.distribution, found.k, found.varied) == ("pitch", k, True)
        changes = found.kt_change, found.kq_change, found.eta_change
        assert changes == pytest.approx(totals(k) / totals(0) - 1)
        assert found.lowest_cp_change == pytest.approx(k / 4)
        again = balanced(SHAPE | {"k_pitch": k}, coefficients=perturbed)
        assert found.gain == pytest.approx(again["eta"] / base["eta"] - 1, rel=1e-5)
    assert finishing.fit_error < 1e-12
    assert finishing.problem.bounds["k_pitch"] == (-0.8, 0.8)


def test_each_distribution_is_judged_by_its_own_two_propellers():
    def loads(at):
        return 0.3 + 0.015 * at["k_pitch"] + 0.006 * at["k_skew"], 0 * at["j"], 0.05

    found = finish(loads, ["pitch", "skew"])[0].sensitivities
    assert [(each.distribution, each.k) for each in found] == [
        (name, k) for name in ("pitch", "skew") for k in (-0.8, 0.8)
    ]
    assert [each.kt_change for each in found] == pytest.approx([-0.04, 0.04, -0.016, 0.016])


def test_the_fit_error_is_what_a_quadratic_leaves_of_the_efficiency():
    """At five even steps, 1, -4, 6, -4, 1 is orthogonal to a quadratic. The change counts from
    the middle step, so -5, -10, 0, -10, -5 is left."""
    rough = dict(zip((-0.8, -0.4, 0, 0.4, 0.8), (1, -4, 6, -4, 1), strict=True))
    finishing, _ = finish(
        lambda at: (0.3 + 0.001 * rough[at["k_pitch"]], 0 * at["j"], 0.04), ["pitch"]
    )
    left = np.array([5 / 301, 10 / 296, 0, 10 / 296, 5 / 301])
    assert finishing.fit_error == pytest.approx(np.sqrt(np.mean(left**2)))
    assert not any(each.varied for each in finishing.sensitivities)
    assert finishing.problem.bounds["k_pitch"] == (0, 0)


def test_finishing_bears_the_failure_of_a_quarter_of_its_propellers():
    def corners(shape):
        return shape["k_pitch"] * shape["k_rake"] > 0

    assert finish(perturbed, ["pitch", "rake"], corners)[0].failures == ["no"] * 2
    with pytest.raises(ModelError, match="failed on 3 of the 9"):
        finish(perturbed, ["pitch", "rake"], lambda shape: shape["k_rake"] > 0)
