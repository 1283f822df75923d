import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.optimize import minimize_scalar

from towlab.errors import ModelError
from towlab.models.fits.fitting import Estimate
from towlab.models.fits.open_water_curves import (
    OpenWaterCurves,
    efficiency_peaks,
    fair,
    roots_between,
)

J = np.linspace(0.1, 0.8, 12)
KT, KQ = Polynomial([0.4, -0.3, -0.12]), Polynomial([0.052, -0.03, -0.018])
NOISE = np.array([3, -4, 1, 5, -2, -5, 4, 0, -3, 2, 5, -4]) / 1000
OTHER = np.array([4, -1, -3, 4, 1, -5, 2, 3, -4, -1, 4, -3]) / 10_000


def residuals(values):
    return values - np.polyval(np.polyfit(J, values, 2), J)


def test_the_curves_and_their_covariance_match_numpy():
    sigma = 1.5 - J
    measured = {"kt": KT(J) + sigma * NOISE, "kq": KQ(J) + OTHER}
    curves = OpenWaterCurves.from_arrays(fair(J, measured, 2, {"kt": sigma})[0].arrays())
    for name, weights in (("kt", 1 / sigma), ("kq", None)):
        values, covariance = np.polyfit(J, measured[name], 2, w=weights, cov=True)
        assert curves.polynomials[name].values == pytest.approx(values[::-1])
        assert curves.polynomials[name].covariance == pytest.approx(covariance[::-1, ::-1])
    assert curves.dof("eta") == 9


def test_own_uncertainties_are_a_floor_whatever_the_weights():
    own, measured = 0.02 * (1.5 - J), {"kt": KT(J) + NOISE, "kq": KQ(J)}
    curves = fair(J, measured, 2, {"kt": 7 * own}, {"kt": own})[0]
    expected = np.polyfit(J, measured["kt"], 2, w=1 / own, cov="unscaled")[1]
    assert curves.polynomials["kt"].covariance == pytest.approx(expected[::-1, ::-1])
    assert curves.dof("kt") == np.inf
    assert not curves.polynomials["kq"].covariance.any()


def test_a_scatter_that_grows_with_the_load_is_found_also_under_weights():
    j = np.linspace(0, 0.9, 300)
    true, weights = 0.01 * KT(j), 1 + 2 * j
    measured = KT(j) + true * np.tile([1, -1], 150)
    curves = fair(j, {"kt": measured}, 2, {"kt": weights})[0]
    moves = np.polyfit(j, np.diag(true), 2, w=1 / weights)
    expected = np.linalg.norm(np.vander([0.1, 0.5, 0.9]) @ moves, axis=1)
    assert curves.at("kt", [0.1, 0.5, 0.9])[1] == pytest.approx(expected, rel=0.02)


def test_thrust_and_torque_keep_the_correlation_of_their_residuals():
    curves = fair(J, {"kt": KT(J) + NOISE, "kq": KQ(J) + OTHER}, 2)[0]
    joint = curves.joint_covariance("kt")
    seen = np.corrcoef(residuals(NOISE), residuals(OTHER))[0, 1]
    # Of 12 runs, a quarter of the unexplained share is put down to chance.
    expected = 0.75 * seen + 0.25 * seen**3
    assert np.diag(joint, 3) / np.sqrt(np.diag(joint).reshape(2, 3).prod(0)) == pytest.approx(
        expected
    )


def test_the_correlation_is_that_of_the_residuals_over_their_scatter():
    j = np.repeat(np.linspace(0, 0.9, 40), 2)
    weights, signs = 1 + 2 * j, np.tile([1, -1], 40)
    # The thrust scatters with its load, and against the torque in the last quarter of the runs.
    thrust = KT(j) * (1 + 0.01 * signs * np.where(j > 0.68, -1, 1))
    curves = fair(j, {"kt": thrust, "kq": KQ(j) + 1e-4 * weights * signs}, 2, {"kq": weights})[0]
    of_kt = np.polyfit(j, np.diag(0.01 * KT(j)), 2)[::-1]
    of_kq = np.polyfit(j, np.diag(1e-4 * weights), 2, w=1 / weights)[::-1]
    expected = 0.5 * (1 - 0.75 * 3 / 80) * of_kt @ of_kq.T
    sizes, joint = np.linalg.norm([of_kt[0], of_kq[0]], axis=1), curves.joint_covariance("kt")
    assert joint[:3, 3:] / np.sqrt(joint[0, 0] * joint[3, 3]) == pytest.approx(
        expected / sizes.prod()
    )


def test_an_error_that_thrust_and_torque_share_cancels_in_the_efficiency():
    def curves(correlation):
        kt = Estimate(KT.coef, 0.03**2 * np.outer(KT.coef, KT.coef), 7)
        kq = Estimate(KQ.coef, 0.04**2 * np.outer(KQ.coef, KQ.coef), 5)
        cross = correlation * 0.03 * 0.04 * np.outer(KT.coef, KQ.coef)
        return OpenWaterCurves({"kt_total": kt, "kq": kq}, (0.1, 0.8), {"kt_total": cross})

    # At J 0.5, KT is 0.22 and KQ is 0.0325.
    for correlation, share in ((0, 0.05), (1, 0.01), (-1, 0.07)):
        found = np.ravel(curves(correlation).at("eta", 0.5))
        assert found == pytest.approx([0.5386783, 0.5386783 * share])
    assert curves(0).dof("eta") == 5
    assert np.isnan(curves(0).at("eta", [-0.1, 1.0, 1.2])[0]).all()
    assert curves(0).outside([0.095, 0.097, 0.803, 0.805]).tolist() == [True, False, False, True]


def test_the_thrusts_share_the_degree_that_any_of_them_needs():
    measured = {"kt": KT(J), "kt_nozzle": 0.1 * J**4, "kq": KQ(J) + 0.01 * J**3}
    curves = fair(J, measured)[0]
    assert [curves.degree(name) for name in measured] == [4, 4, 3]


def test_repeats_do_not_license_a_curve_through_every_level():
    j = np.repeat(J[:5], 2)
    assert fair(j, {"kt": (j - 0.2) ** 3 + 30 * (j - 0.2) ** 4})[0].degree("kt") <= 3
    assert fair(j, {"kt": j**3})[0].degree("kt") == 3
    assert fair(J[:4], {"kt": J[:4] ** 3})[0].degree("kt") == 2
    with pytest.raises(ModelError, match="degree 3 needs 5 runs at 4 advance ratios"):
        fair(J[:4], {"kt": KT(J[:4])}, 3)


def test_the_peak_is_where_a_search_finds_it():
    best = minimize_scalar(lambda j: -j * KT(j) / KQ(j), bounds=(0, 0.9), options={"xatol": 1e-9})
    assert efficiency_peaks(KT, KQ, -1, 3) == pytest.approx([best.x])
    assert efficiency_peaks(KT, KQ, 0, 0.5) == []


def test_only_real_roots_within_the_range_count():
    polynomial = Polynomial.fromroots([0.7, -0.3, 0.2, 1.4]) * Polynomial([0.26, -1, 1])
    assert roots_between(polynomial, 0, 1) == pytest.approx([0.2, 0.7])
