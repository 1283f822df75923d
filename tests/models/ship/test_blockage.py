"""The corrections of docs/methods/powering.md, by hand."""

import numpy as np
import pytest

from towlab.models.ship.blockage import Tank

TANK = Tank(width=8.0, depth=3.5, midship_area=0.84)


def speed_at(*depth_froude):
    return np.array(depth_froude) * np.sqrt(9.80665 * 3.5)


def test_blockage_and_depth_froude_number():
    assert TANK.blockage == pytest.approx(0.03)
    assert TANK.depth_froude(speed_at(0.6)) == pytest.approx(0.6)


def test_schusters_depth_term_acts_on_the_wave_resistance_alone():
    # At Frh 0.6: 0.03 / 0.61 = 0.04918033, and two thirds of 0.6^10 are 0.00403108.
    found = TANK.schuster(speed_at(0.6), np.array([0.7, 1.0, 1.2]))
    assert found == pytest.approx([0.04918033 + 0.3 * 0.00403108, 0.04918033, 0.04918033])


def test_tamura():
    # L/b is 0.9^4, so its power 0.75 is 0.729.
    assert TANK.tamura(speed_at(0.6), 5.2488) == pytest.approx(0.0201 * 0.729 / 0.64)


def test_the_critical_range_begins_where_the_denominator_falls_below_its_limit():
    # 1 - 0.03 - Frh² is 0.15 at Frh 0.9055.
    assert TANK.near_critical(speed_at(0.905, 0.906, 1.3)).tolist() == [False, True, True]
