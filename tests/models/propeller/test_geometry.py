from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from towlab.analysis.propeller.common.shapes import write_stl
from towlab.analysis.propeller.common.stored import geometry_table, propeller_from_series
from towlab.errors import ModelError
from towlab.models.propeller import storage
from towlab.models.propeller.families import PERTURBATIONS, kaplan, perturbed, scaled, wageningen_b
from towlab.models.propeller.nozzle import Nozzle, nozzle_19a
from towlab.models.propeller.sections import section_form
from towlab.schemas.data import SeriesData


def changed(propeller, **distributions):
    return replace(propeller, stations=propeller.stations._replace(**distributions))


def as_series(table, **model):
    model = {"blades": 3, "section": "naca66mod_a08"} | model
    return SeriesData("blade", "propeller_geometry", "tank", table, model)


def stl_triangles(propeller, path):
    write_stl(propeller, path)
    facet = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    facets = np.frombuffer(path.read_bytes(), facet, offset=84)
    assert len(facets) == int.from_bytes(path.read_bytes()[80:84], "little")
    return facets["corners"].astype(float)


def test_sections_lie_on_a_helix_with_skew_and_rake(p4119):
    ones = np.ones_like(p4119.stations.radius)
    propeller = changed(p4119, skew=30 * ones, rake=0.05 * ones)
    x, angle = (row[0] for row in propeller.wrap(np.array([0.7]), np.array([0.0, 1.0]), 0))
    assert np.hypot(np.diff(x), 0.35 * np.diff(angle)) == pytest.approx(0.4622)
    assert 2 * np.pi * np.diff(x) / np.diff(angle) == pytest.approx(1.0839)
    assert np.degrees(angle.mean()) == pytest.approx(-30)
    assert x.mean() == pytest.approx(-0.05 - 1.0839 * 30 / 360)


@pytest.mark.parametrize("build", [wageningen_b, kaplan])
@pytest.mark.parametrize("blades", [3, 4, 7])
def test_series_propellers_have_their_stated_particulars(build, blades):
    propeller = build(blades, 0.65, 1.1)
    assert propeller.area_ratio == pytest.approx(0.65, rel=0.03)
    assert propeller.pitch_ratio == pytest.approx(1.1)


def test_the_b_series_has_a_flat_face_on_its_raked_pitch_line():
    x, angle = wageningen_b(4, 0.7, 1).wrap(np.array([0.8]), np.linspace(0.05, 0.3, 5), -1)
    assert x - angle / (2 * np.pi) == pytest.approx(-0.4 * np.tan(np.radians(15)), abs=3e-5)


def test_scaling_meets_the_new_particulars_and_keeps_the_thickness(p4119):
    child = scaled(p4119, 5, 0.8, 1.3)
    assert (child.blades, child.area_ratio, child.pitch_ratio) == pytest.approx((5, 0.8, 1.3))
    assert child.at(0.7).thickness * child.at(0.7).chord == pytest.approx(0.05418 * 0.4622)


@pytest.mark.parametrize("name", PERTURBATIONS)
def test_a_perturbation_moves_its_distribution_but_not_the_particulars(p4119, name):
    less, same, more = (perturbed(p4119, {name: k}) for k in (-1, 0, 1))
    assert np.array(same.stations) == pytest.approx(np.array(p4119.stations))
    assert np.all(np.diff([getattr(p.at(0.9), name)[0] for p in (less, same, more)]) > 0)
    assert (more.area_ratio, more.pitch_ratio) == pytest.approx((p4119.area_ratio, 1.0839))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda p: changed(p, chord=-p.stations.chord), "chord is -0.32 at r/R 0.2"),
        (lambda p: changed(p, thickness=100 * p.stations.thickness), "thickness is 20.55"),
        (lambda p: changed(p, pitch=p.stations.pitch * np.nan), "pitch is missing"),
        (lambda p: changed(p, radius=p.stations.radius / 2), "to the tip"),
        (lambda p: replace(p, blades=12), "blades touch or overlap at r/R 0.20"),
        (lambda p: replace(p, hub_ratio=0.05), "hub ratio of 0.05"),
        (lambda p: kaplan(3, 1.0, 1.4, nozzle_19a(0.2)), "reaches the end of the nozzle"),
        (lambda p: wageningen_b(9, 0.7, 1), "2 to 7 blades"),
        (lambda p: perturbed(p, {"pitsh": 1}), 'Did you mean "pitch"'),
        (lambda p: section_form("naca66mod_08"), 'Did you mean "naca66mod_a08"'),
        (lambda p: Nozzle(np.linspace(0, 1, 5), np.ones(5), np.ones(5)), "outer one outside"),
    ],
)
def test_impossible_geometry_is_refused_with_its_cause(p4119, make, message):
    with pytest.raises(ModelError, match=message):
        make(p4119)


def test_arrays_restore_the_same_propeller():
    propeller = replace(kaplan(4, 0.7, 1, nozzle_19a(0.6)), left_handed=True, diameter=2.5)
    arrays = storage.to_arrays(propeller)
    restored = storage.from_arrays(arrays)
    assert (restored.diameter, restored.left_handed, restored.nozzle.length_ratio) == (2.5, 1, 0.6)
    np.testing.assert_equal(storage.to_arrays(restored), arrays)


def test_a_series_may_be_unsorted_and_lack_the_tip_thickness(p4119):
    tipless = pl.when(pl.col("chord_ratio") > 0).then("thickness_ratio")
    table = geometry_table(p4119).with_columns(tipless).reverse().drop("skew", "rake_ratio")
    propeller, warnings = propeller_from_series(as_series(table, rotation="left"))
    radius = np.linspace(0.2, 0.999, 30)
    assert np.array(propeller.at(radius)) == pytest.approx(np.array(p4119.at(radius)))
    assert propeller.left_handed
    assert not warnings


def test_what_is_assumed_about_a_series_is_told(p4119):
    table = geometry_table(p4119).head(-3).drop("camber_ratio")
    propeller, warnings = propeller_from_series(as_series(table, section=""))
    assert propeller.area_ratio == pytest.approx(p4119.area_ratio, rel=0.005)
    for warning, words in zip(warnings, ("no section", "no camber", "to the tip"), strict=True):
        assert words in warning
    with pytest.raises(ModelError, match='series "blade": it has no thickness_ratio'):
        propeller_from_series(as_series(table.drop("thickness_ratio")))


@pytest.mark.parametrize(("left_handed", "ducted"), [(False, True), (True, False)])
def test_stl_shells_are_closed_and_face_outward(p4119, tmp_path, left_handed, ducted):
    propeller = kaplan(4, 0.7, 1, nozzle_19a()) if ducted else p4119
    triangles = stl_triangles(replace(propeller, left_handed=left_handed), tmp_path / "p.stl")
    corners = np.unique(triangles.reshape(-1, 3) + 0.0, axis=0, return_inverse=True)[1]
    starts, ends = corners.reshape(-1, 3), np.roll(corners.reshape(-1, 3), 1, axis=1)
    edges = list(zip(starts.ravel().tolist(), ends.ravel().tolist(), strict=True))
    assert sorted(edges) == sorted((end, start) for start, end in edges)
    assert np.linalg.det(triangles).sum() > 0


def test_a_blade_in_the_stl_has_the_volume_of_its_sections(p4119, tmp_path):
    three, two = (
        np.linalg.det(stl_triangles(replace(p4119, blades=z), tmp_path / "p.stl")).sum() / 6
        for z in (3, 2)
    )
    given = p4119.stations
    # The area of NACA 66 (modified) is 0.72 t c; thinning its tail takes 0.013 away.
    areas = 0.707 * given.thickness * given.chord**2
    assert three - two == pytest.approx(np.trapezoid(areas, given.radius / 2) * 0.3048**3, rel=0.02)
