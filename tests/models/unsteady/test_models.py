"""What holds for every model, and the strips and the disc against theory and the panel method."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.unsteady.builders import COARSE, axial_wave, blade, lopsided, wake_from
from towlab.models.panels.mesh import Grid
from towlab.models.unsteady.case import Case
from towlab.models.unsteady.nakatake import (
    OpenWaterPoints,
    nakatake_loads,
    panel_curve,
)
from towlab.models.unsteady.panel import panel_loads
from towlab.models.unsteady.shaft import load_harmonics, relative_difference
from towlab.models.unsteady.strips import StripOptions, sears_loads, theodorsen_loads

pytestmark = pytest.mark.slow

J = np.array([0.6, 0.7, 0.8, 0.9, 1.0])
CURVE = OpenWaterPoints(J, 0.24 - 0.2 * J, 0.03 - 0.02 * J)
MODELS = {
    "theodorsen": theodorsen_loads,
    "sears": sears_loads,
    "nakatake": lambda case: nakatake_loads(case, CURVE),
    "panel": lambda case: panel_loads(case, COARSE),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
PLAIN = StripOptions(finite_span=False, section_corrections=False)


@every_model
def test_a_uniform_wake_gives_no_fluctuation(model):
    loads = model(Case(blade(), wake_from(axial_wave(1, 0.0)), 1.0, 5))
    assert loads.force[0, 0].real > 0.01
    assert np.abs(loads.force[1:]).max() < 1e-12
    assert np.abs(loads.moment[1:]).max() < 1e-12


@every_model
def test_thrust_peaks_where_the_flow_is_slow_and_skew_delays_it(model):
    wake = wake_from(axial_wave(2, -0.1))
    upright, leaning = (model(Case(blade(lean=a), wake, 1.0, 2)).force[2, 0] for a in (0, 15))
    assert abs(np.angle(upright, deg=True)) < 15
    assert leaning / upright == pytest.approx(np.exp(-2j * np.radians(15)), abs=1e-3)


@every_model
def test_a_left_handed_propeller_mirrors_the_right_handed_one(model):
    mirror = wake_from(lambda radius, angle: lopsided(radius, -angle) * [1, -1, 1])
    cases = Case(blade(), wake_from(), 1.0, 3), Case(blade(left_handed=True), mirror, 1.0, 3)
    right, left = (load_harmonics(model(case), case.propeller) for case in cases)
    for name in right:
        sign = -1 if name in ("kfy_shaft", "kmz_shaft") else 1
        assert left[name][:4] == pytest.approx(sign * right[name][:4], abs=1e-8)


@every_model
def test_side_loads_follow_the_heavier_side(model):
    # Slow at the top, where a right-handed blade moves to starboard and is pushed to port.
    case = Case(blade(), wake_from(axial_wave(1, -0.1)), 1.0, 1)
    loads = load_harmonics(model(case), case.propeller)
    assert loads["kfy_shaft"][0].real > 0
    arm = loads["kmy_shaft"][0].real / (1.5 * loads["kt_blade"][1].real)
    assert 0.6 < 2 * arm < 0.8


def test_theodorsen_follows_sears_only_at_low_frequency():
    for chord, low, high in ((0.03, 0, 0.01), (0.4, 1, np.inf)):
        case = Case(blade(chord), wake_from(), 1.0, 6)
        ratio = theodorsen_loads(case, PLAIN).force[6, 0] / sears_loads(case, PLAIN).force[6, 0]
        assert low < abs(ratio - 1) < high


@pytest.mark.parametrize(
    "propeller", [blade(), blade(0.04, 2), blade(0.08, 5), blade(0.07, 4, skew=20)]
)
def test_sears_agrees_with_the_panels_on_a_slender_blade(propeller):
    case = Case(propeller, wake_from(), 1.0, 4)
    strips, panels = sears_loads(case), panel_loads(case, Grid(20, 16, 60))
    assert strips.force[:5, 0] == pytest.approx(panels.force[:5, 0], rel=0.15)
    assert strips.moment[:5, 0] == pytest.approx(panels.moment[:5, 0], rel=0.15)
    assert relative_difference(strips.pressure[1:5], panels.pressure[1:5])[0] < 0.15
    assert strips.warnings == panels.warnings == ()


def test_the_disc_agrees_with_the_panels_on_many_slender_blades():
    case = Case(blade(0.04, 8), wake_from(), 1.0, 3)
    disc = nakatake_loads(case, panel_curve(case, COARSE, None))
    assert disc.force[:4, 0] == pytest.approx(panel_loads(case, COARSE, None).force[:4, 0], rel=0.1)


def test_the_disc_follows_its_curve_in_the_mean_and_in_the_first_harmonic():
    case = Case(blade(), wake_from(axial_wave(1)), 1.0, 1)
    mean, first = 3 * nakatake_loads(case, CURVE).force[:2, 0]
    assert mean == pytest.approx(0.24 - 0.2 * 0.8, rel=0.02)
    assert first.real == pytest.approx(-0.2 * 0.1, rel=0.1)


def test_models_say_when_they_are_out_of_range():
    wide = Case(blade(0.4), wake_from(), 1.0, 17)
    assert "aspect ratio" in sears_loads(wide).warnings[0]
    assert "reduced frequency" in theodorsen_loads(wide).warnings[-1]
    assert "reduced frequency" in nakatake_loads(wide, CURVE).warnings[-1]
    assert "fewer than 8 panels" in panel_loads(wide, COARSE).warnings[0]
    slender = Case(blade(), wake_from(), 1.0, 17)
    first = np.pi * blade().at(0.7).chord[0] / np.hypot(0.8, 0.7 * np.pi)
    assert theodorsen_loads(slender).trusted_order == int(1 / first)
    assert "finite_span" in sears_loads(slender, PLAIN).warnings[0]
    assert "skew" in sears_loads(replace(slender, propeller=blade(skew=50))).warnings[0]
    assert "extrapolated" in nakatake_loads(replace(slender, j=0.6), CURVE).warnings[0]
