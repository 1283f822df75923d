"""Cavitation and stress of a design, with set loads in the panel solver's place."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from tests.analysis.propeller.design.stand_ins import spec
from tests.models.design.tug import POINT, tug
from towlab.analysis.propeller.common.spec import PanelSpec
from towlab.analysis.propeller.design import inspection
from towlab.analysis.propeller.design.family import Family
from towlab.analysis.propeller.design.inspection import Inspector, face_warnings
from towlab.models.panels.loading import Service
from towlab.models.propeller import families

SHAPE = POINT | {"j": 0.6}


def loading(j=0.6):
    def stress(service, density):
        assert service == Service(2.3, 3.7, 1021, 187e3)
        return density * np.array([5e3, 4e3]), density * np.array([7e3, 6e3])

    return SimpleNamespace(
        angles=np.zeros(1),
        stress_radii=(0.2, 0.6),
        stress=stress,
        inception=lambda: (np.array([[j], [3 - j]]), np.array([[0.4], [0.9]])),
        cavitation_margin=lambda _: (np.array([[0.7], [-0.15]]), None),
    )


@pytest.fixture
def inspector(monkeypatch):
    solver = SimpleNamespace(solve=lambda j, **_: SimpleNamespace(j=j, converged=j < 0.75))
    monkeypatch.setattr(Inspector, "_solver", lambda *_: solver)
    monkeypatch.setattr(inspection, "steady_loading", lambda point, *_: loading(point.j))
    return lambda **keys: Inspector(spec(**keys), None, tug().ship, None)


def test_the_row_has_the_lesser_margin_and_both_mean_stresses(inspector):
    expected = {"cavitation_margin": -0.15, "root_stress": 41.5e6, "outer_stress": 33.2e6}
    own = inspector(strength={"material": "manganese_bronze"})
    assert own.columns(SHAPE) == pytest.approx(expected)


def test_limits_are_those_stated_or_one_per_cent_above_the_base_design(inspector):
    own = inspector(
        cavitation={"margin": -0.25},
        strength={"allowable_stress": 38.2e6},
        finishing={"hold": ["cavitation", "stress"]},
    )
    stated, held = own.limiter(), own.limiter(SHAPE)
    assert [(n.name, n.unit, n.shown(n.most)) for n in stated.limits] == [
        ("cavitation", "-", -0.25),
        ("stress", "Pa", 38.2e6),
    ]
    assert stated.usage(SHAPE)["cavitation"] == pytest.approx([0.24, 0.92])
    assert stated.usage(SHAPE)["stress"] == pytest.approx([38 / 38.2, 30.4 / 38.2])
    assert [limit.most for limit in held.limits] == pytest.approx([1.1615, 38.2e6])
    assert inspector(strength={"constrain": False}).limiter() is None


@pytest.mark.parametrize(("j", "advances"), [(0.6, [0.42, 0.51, 0.6, 0.69]), (0.0, [0, 0.2, 0.4])])
def test_the_bucket_holds_the_converged_points_around_the_design(inspector, j, advances):
    bucket = inspector().tables(SHAPE | {"j": j})["bucket"]
    assert bucket["j"].to_list() == pytest.approx(advances)
    assert bucket["sigma_face"].to_list() == pytest.approx(advances)


def test_in_a_wake_the_advance_ratio_is_that_of_the_ship(monkeypatch):
    def panel_loads(case, grid, reynolds, nose_suction):
        return SimpleNamespace(converged=True, revolution=(*case, reynolds, nose_suction))

    monkeypatch.setattr(inspection, "Case", lambda *given: given[1:])
    monkeypatch.setattr(inspection, "panel_loads", panel_loads)
    wake = SimpleNamespace(scaled_to=lambda *to: SimpleNamespace(to=to, resolved=17))
    settings = PanelSpec(name="a", kind="a", family="ka", reynolds=3e7, nose_suction=0.6)
    family = SimpleNamespace(propeller=lambda _: SimpleNamespace(hub_ratio=0.18), settings=settings)
    scaled, *rest = Inspector(spec(), family, tug().ship, wake).loading(SHAPE)
    assert (*scaled.to, *rest) == pytest.approx((0.23, 0.18, 0.6 / 0.77, 12, 3e7, 0.6))


def test_a_family_refines_the_grid_of_its_own_series(monkeypatch):
    monkeypatch.setattr(PanelSpec, "solver", lambda self, _: self.grid.refine)
    settings = PanelSpec(name="a", kind="a", family="ka", grid={"refine": 0.6})
    assert Family(None, settings)._solver(None, 1.5) == pytest.approx(0.9)


def test_a_family_reports_the_solvers_points_and_its_first_failure(monkeypatch):
    def solve(j):
        return SimpleNamespace(
            **{"kt": 0.5 - j, "kt_nozzle": 0.1 * j, "kq": 0.04, "lowest_pressure": (-3 * j, 0.8)},
            converged=j < 0.4,
            reason="" if j < 0.4 else f"lost at {j}",
        )

    points = "towlab.analysis.propeller.common.points.point_row"
    monkeypatch.setattr(points, lambda point: {"extrapolated": point.converged})
    monkeypatch.setattr(Family, "propeller", lambda *_: None)
    monkeypatch.setattr(Family, "_solver", lambda *_: SimpleNamespace(solve=solve))
    found = Family(None).solve(SHAPE, np.array([0.3, 0.5, 0.7]))
    assert [*found.coefficients[0], found.lowest_cp[0]] == pytest.approx([0.2, 0.03, 0.04, -0.9])
    assert np.isnan(found.coefficients[1:]).all()
    assert (found.reason, found.extrapolated) == ("lost at 0.5", True)


# A peak that is 40 % too low uses 0.6 of the pressure margin where the true one uses all of it.
@pytest.mark.parametrize(("margin", "warns"), [(0.39, True), (0.41, False), (-0.1, False)])
def test_a_face_margin_within_the_error_of_the_grid_warns(margin, warns):
    assert bool(list(face_warnings(pl.DataFrame({"face_margin": [0.9, margin]})))) == warns


def test_a_member_of_a_family_takes_its_size_and_its_perturbations():
    family = Family(families.wageningen_b)
    plain, steeper = family.propeller(SHAPE), family.propeller(SHAPE | {"k_pitch": 0.7})
    sizes = steeper.blades, steeper.diameter, steeper.area_ratio, steeper.pitch_ratio
    assert sizes == pytest.approx((5, 2.3, 0.75, 1.15), rel=0.01)
    tip = steeper.stations.pitch[-1] / plain.stations.pitch[-1] - 1
    root = steeper.stations.pitch[0] / plain.stations.pitch[0] - 1
    assert tip > 0
    assert root == pytest.approx(-0.7 * families.PERTURBATIONS["pitch"])
