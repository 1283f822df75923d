"""The losses of a thruster and their uncertainties, against calculus."""

import numpy as np
import pytest

from towlab.analysis.tank.azimuth_map.losses import (
    loss_tables,
    reference_for,
    require_one_condition,
)
from towlab.errors import ModelError

AZIMUTH = np.arange(0.0, 360, 45)


@pytest.fixture
def losses(bench):
    def tables(reference=None, **columns):
        bench.add("test", "azimuth_thruster", **{"main_azimuth": AZIMUTH} | columns)
        series, found = bench.series("test"), None
        if reference:
            bench.add("alone", "azimuth_thruster", **{"main_azimuth": AZIMUTH} | reference)
            found = reference_for(series, "alone", {}, bench, [])
        return {name: table.to_dict() for name, table in loss_tables(series, found, []).items()}

    return tables


def test_the_hull_loss_has_the_errors_of_both_gauges_and_of_the_thrust(losses):
    own = {"kfx_uncertainty": 0.005, "kfy_uncertainty": 0.002, "main_kt_uncertainty": 0.003}
    found = losses(main_kt=0.45, kfx=0.24, kfy=-0.32, **own)["losses"]
    shares = np.hypot(0.6 * 0.005, 0.8 * 0.002) / 0.4, 0.003 / 0.45
    assert found["hull_loss"].to_numpy() == pytest.approx(1 / 9)
    assert found["hull_loss_uncertainty"].to_numpy() == pytest.approx(8 / 9 * np.hypot(*shares))


def test_both_thrusts_bring_their_scatter(losses):
    # At 1.5 times the rate, a KT of 0.2 counts as 0.45, at right angles to 0.6.
    second = {"secondary_kt": 0.2, "secondary_rate": 12.0, "secondary_azimuth": AZIMUTH + 90}
    own = {
        "main_kt_uncertainty": 0.003,
        "secondary_kt_uncertainty": 0.004,
        "kfx_uncertainty": 0.002,
    }
    found = losses(main_kt=0.6, main_rate=8.0, kfx=0.54, kfy=0.0, **second, **own)["losses"]
    parts = [(0.8 - 0.2) * 0.003, (0.6 - 0.2) * 2.25 * 0.004, 0.002]
    assert found["hull_loss"].to_numpy() == pytest.approx((0.75 - 0.54) / 1.05)
    assert found["hull_loss_uncertainty"].to_numpy() == pytest.approx(np.linalg.norm(parts) / 1.05)


def test_negative_loads_lose_a_share_of_the_reference_as_positive_ones_do(losses):
    thrust = 0.05 - 0.3 * np.cos(np.radians(AZIMUTH))
    found = losses({"main_kt": thrust, "main_kq": -0.04}, main_kt=0.9 * thrust, main_kq=-0.041)
    assert found["losses"]["thrust_loss"].to_numpy() == pytest.approx(0.1)
    assert found["losses"]["torque_loss"].to_numpy() == pytest.approx(-0.025)


@pytest.mark.parametrize(
    ("azimuth", "share"), [([30.0], 1), ([30.0] * 4, 1 / 2), (AZIMUTH, 1 / np.sqrt(8))]
)
def test_the_references_own_uncertainty_reaches_the_losses(losses, azimuth, share):
    reference = {"main_azimuth": azimuth, "main_kt": 0.5, "main_kt_uncertainty": 0.005}
    reference |= {"kfx": 0.288, "kfy": 0.384, "kfy_uncertainty": 0.012}
    found = losses(reference, main_kt=0.45, kfx=0.0, kfy=0.36)["losses"]
    assert found["force_loss"].to_numpy() == pytest.approx(0.25)
    assert found["thrust_loss_uncertainty"].to_numpy() == pytest.approx(0.9 * 0.01 * share)
    assert found["force_loss_uncertainty"].to_numpy() == pytest.approx(0.75 * 0.02 * share)


def test_the_worst_run_has_the_scatter_of_the_runs_and_of_the_reference(losses):
    thrust = 0.45 + np.array([3, -4, 1, 5, -2, -5, 4, -2]) / 1000
    reference = {"main_azimuth": [0.0] * 3, "main_kt": [0.49, 0.5, 0.51]}
    worst = losses(reference, main_kt=thrust)["worst"]
    own, theirs = thrust.std(ddof=1) / 0.5, 0.89 * 0.02 / np.sqrt(3)
    total = np.hypot(own, theirs)
    expected = {"largest": 0.11, "main_azimuth": 225, "mean": 0.1, "largest_uncertainty": total}
    expected["largest_dof"] = total**4 / (own**4 / 7 + theirs**4 / 2)
    assert {name: worst[name][0] for name in expected} == pytest.approx(expected)


def test_a_loss_is_left_empty_where_the_thrusts_cancel_or_are_slight(losses):
    # The resultants are 26 and 24 % of the sum, then 5.1 and 4.9 % of the largest sum.
    main = np.array([0.378, 0.372, 0.0306, 0.0294])
    second = {"secondary_kt": [0.222, 0.228, 0, 0], "secondary_azimuth": 180.0}
    found = losses(main_azimuth=[0.0] * 4, main_kt=main, kfx=0.02, kfy=0.0, **second)["losses"]
    assert found["hull_loss"].is_null().to_list() == [False, True, False, True]


def test_a_secondary_may_stand_still_or_turn_along(bench):
    def check(secondary):
        columns = {"main_azimuth": AZIMUTH, "secondary_kt": 0.3, "secondary_azimuth": secondary}
        bench.add("test", "azimuth_thruster", **columns)
        require_one_condition(bench.series("test"), "where")

    wobble = np.tile([-1, 1], 4)
    check(AZIMUTH + 40 + 2.9 * wobble)
    check(180 * wobble + 2.4 * wobble)
    for secondary in (AZIMUTH + 3.1 * wobble, -AZIMUTH, 2.6 * wobble):
        with pytest.raises(ModelError, match="differ in secondary_azimuth"):
            check(secondary)


def test_open_water_curves_are_read_at_the_runs_advance_ratio(bench):
    j = np.linspace(0.2, 0.6, 5)
    bench.add("free", "open_water", j=j, kt=0.5 - 0.4 * j, kq=0.05 - 0.02 * j)

    def reference(at):
        bench.add("test", "azimuth_thruster", main_azimuth=[0.0, 90], main_j=[at - 0.01, at + 0.01])
        return reference_for(bench.series("test"), "free", {}, bench, []).coefficients

    found = reference(0.62)
    assert [found[name][0][0] for name in found] == pytest.approx([0.252, 0.0376, 0.252])
    with pytest.raises(ModelError, match=r"at J 0\.640"):
        reference(0.64)
