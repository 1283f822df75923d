"""The lifting line about which the strips oscillate."""

from dataclasses import replace

import numpy as np
import pytest

from tests.models.unsteady.builders import blade, one_wave, tapered
from towlab.models.propeller.sections import STATIONS
from towlab.models.unsteady.case import Case
from towlab.models.unsteady.elements import Elements
from towlab.models.unsteady.steady import steady_strips, zero_lift_angle


def test_camber_gives_the_lift_of_thin_aerofoil_theory():
    # The a = 0.8 mean line has f/c 0.0679 for a lift coefficient of 1 at 1.54°.
    expected = (1 / (2 * np.pi) - np.radians(1.54)) * 0.02 / 0.0679
    assert zero_lift_angle(Elements(blade())) == pytest.approx(expected, rel=0.01)


def test_a_parabola_lifts_like_twice_its_camber_and_a_raised_nose_adds_its_slope():
    propeller = tapered()
    form = replace(propeller.section, baseline=(0.4 - 0.3 * STATIONS)[None])
    angle = zero_lift_angle(Elements(replace(propeller, section=form), 3))
    assert angle == pytest.approx(2 * 0.025 + 0.3 * 0.09)


@pytest.mark.parametrize(("reynolds", "by_thickness"), [(None, 0.77), (3e6, -0.83)])
def test_the_mean_load_is_that_of_blade_element_theory(reynolds, by_thickness):
    case = Case(tapered(), one_wave(1), 1.15, 1)
    elements, slope = Elements(case.propeller), 1 + by_thickness * 0.09
    r, chord = elements.sections.radius, elements.sections.chord
    missing = -np.random.default_rng(1).uniform(0, 0.1, (24, 24))
    sections, force, moment = steady_strips(case, elements, missing, reynolds, 0.3)

    flow = np.pi * r - 0.069 + 0.851j  # against the rotation, and aft
    speed = np.abs(flow)
    attack = np.arctan((0.9 + 0.2 * r) / (np.pi * r)) - np.angle(flow) + 0.05
    circulation = np.zeros(24)
    for _ in range(80):
        effective = np.sin(attack) + missing @ circulation / speed
        circulation = 2 * np.pi * slope * effective * speed * chord / 2
    assert sections.lift_slope == pytest.approx(slope)
    assert sections.zero_lift_angle == pytest.approx(0.05)
    assert sections.upwash[:, 0] == pytest.approx(speed * (effective - 0.05))

    # A flat plate's suction is 2π α². Friction follows ITTC 1978, with a form factor 1 + 2 t/c.
    drag = 0.7 * 2 * np.pi * (effective - 0.05) ** 2
    if reynolds:
        local = reynolds * speed * chord / (0.128 * np.hypot(0.851, 0.7 * np.pi - 0.069))
        drag += 2 * 1.18 * (0.044 * local ** (-1 / 6) - 5 * local ** (-2 / 3))
    aft, swirl = circulation * elements.self_induction(0.9455)
    flow += 1j * aft - swirl
    load = flow * (drag * chord * np.abs(flow) / 2 - 1j * circulation) * elements.width
    assert force[0] == pytest.approx(-load.imag.sum(), rel=1e-5)
    assert -moment[0] == pytest.approx(load.real @ r / 2, rel=1e-5)
