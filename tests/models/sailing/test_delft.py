"""Each term of the Delft hull by itself. Expected values are the published rows, by hand."""

import numpy as np
import polars as pl
import pytest

from tests.models.sailing.boats import UNIFORM, loads, motion
from towlab.models.constants import GRAVITY
from towlab.models.sailing import published
from towlab.models.sailing.delft import DelftHull, DelftKeel
from towlab.models.sailing.frames import Frame
from towlab.models.sailing.motion import Environment, Motion

YD41 = (11.9, 3.18, 0.4, 6.05, 28.2, 6.05 / (0.56 * 11.9), 26.75, 0.542, 0.573)
CRUISER = (10.6, 3.05, 0.583, 7.324, 24.62, 1.245, 22.0)
KEEL = DelftKeel(volume=0.3, depth=0.91, total_draught=2.41)


def resistance(hull, speed, environment=UNIFORM, heel=0):
    return -hull.loads(motion(environment, speed=speed, heel=heel), Frame().at_rest)[:, 0]


def test_delft_hull_matches_the_worked_example_of_its_textbook():
    """Larsson, Eliasson and Orych, 5th edition, figs. 5.8, 5.18 and 5.22, at Fr 0.35."""
    hull, froude = DelftHull(*YD41), np.array([0.35, 0.35])
    upright, heeled = hull.residuary(froude, np.array([0, 20])) * 6.05 * 1025 * 9.81
    total = resistance(hull, 0.35 * np.sqrt(GRAVITY * 11.9), Environment(1025, 1e-6))

    assert upright == pytest.approx(394.9, rel=0.003)
    assert heeled - upright == pytest.approx(33, abs=1)
    assert total == pytest.approx(394.9 + 512.7, rel=0.003)


def test_the_keels_wave_resistance_by_hand():
    with_keel = DelftHull(*YD41, DelftKeel(volume=0.125, depth=0.85, total_draught=2.3))
    state = np.array([0.4]), np.zeros(1)
    added = with_keel.residuary(*state) - DelftHull(*YD41).residuary(*state)
    per_keel_volume = -0.03581 + 0.08649 * 2.3 / 3.18 + 0.00999 * 2.5 + 0.00017 * 48.4
    assert added == pytest.approx(per_keel_volume * 0.125 / 6.05)


def test_delft_hull_matches_the_towed_models(field):
    hulls = pl.read_csv(field / "delft_hulls" / "dsyhs_hydrostatics_model.csv")
    runs = pl.read_csv(field / "delft_hulls" / "dsyhs_upright_resistance_model.csv")
    errors = []
    for number, length, beam, draught, volume, plane, wetted, _, cm, lcb, lcf in hulls.iter_rows():
        centres = 0.5 - lcb / length, 0.5 - lcf / length
        hull = DelftHull(
            length, beam, draught, volume, wetted, cm * beam * draught, plane, *centres
        )
        froude = pl.col("v_ms") / np.sqrt(GRAVITY * length)
        towed = runs.filter(froude.is_between(0.34, 0.61), sysser=number, suspect=0)
        assert hull.unlike_the_series() == []
        if len(towed):
            found = resistance(hull, towed["v_ms"].to_numpy(), Environment(999, 1.08e-6))
            errors.extend(found / towed["rt_n"].to_numpy() - 1)
    # The regression's own median error in the residuary part is 3.6 %.
    assert len(errors) > 200
    assert np.median(np.abs(errors)) < 0.036


def residuary(hull, froude, heel=0.0):
    return hull.residuary(*np.broadcast_arrays(np.atleast_1d(froude), np.atleast_1d(heel)))


def test_upright_residuary_resistance_by_hand():
    form = (
        -0.5261 * 0.542
        - 0.2945 * 0.56
        + 0.2485 * 6.05 ** (2 / 3) / 26.75
        - 0.2428 * 3.18 / 11.9
        + 0.6293 * 0.542 / 0.573
        + 0.0081 * 7.95
        + 0.2086 * YD41[5] / (3.18 * 0.4)
    )
    expected = -0.0218 + form * 6.05 ** (1 / 3) / 11.9
    assert residuary(DelftHull(*YD41), 0.45) == pytest.approx(expected)


@pytest.mark.parametrize("heel", [-12, 30])
def test_the_hulls_resistance_due_to_heel_by_hand(heel):
    at_20 = -3.2715 + 0.1372 * 11.9 / 3.18 + 0.5547 * 7.95 + 0.0268 * 7.95**2
    at_20 += 1.0064 * 4.2 - 0.2026 * 4.2**2
    upright, heeled = residuary(DelftHull(*YD41), 0.45, [0, heel])
    assert heeled - upright == pytest.approx(at_20 / 1000 * 6 * np.radians(abs(heel)) ** 1.7)


@pytest.mark.parametrize(
    ("heel", "row"),
    [(0, (0, 0, 0, 0)), (20, (1.85, -1.2, -0.109, 5.364)), (-30, (12.334, -3.911, 0.024, 1.767))],
)
def test_friction_acts_on_the_heeled_wetted_area(heel, row):
    """At Fr 0.09 there is no residuary resistance."""
    area = 28.2 * (1 + np.dot(row, (1, 7.95, 7.95**2, YD41[5] / (3.18 * 0.4))) / 100)
    friction = 0.075 / (np.log10(0.7 * 11.9 / 1e-6) - 2) ** 2
    assert resistance(DelftHull(*YD41), 1.0, heel=heel) == pytest.approx(500 * area * friction)


@pytest.mark.parametrize("heel", [24, -24])
def test_the_keels_resistance_due_to_heel_by_hand(heel):
    with_keel, bare = DelftHull(*CRUISER, keel=KEEL), DelftHull(*CRUISER)
    upright, heeled = residuary(with_keel, 0.357, [0, heel]) - residuary(bare, 0.357, [0, heel])
    form = -3.5837 * 0.583 / 2.41 - 0.0518 * 3.05 / 0.583 + 0.5958 * 3.05 / 2.41
    form += 0.2055 * 10.6 / 7.324 ** (1 / 3)
    assert (heeled - upright) * 7.324 == pytest.approx(0.3 * form * 0.357**2 * np.radians(24))


@pytest.mark.parametrize(
    ("heel", "a", "b"),
    [
        (0, (3.7455, -3.6246, 0.0589, -0.0296), (1.2306, -0.7256)),
        (10, (4.4892, -4.8454, 0.0294, -0.0176), (1.4231, -1.2971)),
        (-20, (3.9592, -3.9804, 0.0283, -0.0075), (1.5450, -1.5622)),
        (30, (3.4891, -2.9577, 0.0250, -0.0272), (1.4744, -1.3499)),
        (50, (3.4891, -2.9577, 0.0250, -0.0272), (1.4744, -1.3499)),
    ],
)
@pytest.mark.parametrize(("keel", "span"), [(KEEL, 1.0), (None, 1.827)])
def test_the_effective_draught_by_hand(heel, a, b, keel, span):
    share = 0.583 / 2.41
    expected = 2.41 * np.dot(a, (share, share**2, 3.05 / 0.583, 0.7)) * (b[0] + b[1] * 0.35)
    draught = DelftHull(*CRUISER, keel=keel).effective_draught(span, 0.7)
    found = draught(np.array([0.35 * np.sqrt(GRAVITY * 10.6)]), np.array([heel]))
    assert found == pytest.approx(expected)


def test_the_effective_draught_stays_positive_at_any_speed():
    draught = DelftHull(*CRUISER, keel=KEEL).effective_draught(1.83, 0.7)
    at_the_edge, far_beyond = draught(np.array([0.6, 3]) * np.sqrt(GRAVITY * 10.6), np.full(2, 20))
    assert 0.9 * at_the_edge < far_beyond <= at_the_edge


def test_resistance_keeps_rising_beyond_the_tables():
    random, froude = np.random.default_rng(0), np.linspace(0.1, 3, 59)
    for _ in range(60):
        ranges = (0.15, 0.4), (2.5, 20), (0.5, 0.62), (0.6, 0.8), (0.6, 0.75), (0.49, 0.59)
        breadth, flatness, prismatic, midship, plane, lcb = (random.uniform(*r) for r in ranges)
        beam = 10 * breadth
        section = midship * beam**2 / flatness
        sizes = beam / flatness, 10 * prismatic * section, 8 * beam, section, 10 * plane * beam
        hull = DelftHull(10, beam, *sizes, lcb, lcb + 0.02, DelftKeel(0.2, 0.8, sizes[0] + 1.5))
        for heel in (0, 25, 60):
            assert np.all(residuary(hull, froude, heel) >= 0)
            found = resistance(hull, froude * np.sqrt(GRAVITY * 10), heel=heel)
            assert np.all(np.diff(found[froude > 0.7]) > 0)


def test_past_its_table_upright_resistance_grows_with_the_speed():
    edge, *beyond = residuary(DelftHull(*CRUISER), [0.75, 0.9, 1.5])
    assert beyond == pytest.approx([1.2 * edge, 2 * edge])


@pytest.mark.parametrize(
    ("keel", "froude", "heel", "named"),
    [
        (None, 0.74, 4, None),
        (None, 0.76, 0, "Froude number 0.76 is outside 0 to 0.75"),
        (KEEL, 0.61, 0, "Froude number 0.61 is outside 0 to 0.6"),
        (KEEL, 0.56, -6, "heeled Froude number 0.56 is outside 0 to 0.55"),
        (KEEL, 0.54, 34, None),
        (KEEL, 0.3, 36, "heel 36 is outside -35 to 35"),
    ],
)
def test_a_state_beyond_the_tables_is_named(keel, froude, heel, named):
    state = motion(speed=froude * np.sqrt(GRAVITY * 10.6), heel=heel)
    assert DelftHull(*CRUISER, keel=keel).excursions(state, Frame().at_rest).get(0) == named


def test_the_metacentre_of_a_parabolic_waterplane():
    # Its inertia is 4 L B³ / 105. Morrish puts the centre of buoyancy (0.25 + 0.3) / 3 m deep.
    hull = DelftHull(10, 3, 0.5, 6, 22, 1.1, waterplane_area=20)
    assert hull.metacentre == pytest.approx(4 * 10 * 27 / 105 / 6 - 0.55 / 3)


def test_a_hull_without_hydrostatics_takes_the_means_of_the_series():
    keys = "length", "beam", "draught", "volume", "wetted_area", "midship_area"
    body = {"name": "hull", "model": "delft_hull"} | dict(zip(keys, CRUISER, strict=False))
    curve = {"name": "gz", "model": "righting_arm", "heel": [10], "arm": [0.2]}
    stated = DelftHull(*CRUISER[:6], 0.68 * 10.6 * 3.05, 0.532, 0.554)
    fx, fy, fz, *_ = loads(body, beside=[curve], speed=4, leeway=30, heel=10)
    expected = resistance(stated, 4, heel=10)[0] * np.array([-np.sqrt(0.75), 0.5, 0])
    assert (fx, fy, fz) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize(
    ("table", "file"),
    [
        (published.UPRIGHT_RESISTANCE, "keuning_katgert_2008"),
        (published.HEELED_RESISTANCE, "keuning_sonnenberg_1998_heel20"),
        (published.KEEL_RESISTANCE, "keuning_sonnenberg_1998_keel"),
        (published.HEELED_WETTED_AREA, "keuning_sonnenberg_1998_wetted_area"),
    ],
)
def test_the_tables_are_the_published_ones(data, table, file):
    rows = pl.read_csv(data / "sailing" / f"{file}.csv", comment_prefix="#").to_numpy()
    assert np.array(table) == pytest.approx(rows[-len(table) :])


def test_the_usual_wetted_area_is_that_published_for_the_yd41():
    hull = DelftHull(*YD41)
    assert hull.usual_wetted_area == pytest.approx(hull.wetted_area, rel=0.03)


def test_the_series_wetted_area_by_hand():
    # B/Tc is 6, 0.65 / Cm is 0.95³, and volume times length is 64.
    hull = DelftHull(10, 3, 0.5, 6.4, 22, 1.5 * 0.65 / 0.95**3, 20)
    assert hull.usual_wetted_area == pytest.approx(2.996 * 0.95 * 8)


def test_the_metacentre_of_a_box():
    # Its waterplane's inertia gives BM = B² / (12 T), and its centre of buoyancy is half way down.
    assert DelftHull(10, 3, 0.6, 18, 42, 1.8, 30).metacentre == pytest.approx(1.25 - 0.3)


def test_each_form_parameter_outside_the_series_is_named():
    hull = DelftHull(20, 2.5, 1.25, 8, 40, 1.25, 64, lcb=0.45, lcf=0.62)
    assert not hull.is_monohull
    assert DelftHull(*CRUISER).is_monohull
    assert hull.unlike_the_series() == [
        "beam over length 0.125 is outside 0.17 to 0.37",
        "beam over draught 2 is outside 2.46 to 19.4",
        "volume^(1/3) over length 0.1 is outside 0.117 to 0.231",
        "volume^(2/3) over waterplane area 0.0625 is outside 0.078 to 0.265",
        "prismatic coefficient 0.32 is outside 0.52 to 0.6",
        "midship coefficient 0.4 is outside 0.645 to 0.791",
        "lcb 0.45 is outside 0.499 to 0.582",
        "lcf 0.62 is outside 0.517 to 0.595",
    ]


def test_the_keels_resistance_due_to_heel_is_rounded_near_upright():
    with_keel, bare = DelftHull(*CRUISER, keel=KEEL), DelftHull(*CRUISER)
    heels = [0, 1.5, 24]
    upright, slight, full = residuary(with_keel, 0.357, heels) - residuary(bare, 0.357, heels)
    assert (slight - upright) / (full - upright) == pytest.approx(np.tanh(0.75) / 16)


def test_the_resistance_is_horizontal_and_acts_at_the_hulls_origin():
    hull, pose = DelftHull(*CRUISER), Frame((1.5, 0.0, 0.0)).at_rest
    steady = motion(speed=3, leeway=10)
    heaving = Motion(UNIFORM, steady.values, climb=0.8)
    force = resistance(hull, 3) * [-np.cos(np.radians(10)), np.sin(np.radians(10)), 0]
    assert hull.loads(heaving, pose)[0] == pytest.approx([*force, 0, 0, 1.5 * force[1]])


def test_a_hull_takes_the_hydrostatics_that_it_states():
    keys = "length", "beam", "draught", "volume", "wetted_area", "midship_area", "waterplane_area"
    body = dict(zip((*keys, "lcb", "lcf"), YD41, strict=True))
    body |= {"name": "hull", "model": "delft_hull", "keel": vars(KEEL)}
    curve = {"name": "gz", "model": "righting_arm", "heel": [10], "arm": [0.2]}
    expected = resistance(DelftHull(*YD41, KEEL), 4, heel=10)
    assert -loads(body, beside=[curve], speed=4, heel=10)[0] == pytest.approx(expected)
