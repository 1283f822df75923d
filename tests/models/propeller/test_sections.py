"""Section forms against Abbott and von Doenhoff 1959 (appendices I and II) and Brockett 1966."""

import numpy as np
import pytest

from towlab.errors import ModelError
from towlab.models.propeller.sections import (
    STATIONS,
    _from_face,
    by_radius,
    from_ordinates,
    section_form,
)

X = np.array([0.025, 0.1, 0.3, 0.4, 0.6, 0.8, 0.95])


def shapes(form, radius=0.5):
    return [shape[0] for shape in form.at(np.array([radius]), X)]


@pytest.mark.parametrize(
    ("name", "greatest", "half_thickness"),
    [
        ("naca4", 12.004, [2.615, 4.683, 6.002, 5.803, 4.563, 2.623, 0.807]),
        ("naca16_a08", 12, [1.805, 3.457, 5.417, 5.855, 5.835, 4.197, 1.415]),
        ("naca65a010_a08", 10.005, [1.623, 3.040, 4.742, 4.995, 4.304, 2.352, 0.604]),
        ("naca66mod_a08", 10, [1.466, 2.907, 4.637, 4.952, 4.653, 3.110, 1.143]),
        ("ogival", 10, [0.4875, 1.8, 4.2, 4.8, 4.8, 3.2, 0.95]),
    ],
)
def test_thickness_forms_match_their_tables(name, greatest, half_thickness):
    assert shapes(section_form(name))[0] * greatest / 2 == pytest.approx(half_thickness, abs=2e-3)


@pytest.mark.parametrize(
    ("name", "greatest", "camber"),
    [
        ("naca4_a10", 5.516, [0.930, 2.587, 4.861, 5.356, 5.356, 3.982, 1.580]),
        ("naca4_a08", 1, [0.1586, 0.4482, 0.8635, 0.9615, 0.9786, 0.7027, 0.1713]),
        ("naca4_parabolic", 1, [0.0975, 0.36, 0.84, 0.96, 0.96, 0.64, 0.19]),
    ],
)
def test_mean_lines_match_their_tables(name, greatest, camber):
    _, found, baseline = shapes(section_form(name))
    assert found * greatest == pytest.approx(camber, rel=1e-3)
    assert not baseline.any()


def test_own_ordinates_of_any_scale_give_their_form():
    x = np.linspace(0, 1, 21) ** 2
    form = from_ordinates(x, 7 * np.sqrt(x) * (1 - x), -3 * x * (1 - x))
    thickness = np.sqrt(27 / 4 * STATIONS) * (1 - STATIONS)
    assert form.thickness[0] == pytest.approx(thickness, abs=2e-5)
    assert form.camber[0] == pytest.approx(4 * STATIONS * (1 - STATIONS), abs=1e-9)
    with pytest.raises(ModelError, match="0 at the nose"):
        from_ordinates(x, 1 + x, 0 * x)


def test_ordinates_with_a_corner_do_not_swing():
    x = np.array([0, 0.01, 0.02, 0.5, 0.98, 1])
    plate = from_ordinates(x, [0, 0.9, 1, 1, 1, 0.1], 0 * x)
    assert shapes(plate)[0] == pytest.approx(1, abs=1e-4)


def test_a_form_changes_between_its_radii_and_stays_beyond_them():
    inner, outer = section_form("naca4_a10"), section_form("ogival")
    form = by_radius({0.8: outer, 0.3: inner})
    for radius, share in ((0.2, 0), (0.45, 0.3), (0.95, 1)):
        expected = (1 - share) * np.array(shapes(inner)) + share * np.array(shapes(outer))
        assert shapes(form, radius) == pytest.approx(expected)


def test_a_symmetric_section_borrows_the_nearest_mean_line():
    x = np.linspace(0, 1, 9)
    symmetric, outer = from_ordinates(x, x * (1 - x), 0 * x), section_form("ogival")
    form = by_radius({0.3: section_form("naca4_a10"), 0.7: symmetric, 0.9: outer})
    assert shapes(form, 0.7)[1] == pytest.approx(4 * X * (1 - X))


def test_a_blunt_nose_is_rounded_to_an_ellipse_over_one_per_cent_of_the_chord():
    face, thick = 0.3 * STATIONS * (1.4 - STATIONS), np.full_like(STATIONS, 0.7)
    form, camber = _from_face("plate", np.array([0.7]), face[None], thick[None])
    nose, height = STATIONS < 0.01, form.thickness[0] / 0.7
    assert np.hypot(100 * STATIONS[nose] - 1, height[nose]) == pytest.approx(1)
    assert height[~nose] == pytest.approx(1)
    assert camber == pytest.approx(0.075)
    assert form.baseline[0] == pytest.approx(0.35 + 0.12 * STATIONS)
    assert form.camber[0] == pytest.approx(4 * STATIONS * (1 - STATIONS))
