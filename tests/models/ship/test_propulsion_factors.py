from dataclasses import replace

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from towlab.errors import ModelError
from towlab.models.ship.propulsion_factors import (
    LoadVariation,
    Propeller,
    blade_drag_change,
    scale_corrections,
    ship_wake,
)

# At J 0.6, KT is 0.234 and KQ 0.0372.
KT, KQ = Polynomial([0.45, -0.27, -0.15]), Polynomial([0.06, -0.026, -0.02])
PROPELLER = Propeller(KT, KQ, (0.3, 0.9))


def test_each_identity_finds_its_advance_ratio():
    assert PROPELLER.advance_for_kt(0.234) == pytest.approx(0.6, rel=1e-13)
    assert PROPELLER.advance_for_kq(0.0372) == pytest.approx(0.6, rel=1e-13)
    assert PROPELLER.advance_for_loading(0.65) == pytest.approx(0.6, rel=1e-13)
    assert PROPELLER.efficiency(0.6) == pytest.approx(0.234 * 0.6 / (0.0372 * 2 * np.pi))


def test_the_curve_is_followed_a_tenth_beyond_its_data():
    j = np.array([0.19, 0.21, 0.47, 0.99, 1.01])
    found = PROPELLER.advances_for_loadings(KT(j) / j**2)
    assert found == pytest.approx([np.nan, 0.21, 0.47, 0.99, np.nan], rel=1e-12, nan_ok=True)
    with pytest.raises(ModelError, match=r"KT 0\.440 lies far outside .* J 0\.300 to 0\.900"):
        PROPELLER.advance_for_kt(0.44)


@pytest.mark.parametrize(
    ("tested", "j"), [((0.3, 0.85), 0.4), ((0.35, 0.9), 0.8), ((0.55, 0.75), 0.8)]
)
def test_of_several_roots_the_falling_one_nearest_the_middle_of_the_test_is_taken(tested, j):
    wavy = 0.25 - Polynomial.fromroots([0.4, 0.6, 0.8])
    assert Propeller(wavy, KQ, tested).advance_for_kt(0.25) == pytest.approx(j)


def test_the_blades_drag_change_by_hand():
    # At Re 1e6 the model has 0.0044 - 0.0005. At c/ks 1e5 the ship has 9.99^-2.5 = 0.003170197.
    assert blade_drag_change(0.06, 1e6, 1e5) == pytest.approx(2.24 * (0.0039 - 0.003170197), 1e-5)


def test_less_blade_drag_gives_more_thrust_and_less_torque():
    assert scale_corrections(0.002, 0.9, 1.4) == pytest.approx((0.000756, -0.0007))


def test_the_frictional_wake_is_scaled_but_never_grows():
    assert ship_wake(0.38, 0.23, 0.6) == pytest.approx(0.32)
    assert ship_wake(0.2, 0.23, 0.6) == 0.2


def variation(j, kt=KT, kq=KQ):
    """With a thrust deduction of 0.2, and a load of 0.03 without thrust."""
    j = np.array(j)
    return LoadVariation.through(0.03 + 0.8 * kt(j) / j**2, j, kt(j), kq(j))


def test_four_loadings_give_parabolas_and_fewer_give_lines():
    assert variation([0.5, 0.57, 0.66, 0.8]).point(0.55) == pytest.approx([0.6, 0.234, 0.0372])
    assert len(variation([0.5, 0.502, 0.66, 0.8]).kt.values) == 2


def test_a_tow_force_of_the_wrong_sign_is_refused():
    j = np.array([0.5, 0.6, 0.7])
    with pytest.raises(ModelError, match="does not fall"):
        LoadVariation.through(-KT(j) / j**2, j, KT(j), KQ(j))


def test_the_errors_of_the_three_lines_reach_the_point():
    lines = variation([0.5, 0.57, 0.66, 0.8])
    sizes = {"thrust": 0.004, "kt": 0.001, "kq": 0.0003}
    for name, size in sizes.items():
        fit = getattr(lines, name)
        of_level = np.diag(size**2 * np.eye(len(fit.values))[0])
        lines = replace(lines, **{name: replace(fit, covariance=of_level)})
    # KT = 0.65 J² is differentiated at J 0.6, where KT falls by 0.45 and KQ by 0.05.
    along = np.array([1, -0.45, -0.05]) / (0.78 + 0.45)
    moves = np.array([-0.36 * 0.004 * along, 0.001 * (along + np.eye(3)[1]), [0, 0, 0.0003]])
    point, covariance = lines.at(0.55)
    assert point == pytest.approx([0.6, 0.234, 0.0372])
    assert covariance == pytest.approx(moves.T @ moves, rel=1e-4)
