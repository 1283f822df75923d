import numpy as np
import pytest

from towlab.models import constants, water

STANDARD_SEA = 35.16504


def test_fresh_water_has_the_density_of_iapws():
    # IAPWS-95. Tanaka's formula differs from it by 1 g/m³ at most.
    expected = {10: 999.7025, 15: 999.1026, 20: 998.2072, 30: 995.6495, 40: 992.2164}
    assert water.density(list(expected)) == pytest.approx(list(expected.values()), abs=0.0015)


def test_salt_adds_what_the_check_values_of_unesco_show():
    # UNESCO (1981), at practical salinities 35 and 0, for 5 and 25 °C.
    added = water.density([5, 25], "sea") - water.density([5, 25], "fresh")
    assert added == pytest.approx([1027.67547 - 999.96675, 1023.34306 - 997.04796], abs=2e-5)


def test_a_salinity_takes_the_place_of_the_kind():
    for quantity in (water.density, water.viscosity):
        assert quantity(12, "fresh", STANDARD_SEA) == quantity(12, "sea")
        assert quantity(12, "sea", 0) == quantity(12, "fresh")
    # UNESCO (1981) at 5 °C: a seventh of the salt adds a little over a seventh of 27.709 kg/m³.
    assert water.density(5, salinity=STANDARD_SEA / 7) == pytest.approx(1003.95, abs=0.02)


def test_viscosity_follows_ittc_7_5_02_01_03():
    sea = {1: 1.7926, 8: 1.4406, 15: 1.1892, 23: 0.98002, 30: 0.84253}
    assert 1e6 * water.viscosity(list(sea), "sea") == pytest.approx(list(sea.values()), rel=1e-3)
    # Sharqawy's dynamic viscosity over the density of TEOS-10.
    found = 1e6 * water.viscosity(list(sea), "sea")
    assert found == pytest.approx([1.7923, 1.4406, 1.1894, 0.98018, 0.84263], rel=1e-4)
    fresh = {15: 1.1386, 17: 1.0811, 20: 1.0034}
    assert 1e6 * water.viscosity(list(fresh)) == pytest.approx(list(fresh.values()), rel=1e-3)


def test_the_vapour_pressure_follows_iapws():
    found = water.vapour_pressure(np.array([10, 20, 30, 40]))
    assert found == pytest.approx([1228.2, 2339.3, 4247.0, 7384.9], rel=5e-4)


def test_constants_have_their_defined_values():
    found = constants.GRAVITY, constants.KNOT, constants.ATMOSPHERE, constants.METRIC_HORSEPOWER
    assert found == pytest.approx((9.80665, 0.514444444, 101325, 735.49875), rel=1e-8)
