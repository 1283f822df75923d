"""Nakatake's disc against its own law solved by iteration, and its field against dipoles."""

from dataclasses import replace
from math import comb
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.special import roots_legendre

from tests.models.unsteady.builders import GUST, one_wave, tapered
from towlab.errors import ModelError
from towlab.models.unsteady import nakatake
from towlab.models.unsteady.case import Case
from towlab.models.unsteady.elements import Elements
from towlab.models.unsteady.nakatake import (
    Disc,
    OpenWaterPoints,
    calibrate,
    disc_induction,
    nakatake_loads,
    panel_curve,
    ring_potentials,
)

DISC = Disc(Elements(tapered(), 4), 1.08, 0.7, 0.012)
CASE = Case(DISC.elements.propeller, one_wave(2), 1.15, 2)
J = np.array([0.6, 0.7, 0.8, 0.9, 1.0])


def curve_of(disc, j=J):
    return OpenWaterPoints(j, *np.array([disc.open_water(each) for each in j]).T)


def blade_loads(axial, swirl, advance, field=lambda circulation: (0, 0)):
    """Thrust and torque of `DISC`, by element, from the inflow aft and along the rotation."""
    at, width = DISC.elements.sections, DISC.elements.width
    own = DISC.elements.self_induction((1.08 * 1.04 + advance) / 2)
    zero_lift = np.exp(1j * np.arctan(1.08 * at.pitch / (np.pi * at.radius)))
    circulation = 0 * axial * width
    for _ in range(150):
        aft, around = (
            mine * circulation + f for mine, f in zip(own, field(circulation), strict=True)
        )
        flow = np.pi * at.radius - swirl - around + 1j * (axial + aft)
        circulation += (0.7 * np.pi * at.chord * (zero_lift * flow.conj()).imag - circulation) / 3
    load = flow * (0.012 * at.chord * np.abs(flow) / 2 - 1j * circulation) * width
    return np.array([-load.imag, load.real * at.radius / 2])


def test_the_open_water_point_obeys_the_law_of_the_disc():
    assert DISC.open_water(0.65) == pytest.approx(3 * blade_loads(0.65, 0, 0.65).sum(axis=1))


def test_loads_are_the_harmonics_of_a_blade_that_passes_through_a_weak_wave():
    loads = DISC.loads(replace(CASE, wake=one_wave(2, 1e-3 * GUST)))
    wave = np.exp(2j * np.arange(6) * np.pi / 6)[:, None]
    induction = disc_induction(DISC.elements, (1.08 * 1.04 + 0.851) / 2, np.array([2.0]))[0]

    def field(circulation):
        amplitude = 2 * np.mean(circulation / wave, axis=0)
        return (wave * (induction @ amplitude)[:, None]).real

    gust = (1.15e-3 * GUST[:2, None, None] * wave).real
    turn = blade_loads(0.851 + gust[0], 0.069 + gust[1], 0.851, field)
    delay = np.exp(-2j * np.radians(DISC.elements.sections.skew))
    found = np.array([loads.force[:, 0], -loads.moment[:, 0]])
    assert found[:, 0] == pytest.approx(turn.mean(axis=1).sum(axis=1))
    assert found[:, 2] == pytest.approx(2 * np.mean(turn / wave, axis=1) @ delay, rel=1e-5)


@pytest.mark.parametrize(("point", "ring"), [(9, 14), (15, 10)])
def test_the_disc_s_field_is_that_of_its_cylinder_of_dipoles(point, ring):
    elements, orders = Elements(tapered()), np.array([1.0, 3.0])
    inner, outer = elements.edges.radius[ring : ring + 2] / 2
    (across, by_radius), (along, by_length) = roots_legendre(3), roots_legendre(40)
    r = (inner + outer + (outer - inner) * across[:, None, None]) / 2
    theta, aft = np.arange(96)[:, None] * np.pi / 48, 0.2 * (1 + along) / (1 - along)
    volume = r * (outer - inner) / 2 * by_radius[:, None, None] * np.pi / 48
    volume = volume * 0.4 * by_length / (1 - along) ** 2

    def vectors(*parts):
        """Aft, along the rotation and outward, at the field point."""
        return np.stack(np.broadcast_arrays(*parts))

    arm = vectors(-aft, -r * np.sin(theta), elements.sections.radius[point] / 2 - r * np.cos(theta))
    swirl, size = 3 / (2 * np.pi * r), np.linalg.norm(arm, axis=0)
    dipole = vectors(3 / 0.85 + 0 * aft, swirl * np.cos(theta), -swirl * np.sin(theta))
    velocity = (3 * np.sum(dipole * arm, axis=0) * arm / size**2 - dipole) / (4 * np.pi * size**3)
    expected = [np.sum(velocity[:2] * np.exp(1j * m * theta) * volume, (1, 2, 3)) for m in orders]
    found = disc_induction(elements, 0.85, orders)[:, :, point, ring]
    assert found == pytest.approx(np.array(expected), rel=0.01)


@pytest.mark.parametrize("order", [1, 3, 8, 30])
def test_ring_potentials_solve_the_charged_disc(order):
    # The density r^m / sqrt(1 - r²) has the potential r^m, times this constant.
    steps = np.linspace(0, np.pi / 2, 601)
    edges, middle = np.sin(steps[::2]), steps[1::2]
    density = np.sin(middle) ** order / np.cos(middle)
    radius = np.sin(middle[[120, 200]])
    potential = ring_potentials(edges, radius, np.array([float(order)]))[0] @ density
    constant = np.pi / 4 * comb(2 * order, order) / 4**order
    assert potential == pytest.approx(constant * radius**order, rel=2e-3)


@pytest.mark.parametrize(
    ("j", "used"),
    [([0.55, 0.595, 0.7, 0.8, 0.9, 1.05], slice(1, 5)), ([0.1, 0.3, 0.7, 1.1, 1.35], slice(1, 4))],
)
def test_calibration_recovers_a_disc_from_the_near_points_alone(j, used):
    """They lie within 0.2 P/D of J 0.8, or are the nearest three."""
    curve = curve_of(DISC, np.array(j))
    spoiled = curve.kt + 0.05
    spoiled[used] = curve.kt[used]
    found, misfit = calibrate(DISC.elements, replace(curve, kt=spoiled), 0.8)
    assert (found.pitch_factor, found.lift_factor, found.drag) == pytest.approx((1.08, 0.7, 0.012))
    assert misfit < 1e-6
    for end in (used.start, used.stop - 1):
        kt = curve.kt + 0.01 * (np.arange(len(j)) == end)
        assert calibrate(DISC.elements, replace(curve, kt=kt), 0.8)[1] > 1e-3


def test_the_misfit_is_the_greater_relative_miss_of_thrust_and_torque():
    curve = curve_of(DISC)
    curve = replace(curve, kq=curve.kq * [1, 1.2, 0.8, 1.2, 1])
    disc, misfit = calibrate(DISC.elements, curve, 0.8)
    miss = curve_of(disc).kq - curve.kq
    assert misfit == pytest.approx(np.sqrt(np.mean(miss**2) / np.mean(curve.kq**2)))
    with pytest.raises(ModelError, match="fewer than 2 values"):
        calibrate(DISC.elements, curve_of(DISC, np.array([0.8, 0.801])), 0.8)


@pytest.mark.parametrize(
    ("pitch_factor", "j", "doubt", "words"),
    [
        (1.08, J, "", "from order 2 the reduced frequency"),  # k is 0.175 times the order
        (1.08, J, "no reason", "did not converge: no reason"),
        (1.08, J[:3], "", "extrapolated"),
        (1.4, J, "", "1.40 times the blade's pitch"),
    ],
)
def test_the_disc_reports_its_constants_and_its_doubts(pitch_factor, j, doubt, words):
    disc = Disc(Elements(CASE.propeller), pitch_factor, 0.7, 0.012)
    loads = nakatake_loads(CASE, replace(curve_of(disc, j), doubt=doubt))
    expected = {
        "pitch_factor": pitch_factor,
        "lift_factor": 0.7,
        "section_drag": 0.012,
        "misfit": 0,
    }
    assert loads.parameters == pytest.approx(expected, abs=1e-5)
    assert words in loads.warnings[0]
    assert loads.trusted_order == (1 if "frequency" in words else -1)
    assert loads.converged == (not doubt)


@pytest.mark.parametrize(
    ("j", "advances"), [(1.15, [0.7678, 0.851, 0.9342]), (0.1, [0, 0.074, 0.148])]
)
def test_the_panel_curve_spans_the_mean_advance_without_going_astern(monkeypatch, j, advances):
    def solve(j):
        return SimpleNamespace(j=j, kt=0.5 - j / 3, kq=j / 7, reason="" if j else "stalled")

    monkeypatch.setattr(nakatake, "Solver", lambda *_: SimpleNamespace(solve=solve))
    curve = panel_curve(replace(CASE, j=j))
    assert curve.j == pytest.approx(advances)
    assert np.array([curve.kt, curve.kq]) == pytest.approx(
        np.array([0.5 - curve.j / 3, curve.j / 7])
    )
    assert curve.doubt == ("" if advances[0] else "stalled")
