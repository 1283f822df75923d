import numpy as np
import pytest

from towlab.models.friction import grigson, ittc57, ittc78_model_section


def test_the_ittc_line_at_whole_powers_of_ten():
    assert 1000 * ittc57([1e6, 1e7, 1e9]) == pytest.approx([4.6875, 3.0, 1.530612])


def test_grigsons_polynomials_worked_by_hand():
    # At Re 1e6, B = 0.778151 and log CF = 2.98651 - 8.469632 + 3.120138.
    # At Re 1e9, B = 0.954243 and log CF = -9.57459 + 25.390866 - 28.071778 + 9.463679.
    assert np.log10(grigson([1e6, 1e9])) == pytest.approx([-2.362984, -2.791823], abs=5e-6)


def test_grigsons_two_polynomials_meet():
    assert grigson(0.99999e7) == pytest.approx(grigson(1.00001e7), rel=3e-3)


def test_the_lines_give_nothing_near_their_pole():
    for line in (ittc57, grigson):
        assert np.isnan(line([-5, 0, 100, 999])).all()
        assert line(1001) > 0


def test_the_blade_section_at_reynolds_numbers_with_whole_roots():
    # Re = 9⁶ and 10⁶, whose powers of 2/3 are 6,561 and 10,000.
    assert ittc78_model_section([531_441, 1e6]) == pytest.approx([0.00412681, 0.0039])
