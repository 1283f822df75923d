"""How a manoeuvre's keys reach its simulation, and when it counts as settled."""

import numpy as np
import polars as pl
import pytest

from tests.analysis.sailing.test_boat_spec import assembled
from tests.models.sailing.boats import BALLAST, FLUIDS, fitted, formula_boat, manoeuvre, yacht
from towlab.analysis.sailing.boat.variables import DEFAULTS
from towlab.analysis.sailing.manoeuvre.kind import _has_settled
from towlab.analysis.sailing.manoeuvre.setup import build_simulation, steady_speed
from towlab.analysis.sailing.manoeuvre.spec import ManoeuvreSpec
from towlab.errors import SpecError
from towlab.models.sailing.equilibrium import Problem, Variable
from towlab.models.sailing.pid import Pid
from towlab.models.sailing.simulation import Loop, WindChange

START = {"crew_y": 0.5, "rudder_angle": 3.0, "flat": 0.8, "reef": 1.0}
START |= dict.fromkeys(("speed", "leeway", "heel", "pitch", "sinkage", "tws", "twa"), 0.0)


@pytest.fixture(scope="module")
def simulation():
    boat = yacht()
    problem = assembled(boat).sets["jib"].problem
    keys = boat | {"name": "run", "kind": "manoeuvre", "tws": 6, "twa": 50, "duration": 9}
    return lambda **more: build_simulation(
        ManoeuvreSpec.model_validate(keys | more), problem, START
    )


def test_a_controllers_limits_are_counted_from_its_start(simulation):
    helm = {"gain": 0.6, "integral_time": 7, "derivative_time": 0.8, "filter_ratio": 5}
    helm |= {"setpoint_weight": 0.4, "derivative_weight": 0.3, "hold": "course"}
    helm["setpoints"] = [{"time": 5, "value": 70}, {"time": 2, "value": 60}]
    (loop,) = simulation(course_control=helm).loops
    pid = Pid(0.6, 7, 0.8, 5, 0.4, 0.3, low=-23, high=17)
    assert loop == Loop(pid, "course", "rudder_angle", [(2, 60), (5, 70)])


def test_damping_added_mass_and_wind_keep_their_places(simulation):
    added = np.diag([200.0, 5000, 6000, 3000, 30000, 35000])
    added[1, 5], added[5, 1] = 900, 1100
    change = {"time": 1, "duration": 3, "speed": 2, "veer": 7}
    damping = {"heave": 11, "roll": 13, "pitch": 17, "yaw": 19}
    found = simulation(added_mass=added.tolist(), damping=damping, gusts=[change], shifts=[change])
    added[1, 5] = added[5, 1] = 1000
    assert found.body.added_mass == pytest.approx(added)
    assert found.body.free == [0, 1, 3, 5]
    assert found.damping.tolist() == [0, 0, 11, 13, 17, 19]
    assert found.wind == [WindChange(1, 3, 2, 7, passes) for passes in (True, False)]


def test_lulls_may_together_take_the_whole_wind_but_no_more(simulation):
    shift = [{"time": 1, "duration": 2, "speed": -2.5}]
    lull = {"time": 7, "duration": 0.6, "speed": -3.5}
    assert len(simulation(shifts=shift, gusts=[lull]).wind) == 2
    with pytest.raises(SpecError, match=r"negative at 7\.3 s"):
        simulation(shifts=shift, gusts=[lull | {"speed": -3.6}])


def test_added_mass_may_be_negative_but_not_the_whole_mass(simulation):
    assert simulation(added_mass=[-900, 0, 0, 0, 0, 0]).body.mass[0, 0] == pytest.approx(6500)
    with pytest.raises(SpecError, match="negative"):
        simulation(added_mass=[-6600, 0, 0, 0, 0, 0])


@pytest.mark.parametrize(("helm", "speed"), [("rudder", 2.9), (None, 3.5)])
def test_the_steady_speed_frees_the_helm_or_else_the_wind_angle(helm, speed):
    """The balance lies at 45° of heel, beyond the optimiser's bound."""

    def loads(v):
        drive = 10 * (v.twa + v.heel) - 300 * v.speed - 20 * v.rudder
        return {"fx": drive, "mx": 900 - 20 * v.heel, "mz": 5 * v.twa + 50 * v.rudder - 450}

    free = {"speed": DEFAULTS["speed"], "heel": DEFAULTS["heel"], "rudder": Variable(-9, 9, 0, 18)}
    problem = Problem(formula_boat(loads), ["fx", "mx", "mz"], free, {})
    final = START | {"speed": 3, "heel": 42, "tws": 6, "twa": 50, "rudder": 2.5}
    assert steady_speed(problem, final, helm) == pytest.approx(speed)


@pytest.mark.parametrize(
    ("column", "row", "change", "settled"),
    [
        ("boat_speed", 37, -0.029, True),
        ("boat_speed", 37, -0.031, False),
        ("boat_speed", 35, 1.0, True),
        ("heel", 37, 0.45, True),
        *((name, 37, 0.55, False) for name in ("twa", "heel", "pitch")),
    ],
)
def test_the_last_tenth_must_keep_within_one_per_cent_and_half_a_degree(
    column, row, change, settled
):
    history = pl.DataFrame({"time": np.arange(41.0)}).with_columns(
        boat_speed=3.0, twa=50.0, heel=12.0, pitch=1.0
    )
    history[row, column] += change
    assert _has_settled(history, 3.0) == settled


def test_each_column_of_a_boat_that_follows_a_freshening_wind():
    """Drive is 100 tws and drag 200 speed, so its 100 kg lag by 0.5 s."""
    forces = {"fx": lambda v, w, *_: 100 * w - 200 * v, "fy": lambda v, w, b, h: 500 * b}
    grid = {"speed": (0, 9), "tws": (0, 20), "leeway": (-9, 9), "heel": (-9, 9)}
    fits = {"all": fitted(grid, forces | {"mx": lambda v, w, b, h: -300 * (h + 4)})}
    table = {"name": "all", "model": "table", "surrogate": "all", "axes": "level"}
    boat = FLUIDS | {"bodies": [table, BALLAST | {"gyradii": [1, 1, 1]}], "restarts": 0}
    shift = {"time": 0, "duration": 0.01, "speed": 4}

    tables = manoeuvre(boat, fits, tws=6, twa=90, duration=1, interval=0.4, shifts=[shift]).tables

    time = np.array([0.4, 0.8, 1])
    speed = 5 - 2 * np.exp(-2 * (time - 0.005))
    expected = {"time": time, "boat_speed": speed, "y": -(5 * time - 0.01 - (speed - 3) / 2)}
    expected |= {"aws": np.hypot(10, speed), "awa": np.degrees(np.arctan(10 / speed))}
    expected |= {"tws": 10, "twa": 90, "course": 90, "heel": -4, "x": 0, "yaw_rate": 0}
    for name, values in expected.items():
        assert tables["history"][name][1:].to_numpy() == pytest.approx(values, 1e-4, 1e-6), name
    summary = tables["summary"]
    verdict = summary.select("sails", "completed", "settled", "extrapolated", "reason").row(0)
    assert verdict == ("all", True, False, False, None)
    ends = {"time": 1, "tws": 10, "twa": 90, "heel": -4, "boat_speed": speed[-1]}
    ends |= {"steady_speed": 5, "start_speed": 3, "greatest_heel": 4}
    assert summary.select(*ends).row(0, named=True) == pytest.approx(ends, rel=1e-4)
