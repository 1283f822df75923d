"""Motions in time that have a closed form."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.models.sailing.boats import formula_boat
from towlab.models.sailing.pid import Pid
from towlab.models.sailing.rigid_body import RigidBody, position_rate, to_body_velocity
from towlab.models.sailing.simulation import Loop, Simulation, WindChange

START = {"speed": 3.0, "leeway": 4.0, "heel": 0.0, "pitch": 0.0, "sinkage": 0.07}
START |= {"tws": 6.0, "twa": 50.0, "control": 0.3}
TIMES = np.linspace(0, 1.5, 7)


def sail(function=lambda v: {}, free=(), damping=(0,) * 6, start=None, times=TIMES, **keys):
    body = RigidBody(np.diag([100.0, 100, 100, 70, 130, 160]), np.zeros((6, 6)), free)
    start = START | (start or {})
    return Simulation(formula_boat(function), body, start, np.array(damping), **keys).run(times)


def test_the_velocities_are_the_rates_of_the_position():
    position, velocity = (
        np.array([0, 0, 0, 0.4, -0.3, 0.9]),
        np.array([3, -0.4, 0.2, 0.5, 0.7, -0.6]),
    )
    before, now, after = (
        Rotation.from_euler("ZYX", (position + step * velocity)[:2:-1]) for step in (-1e-5, 0, 1e-5)
    )
    over_earth = Rotation.from_euler("Z", 0.9).apply(velocity[:3])
    spin = (before.inv() * after).as_rotvec() / 2e-5
    assert position_rate(position, velocity) == pytest.approx([*over_earth, *velocity[3:]])
    assert to_body_velocity(position) @ velocity == pytest.approx(
        [*now.inv().apply(over_earth), *spin]
    )


def test_a_boat_without_loads_keeps_its_course_through_a_gust_and_a_shift():
    wind = [WindChange(0.25, 0.75, 2.4, -8, passes=True), WindChange(0.5, 0.75, -1.2, 20, False)]
    start = {"heel": 12.0, "pitch": -3.0}
    run = sail(free=[0, 1], start=start, wind=wind)
    gust, shift = np.array([[0, 0, 0.75, 0.75, 0, 0, 0], [0, 0, 0, 0.25, 0.75, 1, 1]])
    expected = START | start | {"time": TIMES, "course": 50, "yaw_rate": 0}
    expected |= {"x": 3 * TIMES * np.cos(np.radians(50)), "y": -3 * TIMES * np.sin(np.radians(50))}
    expected |= {"tws": 6 + 2.4 * gust - 1.2 * shift, "twa": 50 + 8 * gust - 20 * shift}
    assert run.stopped == ""
    assert set(run.values) == set(expected)
    for name, values in expected.items():
        assert run.values[name] == pytest.approx(values, abs=1e-9), name


@pytest.mark.parametrize(
    ("index", "load", "inertia", "name", "scale"),
    [
        (2, {"fz": 980.665 + 35}, 100, "sinkage", -1),
        (3, {"mx": 35}, 70, "heel", 180 / np.pi),
        (4, {"my": 35}, 130, "pitch", 180 / np.pi),
        (5, {"mz": 35}, 160, "twa", -180 / np.pi),
    ],
)
def test_a_steady_load_meets_linear_damping(index, load, inertia, name, scale):
    run = sail(lambda v: load, [index], 90 * np.eye(6)[index])
    rate = 35 / 90 * -np.expm1(-90 / inertia * TIMES)
    moved = (35 * TIMES - inertia * rate) / 90
    # The integrator's tolerance is 1e-5 m or rad.
    assert (run.values[name] - START[name]) / scale == pytest.approx(moved, abs=1e-5)
    assert run.values["yaw_rate"] == pytest.approx(np.degrees(rate) * (index == 5), rel=1e-4)
    flow = run.motion.to_level(run.motion.water_flow(np.zeros(3)))
    assert flow[:, 2] == pytest.approx(-rate * (index == 2), rel=1e-4, abs=1e-9)
    assert run.motion.spin == pytest.approx(np.outer(rate, np.eye(6)[index, 3:]), rel=1e-4)


@pytest.mark.parametrize(("measured", "first"), [("heel", 12), ("twa", 50), ("course", 50)])
def test_a_controller_acts_on_the_error_from_the_time_of_its_order(measured, first):
    """The boat is held, so the error stays at 5°, and the integral grows steadily."""
    pid = Pid(0.2, 4.0, 0.0, 8, 0.6, 0, -9, 9)
    loop = Loop(pid, measured, "control", [(0.5, first + 5), (9, 0)])
    values = sail(start={"heel": 12.0}, loops=[loop]).values
    ordered = TIMES >= 0.5
    assert values[f"{measured}_setpoint"] == pytest.approx(first + 5 * ordered)
    assert values["control"] == pytest.approx(0.3 + ordered * (0.6 + (TIMES - 0.5) / 4))


def test_a_proportional_controller_is_a_spring():
    loop = Loop(Pid(0.2, None, 0.0, 8, 1, 0, -9, 9), "heel", "control", [(0, 17)])
    run = sail(lambda v: {"mx": 30 * (v.control - 0.3)}, [3], start={"heel": 12.0}, loops=[loop])
    frequency = np.sqrt(np.degrees(6) / 70)
    assert run.values["heel"] == pytest.approx(17 - 5 * np.cos(frequency * TIMES), rel=1e-3)


@pytest.mark.parametrize(
    ("load", "inertia", "angle", "cause"),
    [
        ({"mx": 200}, 70, 80, "capsized"),
        ({"my": -200}, 130, 45, "pitched over"),
        ({"mz": 200}, 160, 50, "head to wind"),
    ],
)
def test_a_run_stops_at_the_moment_when_it_passes_a_limit(load, inertia, angle, cause):
    free = [("mx", "my", "mz").index(*load) + 3]
    run = sail(lambda v: load, free)
    end = np.sqrt(np.radians(angle) * inertia / 100)
    assert cause in run.stopped
    assert run.values["time"] == pytest.approx([*TIMES[end > TIMES], end])


def test_a_short_gust_gives_its_whole_impulse():
    """The mean of a gust is half its peak: 2 m/s for 0.02 s, at 500 N for each m/s."""
    gust = WindChange(1.1, 0.02, 4, 0, passes=True)
    run = sail(lambda v: {"fx": 500 * (v.tws - 6)}, [0], start={"leeway": 0.0}, wind=[gust])
    assert run.values["speed"][-1] == pytest.approx(3.2, rel=1e-5)
