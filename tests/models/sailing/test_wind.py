import numpy as np
import polars as pl
import pytest
from scipy.spatial.transform import Rotation

from tests.models.sailing.boats import motion
from towlab.models.sailing.motion import Environment, Motion, angle_off_bow, magnitude

SEA = Environment(1025, 1.2e-6, wind_exponent=0.11, wind_height=10)


@pytest.mark.parametrize(
    ("sails", "knots", "degrees"), [("spinnaker", 0.002, 0.02), ("jib", 0.08, 0.4)]
)
def test_wind_triangle_matches_mottas_gs43(data, sails, knots, degrees):
    table = pl.read_csv(data / "sailing" / "gs43_polar.csv", comment_prefix="#")
    rows = table.filter(pl.col("sails") == sails).drop("sails").to_numpy()
    tws, twa, aws, awa, speed, leeway = rows.T

    reported = SEA.apparent_wind(tws, twa, speed, 8.5)
    flow = motion(SEA, tws=tws, twa=twa, speed=speed, leeway=leeway).air_flow(np.array([0, 0, 8.5]))
    met_by_the_sails = magnitude(flow), angle_off_bow(flow) + leeway

    assert len(rows) > 100
    for found_speed, found_angle in (reported, met_by_the_sails):
        assert found_speed == pytest.approx(aws, abs=knots)
        assert found_angle == pytest.approx(awa, abs=degrees)


def test_heel_lowers_the_masthead_and_spills_the_cross_wind():
    flow = motion(SEA, tws=8, twa=90, heel=60).air_flow(np.array([0, 0, 10.0]))[0]
    at_five_metres = 8 * 0.5**0.11
    assert flow == pytest.approx(at_five_metres * np.array([0, -0.5, np.sqrt(0.75)]))


def test_rolling_to_leeward_eases_the_wind_aloft():
    flow = motion(tws=8, twa=90, spin=(0.2, 0, 0)).air_flow(np.array([0, 0, 10.0]))[0]
    assert flow == pytest.approx([0, -6, 0])


def test_a_point_of_a_moving_boat_meets_wind_and_water():
    state = {
        "speed": 3.7,
        "leeway": 4,
        "heel": 17,
        "pitch": -6,
        "sinkage": 0.3,
        "tws": 8,
        "twa": 52,
    }
    spin, point = np.array([0.05, -0.03, 0.08]), np.array([1.3, -0.4, 7])
    environment = Environment(1025, 1.2e-6, wind_exponent=0.14, wind_height=15)
    moving = Motion(environment, motion(**state).values, spin[None], climb=0.25)
    attitude = Rotation.from_euler("YX", [-6, 17], degrees=True)
    course, source = Rotation.from_euler("Z", [[-4], [48]], degrees=True).apply([1, 0, 0])
    height = attitude.apply(point)[2] - 0.3
    water = -attitude.inv().apply(3.7 * course + [0, 0, 0.25]) - np.cross(spin, point)
    wind = -attitude.inv().apply(8 * (height / 15) ** 0.14 * source)

    assert moving.height(point) == pytest.approx(height)
    assert moving.water_flow(point)[0] == pytest.approx(water)
    assert moving.air_flow(point)[0] == pytest.approx(water + wind)


@pytest.mark.parametrize("angle", [-80, 0, 35, 180, 200, 260])
def test_the_wind_angle_runs_on_through_a_dead_run(angle):
    assert angle_off_bow(motion(tws=5, twa=angle).air_flow(np.zeros(3))) == pytest.approx(angle)
