"""Soft sails in a uniform wind of 10 m/s, whose dynamic pressure is 60 Pa."""

import numpy as np
import polars as pl
import pytest

from tests.models.sailing.boats import built, loads, motion
from towlab.models.sailing import published
from towlab.models.sailing.motion import Environment
from towlab.models.sailing.sails import hazen_sail

SAIL = {"area": 20, "centre": [0, 5], "awa": [20, 180], "cl": [1.2, 1.2], "cd": [0.1, 0.1]}
RIG = {"name": "rig", "model": "soft_sails", "sails": [SAIL], "span": 10}


def orc(**areas):
    sails = [{"orc": kind, "area": area, "centre": [0, 5]} for kind, area in areas.items()]
    return RIG | {"sails": sails}


def lift_and_drag(rig, awa, flat=1):
    """As areas, for a boat at rest."""
    fx, fy = loads(rig, tws=10, twa=awa, flat=flat, reef=1)[:2] / 60
    sin, cos = np.sin(np.radians(awa)), np.cos(np.radians(awa))
    return fx * sin - fy * cos, -fx * cos - fy * sin


def test_flat_and_reef_follow_kerwin():
    fx, fy, _, mx, _, _ = loads(RIG, tws=10, twa=90, flat=0.7, reef=0.8) / (60 * 20)
    assert fx == pytest.approx(1.2 * 0.7 * 0.64)
    induced = (1.2 * 0.7) ** 2 * (20 / (np.pi * 11**2) + 0.005)
    assert -fy == pytest.approx(0.64 * (0.1 + induced))
    assert mx / -fy == pytest.approx(5 * 0.8)


def test_mottas_drag_is_flat_times_the_greatest():
    rig = {key: value for key, value in RIG.items() if key != "span"} | {"drag_model": "flat"}
    assert -loads(rig, tws=10, twa=90, flat=0.7, reef=1)[1] == pytest.approx(60 * 20 * 0.07)


def test_hazens_sails_add_by_area():
    sails = [
        {"hazen": "main", "area": 30, "centre": [0, 6]},
        {"hazen": "jib", "area": 20, "centre": [0, 6]},
    ]
    fx, fy = loads(RIG | {"sails": sails}, tws=10, twa=50, flat=1, reef=1)[:2] / 60
    lift = fx * np.sin(np.radians(50)) - fy * np.cos(np.radians(50))
    assert lift == pytest.approx(30 * 1.5 + 20 * 0.5)


def test_a_sail_outside_its_table_is_named():
    state = motion(tws=10, twa=np.array([15, 90, 180]), flat=1, reef=1)
    assert built(RIG).excursions(state) == {0: "rig: apparent wind angle 15 is outside 20 to 180"}


@pytest.mark.parametrize(("awa", "span"), [(22, 11.5), (27, 11.5), (50, 10), (90, 10)])
def test_close_hauled_the_freeboard_adds_to_the_span(awa, span):
    rig = RIG | {"freeboard": 1.5, "reference_area": 16}
    expected = 2 + 24**2 * (1 / (np.pi * (1.1 * span) ** 2) + 0.005 / 16)
    assert lift_and_drag(rig, awa) == pytest.approx((24, expected))


@pytest.mark.parametrize(
    ("kind", "awa", "cl", "cd", "kpp"),
    [
        ("main", 28, 1.42681, 0.02586, 0.01379),
        ("main", 150, 0.38793, 1.31578, 0.01379),
        ("spinnaker", 75, 1.08, 0.5328, 0.02639),
        ("spinnaker", 130, 0.612, 0.6732, 0.02639),
    ],
)
def test_an_orc_sail_has_its_published_coefficients(kind, awa, cl, cd, kpp):
    lift = 0.8 * cl
    drag = cd + lift**2 * (kpp + 30 / (np.pi * 11**2))
    assert lift_and_drag(orc(**{kind: 30}), awa, 0.8) == pytest.approx((30 * lift, 30 * drag))


def test_orc_main_and_jib_share_the_effective_height_and_keep_their_own_viscous_drag():
    lift = 30 * 1.38319 + 20 * 1.25
    viscous = 30 * (0.11302 + 0.01379 * 1.38319**2) + 20 * (0.35 + 0.016 * 1.25**2)
    induced = lift**2 / (np.pi * (0.844 * 1.1 * 11.5) ** 2)
    rig = orc(main=30, jib=20) | {"freeboard": 1.5}
    assert lift_and_drag(rig, 60) == pytest.approx((lift, viscous + induced))


def test_the_orcs_effective_height_peaks_close_hauled():
    drag = 20 * (0.031 + 0.016 * 1.475**2) + 29.5**2 / (np.pi * (1.4513 * 11) ** 2)
    assert lift_and_drag(orc(jib=20), 20) == pytest.approx((29.5, drag))


def test_the_orcs_tables_are_the_published_ones(data):
    rows = pl.read_csv(data / "sailing" / "sail_coefficients_orc.csv", comment_prefix="#")
    for kind, table in published.ORC_SAILS.items():
        sail = rows.filter(sail=kind)
        assert sail.select("awa", "cl", "cd").rows() == list(table)
        assert sail["kpp"][0] == published.ORC_DRAG_RISE[kind]


@pytest.mark.parametrize(
    ("rig", "twist"), [(orc(main=30), 0.203), (RIG, 0), (RIG | {"twist": 0.4}, 0.4)]
)
def test_flattening_lowers_the_centre_of_effort(rig, twist):
    _, fy, _, mx, _, _ = loads(rig, tws=10, twa=40, flat=0.6, reef=0.9)
    assert mx / -fy == pytest.approx(5 * 0.9 * (1 - 0.4 * twist))


@pytest.mark.parametrize(("rig", "cl", "felt"), [(RIG, 1.2, 24), (orc(main=20), 1.26724, 15.2)])
def test_heel_spills_the_wind_abeam(rig, cl, felt):
    """The ORC's sails feel (24 + 10 (24 / 30)²) / 2 = 15.2° of it."""
    drive = loads(rig, tws=10, twa=90, heel=24, flat=1, reef=1)[0]
    assert drive == pytest.approx(60 * 20 * cl * np.cos(np.radians(felt)) ** 2)


def test_the_centre_of_effort_is_the_mean_by_force():
    other = SAIL | {"area": 10, "centre": [3, 8], "cl": [0.6] * 2, "cd": [0.05] * 2}
    fx, fy, _, _, my, mz = loads(RIG | {"sails": [SAIL, other]}, tws=10, twa=90, flat=1, reef=1)
    assert (mz / fy, my / fx) == pytest.approx((0.6, 5.6))


def test_the_centre_of_effort_follows_the_wind_angle():
    moving = {"orc": "main", "area": 20, "awa": [30, 90, 150]}
    rig = RIG | {"sails": [moving | {"centre": [[-2, 5], [-1, -1.5, 4], [0, -2, 4]]}]}
    for awa, centre in ((20, [-2, 0, 5]), (90, [-1, -1.5, 4]), (170, [0, -2, 4])):
        found = loads(rig, tws=10, twa=awa, flat=1, reef=1)
        assert found[3:] == pytest.approx(np.cross(centre, found[:3]))


def test_beyond_its_table_a_sail_luffs_and_its_drag_stays_positive():
    sail = SAIL | {"awa": [30, 60, 90], "cl": [1.5, 1.2, 0.6], "cd": [0.1, 0.3, 0.05]}
    rig = RIG | {"sails": [sail]}
    lift, drag = np.transpose([lift_and_drag(rig, awa) for awa in (0, 15, 30, 100, 180)])
    assert lift[[0, 2]] == pytest.approx([0, 30], abs=1e-9)
    assert 0 < lift[1] < 30
    assert 0 < lift[4] == pytest.approx(lift[3])
    assert np.all(drag >= 0)


def test_hazens_sails_have_his_published_coefficients(data):
    rows = pl.read_csv(data / "sailing" / "sail_coefficients_hazen.csv", comment_prefix="#")
    for (kind,), table in rows.partition_by("sail", as_dict=True).items():
        sail = hazen_sail(kind, 20, (0, 5))
        head_to_wind = (0, 0, table["cd_viscous"][0])
        found = list(zip(sail.awa, sail.lift, sail.drag, strict=True))
        assert found == [head_to_wind, *table.drop("sail").rows()]


def test_on_the_other_side_the_loads_are_mirrored():
    sail = SAIL | {"cl": [1.4, 0.3], "cd": [0.1, 0.9], "centre": [[-2, -0.5, 5], [-1, -1.5, 4]]}
    port, starboard = (
        loads(RIG | {"sails": [sail]}, tws=10, twa=twa, flat=0.8, reef=0.9) for twa in (55, -55)
    )
    assert starboard == pytest.approx(port * [1, -1, 1, -1, 1, -1])


def test_mottas_drag_scales_the_induced_drag_with_flat_too():
    full = 2 + 24**2 * (1 / (np.pi * 11**2) + 0.005 / 20)
    assert lift_and_drag(RIG | {"drag_model": "flat"}, 65, 0.7) == pytest.approx((16.8, 0.7 * full))


def test_sails_without_their_own_drag_rise_share_the_separation_drag():
    sails = [SAIL, SAIL | {"area": 15, "cl": [0.8] * 2}, *orc(main=30)["sails"]]
    main = 30 * 1.38319
    drag = 3.5 + 0.005 * 36**2 / 35 + 30 * 0.11302 + 0.01379 * main**2 / 30
    drag += (36 + main) ** 2 / (np.pi * 11**2)
    assert lift_and_drag(RIG | {"sails": sails}, 60) == pytest.approx((36 + main, drag))


def test_the_wind_is_taken_at_the_reefed_centre_of_area():
    high = SAIL | {"area": 60, "centre": [2, 9]}
    body = built(RIG | {"sails": [SAIL, high], "position": [1, 0, 1.3]}).bodies[0]
    sheared = Environment(1000, 1e-6, 1.2, wind_exponent=0.2)
    state = motion(sheared, spin=(0, 0, 0.4), tws=10, twa=90, flat=1, reef=0.7)
    # The centre is 2.5 m ahead of the origin and 1.3 + 0.7 x 8 m up.
    wind = 10 * 0.69**0.2 + 0.4 * 2.5
    drive = body.forces.loads(state, body.frame.at_rest)[0, 0]
    assert drive == pytest.approx(0.6 * wind**2 * 0.49 * 80 * 1.2)
    middle, span = body.forces.lifting_line(state, body.frame.at_rest)
    assert (*middle[0], *span) == pytest.approx((2.5, 0, 1.3 + 3.5, 7.7))


@pytest.mark.parametrize(("heel", "felt"), [(-24, 15.2), (45, 33.75)])
def test_the_orcs_heel_is_the_same_to_windward(heel, felt):
    drive = loads(orc(main=20), tws=10, twa=90, heel=heel, flat=1, reef=1)[0]
    assert drive == pytest.approx(60 * 20 * 1.26724 * np.cos(np.radians(felt)) ** 2)


def test_above_its_table_a_sail_goes_on_straight_for_ten_degrees():
    sail = SAIL | {"awa": [30, 90], "cl": [1.5, 0.9], "cd": [0.1, 0.4]}
    rig = RIG | {"sails": [sail], "span": None, "drag_model": "flat"}
    assert lift_and_drag(rig, 140) == pytest.approx((16, 9))
    assert lift_and_drag(rig, 0) == pytest.approx((0, 2))


def test_a_wind_from_the_lee_is_folded_into_the_table():
    rig = RIG | {"sails": [SAIL | {"awa": [20, 170]}]}
    state = motion(tws=10, twa=np.array([-30, 195, 185]), flat=1, reef=1)
    assert built(rig).excursions(state) == {2: "rig: apparent wind angle 175 is outside 20 to 170"}


def test_the_orcs_effective_height_is_that_of_its_figure():
    """Figure 5.14 of the 2023 edition, from a public tracing, at every 5° from head to wind."""
    traced = [1, 1.195, 1.35, 1.433, 1.4513, 1.365, 1.248, 1.133, 1.028, 0.948, 0.899, 0.868]
    traced += [0.844, 0.825, 0.81, 0.802, 0.8, 0.8, 0.8]
    body = built(orc(main=30, jib=20)).bodies[0]
    state = motion(tws=10, twa=np.arange(0, 91, 5), flat=1, reef=1)
    assert body.forces.lifting_line(state, body.frame.at_rest)[1] / 11 == pytest.approx(traced)
