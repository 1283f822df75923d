"""The strips' loads against the closed forms of thin-aerofoil theory."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.special import jv, kv

from tests.models.unsteady.builders import GUST, MEAN_FLOW, one_wave, tapered
from towlab.models.unsteady import strips
from towlab.models.unsteady.case import PRESSURE_POSITIONS, Case
from towlab.models.unsteady.elements import Elements
from towlab.models.unsteady.steady import steady_strips
from towlab.models.unsteady.strips import StripOptions, sears_loads, theodorsen_loads

ORDER = 5
CASE = Case(tapered(), one_wave(ORDER), 1.15, ORDER, (0.45, 0.8))
ELEMENTS = Elements(CASE.propeller)
PLAIN = StripOptions(finite_span=False, section_corrections=False)
MISSING = -np.random.default_rng(1).uniform(0, 0.1, (ORDER + 1, 24, 24, 2)) @ [1, 0.6j]
"""Stands for the trailing vortices' upwash, which has tests of its own."""


@pytest.fixture
def given_upwash(monkeypatch):
    def missing_upwash(elements, wake_pitch, orders):
        assert wake_pitch == pytest.approx((0.851 + 1.04) / 2)
        return MISSING[orders.astype(int)]

    monkeypatch.setattr(strips, "missing_upwash", missing_upwash)


class Section:
    """The flow of `CASE` at r/R. The gust is that at mid-chord."""

    def __init__(self, r):
        pitch, skew = 0.9 + 0.2 * r, np.radians(17 * (r - 0.1))
        self.chord, self.speed = 0.17 - 0.06 * r, np.hypot(0.851, np.pi * r - 0.069)
        self.k = ORDER * np.pi * self.chord / self.speed
        helix = np.hypot(pitch, np.pi * r)
        self.sin, self.cos = pitch / helix, np.pi * r / helix
        aft, around, outward = np.outer(1.15 * GUST, np.exp(-1j * ORDER * skew))
        lean, sweep = 2 * (0.06 + 0.2 * skew / (2 * np.pi)), 17 / 180 * helix
        self.upwash = (outward * lean - aft) * self.cos - around * self.sin
        self.surge = aft * self.sin - around * self.cos - outward * sweep
        both = kv(0, 1j * self.k) + kv(1, 1j * self.k)
        self.theodorsen, self.sears = kv(1, 1j * self.k) / both, 1 / (1j * self.k * both)


AT = Section(ELEMENTS.sections.radius)


def assert_loads(loads, normal, noseward=0.0):
    """Thrust and torque are those of these forces per span."""
    thrust, drag = normal * AT.cos + noseward * AT.sin, normal * AT.sin - noseward * AT.cos
    assert loads.force[ORDER, 0] == pytest.approx(thrust @ ELEMENTS.width)
    torque = drag * ELEMENTS.sections.radius / 2 @ ELEMENTS.width
    assert -loads.moment[ORDER, 0] == pytest.approx(torque)


def with_induction(quasi_steady, slope=1.0):
    """The gust that the strips induce on each other, by iteration on Sears's circulation."""
    induced, mean_of_gust = np.zeros(24), jv(0, AT.k) - 1j * jv(1, AT.k)
    for _ in range(60):
        circulation = np.pi * AT.chord * slope * AT.sears * (quasi_steady + mean_of_gust * induced)
        induced = MISSING[ORDER] @ circulation
    return induced


def test_flat_plates_have_sears_s_lift_and_pressure(given_upwash):
    loads = sears_loads(CASE, PLAIN)
    assert_loads(loads, np.pi * AT.chord * AT.speed * AT.upwash * AT.sears)
    at, x = Section(np.array(CASE.pressure_radii)), PRESSURE_POSITIONS
    jump = np.outer(4 * at.speed * at.upwash * at.sears, np.sqrt((1 - x) / x))
    assert loads.pressure[ORDER] == pytest.approx(jump, rel=1e-4)
    assert np.isnan(loads.pressure[0]).all()


def test_sears_s_lift_acts_at_the_quarter_chord(given_upwash):
    """On a narrow blade, whose chord is nearly straight."""
    case = replace(CASE, propeller=tapered(width=0.1, skew=0.0), wake=one_wave(ORDER, [0.1, 0, 0]))
    loads, elements = sears_loads(case, PLAIN), Elements(case.propeller)
    ik = 0.1j * AT.k
    lift = -0.0115 * np.pi * AT.chord * AT.speed * AT.cos / (ik * (kv(0, ik) + kv(1, ik)))
    forces = (lift * elements.width)[:, None] * elements.normals
    force, moment = elements.resultant(forces[None, :, None], np.array([0.25]))
    assert loads.force[ORDER] == pytest.approx(force[0], rel=2e-3)
    assert loads.moment[ORDER] == pytest.approx(moment[0], rel=2e-3)


def test_theodorsen_s_plates_heave_and_pitch_in_the_gust_of_each_other(given_upwash):
    rear = AT.upwash * np.exp(-0.5j * AT.k)
    own = AT.theodorsen * rear + 0.5j * AT.k * AT.upwash
    lift = np.pi * AT.chord * AT.speed * (own + AT.sears * with_induction(rear))
    loads = theodorsen_loads(CASE, StripOptions(section_corrections=False))
    assert_loads(loads, lift)
    assert loads.trusted_order == -1  # the aspect ratio is 2.8


@pytest.mark.parametrize(("reynolds", "suction"), [(3e6, 0.3), (None, 1.0)])
def test_loaded_sections_add_the_lift_of_surge_and_the_pull_of_camber_and_nose(
    given_upwash, reynolds, suction
):
    loads = sears_loads(CASE, StripOptions(reynolds=reynolds, nose_suction=0.3))
    mean, force, moment = steady_strips(CASE, ELEMENTS, MISSING[0].real, reynolds, suction)
    assert np.array([loads.force[0], loads.moment[0]]) == pytest.approx(np.array([force, moment]))

    slope, incidence, camber = mean.lift_slope[:, 0], mean.upwash[:, 0], 0.05
    j0, j1, j2 = (jv(n, AT.k) for n in range(3))
    gust = AT.upwash + camber * AT.surge
    gust += with_induction(gust * (j0 - 1j * j1), slope)
    gain, arch = np.pi * AT.chord * slope, 2 * camber * AT.speed / AT.k
    lift = gain * AT.speed * AT.sears * gust
    # Bessel's integrals of the travelling surge over the vorticity of a plate and of a parabola.
    surging = gain * AT.surge * (incidence * (j0 + 1j * j1) + arch * j1)
    first_moment = gain * AT.surge * (incidence * ((j0 - j2) / 2 + 1j * j1) + 1j * arch * j2)
    nose = suction * 2 * np.pi * AT.chord * incidence * AT.sears * gust
    assert_loads(loads, lift + surging, 2 * camber * (lift / 2 + first_moment) + nose)


@pytest.mark.parametrize("part", [0, 1], ids=["axial", "tangential"])
def test_a_slow_gust_gives_the_slope_of_the_mean_loads(part):
    """So narrow a blade has no lag or induction. What is left is of second order in angle."""
    propeller, step = tapered(width=1e-3, thickness=1e-3, skew=0.0), 1e-3 * np.eye(3)[part]
    less, more = (
        sears_loads(Case(propeller, one_wave(1, step, mean), 1.25, 1), StripOptions(reynolds=None))
        for mean in (MEAN_FLOW - step, MEAN_FLOW + step)
    )
    for low, high in ((less.force, more.force), (less.moment, more.moment)):
        assert high[1, 0] == pytest.approx((high[0, 0] - low[0, 0]) / 2, rel=0.02)
