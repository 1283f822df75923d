"""Propellers against measurements, and against the laws that they must obey."""

from dataclasses import replace

import numpy as np
import pytest

from towlab.errors import LimitError, ModelError
from towlab.models.panels import flow, mesh
from towlab.models.panels.mesh import Grid
from towlab.models.panels.solver import Solver, open_water
from towlab.models.propeller.families import kaplan, scaled, wageningen_b
from towlab.models.propeller.geometry import Propeller, Stations, cartesian
from towlab.models.propeller.nozzle import nozzle_19a
from towlab.models.propeller.sections import section_form
from towlab.models.surrogates.series import built_in

pytestmark = pytest.mark.slow

KOYAMA = {0.5: (0.285, 0.0477), 0.7: (0.2, 0.036), 0.833: (0.146, 0.028), 0.9: (0.12, 0.0239)}
COARSE, TINY = Grid(20, 16, 40), Grid(14, 8, 30)


def loads(points):
    assert all(point.converged for point in points)
    return np.array([(point.kt_total, point.kq) for point in points])


def swept(propeller, skew, rake):
    span = (propeller.stations.radius - 0.2) / 0.8
    stations = propeller.stations._replace(skew=skew * span**2, rake=rake * span)
    return replace(propeller, stations=stations)


@pytest.fixture(scope="module")
def curve(p4119):
    return open_water(p4119, KOYAMA, reynolds=1e6)


def test_p4119_is_within_four_per_cent_of_koyama(curve):
    assert loads(curve) == pytest.approx(np.array(list(KOYAMA.values())), rel=0.04)
    efficiencies = [j * kt / (2 * np.pi * kq) for j, (kt, kq) in KOYAMA.items()]
    assert [point.eta for point in curve] == pytest.approx(efficiencies, rel=0.025)


def test_p4119_keeps_its_efficiency_at_light_load(p4119):
    """Koyama's fifth point, where the nose's suction matters most."""
    assert Solver(p4119, COARSE, 1e6).solve(1.1).eta == pytest.approx(0.562, rel=0.1)


def test_doubling_the_panels_moves_p4119_by_under_two_per_cent(p4119, curve):
    fine = open_water(p4119, [0.5, 0.9], Grid().refined(2**0.5), 1e6)
    assert len(fine[0].mesh.surface) > 1.95 * len(curve[0].mesh.surface)
    assert loads(fine) == pytest.approx(loads(curve[::3]), rel=0.02)


def test_p4119_circulation_follows_jessup(curve, data):
    table = data / "panels" / "jessup_1989_circulation.csv"
    radius, measured = np.loadtxt(table, delimiter=",", skiprows=1)[3:-4].T
    computed = np.interp(radius, curve[2].mesh.strips.radius, curve[2].circulation)
    assert computed / (np.pi * 0.833) == pytest.approx(measured, rel=0.15)


def test_bare_potential_flow_agrees_with_propan(p4119):
    """PROPAN 2020 on 4,352 panels, with a wake of the blade's pitch."""
    solver = Solver(p4119, reynolds=None)
    points = [solver.solve(j, wake_pitch=1.084) for j in (0.5, 0.833)]
    assert loads(points) == pytest.approx(np.array([[0.3014, 0.0421], [0.1557, 0.02558]]), rel=0.04)


def test_the_skewed_p4382_is_within_five_per_cent_of_boswell_at_its_design_point(data):
    table = np.loadtxt(data / "panels" / "dtmb4382_geometry.csv", delimiter=",", skiprows=1)
    propeller = Propeller(5, Stations(*table.T), section_form("naca66mod_a08"), 0.2)
    points = open_water(propeller, [0.889], reynolds=6.2e5)
    assert loads(points)[0] == pytest.approx([0.208, 0.0445], rel=0.05)


@pytest.mark.parametrize("member", [(4, 0.55, 1.0), (7, 0.65, 0.6)])
def test_b_series_screws_are_within_eight_per_cent_of_the_polynomials(member):
    advances = member[2] * np.array([0.4, 0.8])
    expected = built_in("wageningen_b").predict(np.array([[*member, j] for j in advances]))
    assert loads(open_water(wageningen_b(*member), advances)) == pytest.approx(expected, rel=0.08)


def test_ka4_70_in_19a_is_within_seven_per_cent_of_the_series_from_the_bollard_on():
    points = open_water(kaplan(4, 0.7, 1.4, nozzle_19a()), [0.0, 0.7])
    expected = built_in("ka4_70_19a").predict(np.array([[1.4, 0.0], [1.4, 0.7]]))
    assert loads(points) == pytest.approx(expected[:, 2:], rel=0.07)
    assert [point.kt_nozzle for point in points] == pytest.approx(expected[:, 1], abs=0.02)
    pull = points[0].kt_total / points[0].kq ** (2 / 3)
    assert pull == pytest.approx(0.866 / 0.0933 ** (2 / 3), rel=0.05)


def test_a_skewed_raked_blade_converges_with_the_grid(p4119):
    propeller = swept(scaled(p4119, 5, 0.75, 1.2), skew=50, rake=0.08)
    half, full = (open_water(propeller, [0.6, 0.9], Grid().refined(f)) for f in (0.5**0.5, 1))
    assert loads(half) == pytest.approx(loads(full), rel=0.02)


@pytest.mark.parametrize("seed", range(8))
def test_any_propeller_stays_below_the_actuator_disc(p4119, seed):
    rng = np.random.default_rng(seed)
    pitch = rng.uniform(0.7, 1.4)
    member = scaled(p4119, int(rng.integers(2, 8)), rng.uniform(0.45, 0.95), pitch)
    form = section_form(("naca16_a08", "naca4", "ogival", "naca65a010_a10")[seed % 4])
    propeller = replace(swept(member, rng.uniform(-10, 55), rng.uniform(-0.1, 0.15)), section=form)
    points = open_water(propeller, pitch * np.array([0.5, 0.75]), COARSE)
    assert np.all(np.diff(loads(points), axis=0) < 0)
    for point in points:
        ideal = 2 / (1 + np.sqrt(1 + 8 * point.kt / (np.pi * point.j**2)))
        assert 0.6 * ideal < point.eta < 0.95 * ideal


def test_efficiency_rises_with_reynolds_number_towards_the_inviscid(p4119):
    etas = [Solver(p4119, COARSE, re).solve(0.833).eta for re in (5e5, 5e6, 5e7, None)]
    assert np.all(np.diff(etas) > 0.005)


def test_the_slipstream_obeys_stokes_and_momentum_theory(curve):
    point, angles = curve[0], np.linspace(0, 2 * np.pi / 3, 60, endpoint=False)
    around = cartesian(0, 1, angles + np.pi / 2)
    # The stream tube through 0.7 R has contracted on its way.
    tubes = [np.interp(0.9, -edge[:, 0], np.hypot(*edge[:, 1:].T)) for edge in point.wake.nodes]
    radius = np.interp(0.7, point.mesh.radius, tubes)
    ahead, behind = (point.induced_velocity(cartesian(x, radius, angles)) for x in (0.3, -0.9))
    circulation = np.interp(0.7, point.mesh.strips.radius, point.circulation)
    assert np.vecdot(ahead, around).mean() == pytest.approx(0, abs=1e-3)
    swirl = 3 * circulation / (2 * np.pi * radius)
    assert np.vecdot(behind, around).mean() == pytest.approx(swirl, rel=0.03)
    jet = np.sqrt(0.5**2 + 2 * 3 * circulation - swirl**2)
    assert 0.5 - behind[:, 0].mean() == pytest.approx(jet, rel=0.08)
    assert np.isnan(point.induced_velocity(np.array([[0, 0, 0.05], [-50, 0, 0.3]]))).all()


def test_a_point_does_not_depend_on_those_before_it(p4119):
    alone, after = (open_water(p4119, js, TINY)[-1] for js in ([0.7], [0.0, 1.1, 0.7]))
    assert (alone.kt, alone.kq) == pytest.approx((after.kt, after.kq), rel=1e-10)


def test_an_unmet_kutta_condition_is_reported(p4119, monkeypatch):
    monkeypatch.setattr(flow, "_KUTTA_STEPS", 0)
    point = Solver(p4119, TINY).solve(0.5)
    assert not point.converged
    assert "Kutta" in point.reason


def test_pressures_that_contradict_the_circulation_are_reported(p4119, monkeypatch):
    monkeypatch.setattr(flow.Flow, "pressure", property(lambda self: 0 * self.potential))
    assert "circulation gives" in Solver(p4119, TINY).solve(0.5).reason


def test_going_astern_is_refused(p4119):
    with pytest.raises(ModelError, match="going ahead"):
        Solver(p4119, Grid(8, 6, 30)).solve(-0.1)


@pytest.mark.parametrize("nozzle", [None, nozzle_19a()])
def test_the_memory_check_counts_the_panels_that_are_built(nozzle):
    propeller = kaplan(4, 0.7, 1, nozzle)
    assert len(mesh.build_mesh(propeller, COARSE).surface) == COARSE.body_panels(bool(nozzle))
    with pytest.raises(LimitError, match="GiB of memory"):
        Solver(propeller, Grid(1000, 1000))


def test_a_rough_point_is_within_one_per_cent_of_the_settled_one(p4119):
    solver = Solver(p4119, TINY)
    rough, settled = ([solver.solve(j, rough=flag) for j in (0.5, 0.9)] for flag in (True, False))
    assert loads(rough) == pytest.approx(loads(settled), rel=0.01)
