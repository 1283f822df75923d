"""Each column of a polar's tables, from states that are given instead of solved."""

import numpy as np
import polars as pl
import pytest

from tests.analysis.sailing.test_boat_spec import assembled
from tests.models.sailing.boats import BALLAST, FLUIDS
from towlab.analysis.sailing.answers import polar_answer
from towlab.analysis.sailing.vpp.comparison import compare
from towlab.analysis.sailing.vpp.spec import VppSpec
from towlab.analysis.sailing.vpp.tables import best_entry, forces_table, points_table, wing_table
from towlab.models.sailing.equilibrium import Equilibrium
from towlab.schemas.data import Result

WING = {"name": "wing", "model": "wing_sail", "span": 9, "chords": [1.7], "elliptic": True}
WING |= {"lift": ["foot", "head"], "section": {"max_lift": 1.6, "max_flap": 8, "drag": 0}}
LIFTS = {name: {"min": 0, "max": 2} for name in ("foot", "head")}
BOAT = FLUIDS | {"bodies": [WING, BALLAST | {"position": [0.5, 0.2, 0]}], "variables": LIFTS}
STATE = {"tws": 8.0, "twa": 120.0, "speed": 2.5, "leeway": 3.0, "heel": 11.0, "pitch": -2.0}
STATE |= {"sinkage": 0.04, "foot": 0.9, "head": 0.7}
RESIDUALS = {"fx": 2e-8, "fy": -7e-8, "mx": 3e-8}


def entry(reason="", **changes):
    state = STATE | changes
    point = Equilibrium(state, 1.9, RESIDUALS, {"heel": "max"}, reason)
    return best_entry({"tws": state["tws"], "twa": state["twa"]}, {"wing": point})


def test_each_column_of_a_point():
    # At 2.5 m the wind is half of that at 40 m, and the triangle of 4, 2.5 and 3.5 m/s closes.
    air = {"exponent": 0.25, "reference_height": 40, "instrument_height": 2.5}
    entries = [entry(), entry(foot=1.8, head=1.8), entry("failed"), best_entry({"tws": 3}, {})]
    table = points_table(assembled(BOAT | {"air": air}), entries, ["tws", "vmm"])
    good, outside, failed, unset = table.iter_rows(named=True)

    expected = {name: value for name, value in STATE.items() if name != "speed"}
    expected |= {"boat_speed": 2.5, "vmg": -1.25, "vmm": 1.9, "aws": 3.5}
    expected |= {"awa": np.degrees(np.arccos(1 / 7)), "residual": 7e-8}
    expected |= {f"residual_{name}": value for name, value in RESIDUALS.items()}
    expected |= {"sails": "wing", "converged": True, "extrapolated": False}
    expected |= {"at_bounds": "heel at max"} | dict.fromkeys(("outside", "reason", "unsolved"))
    assert good == pytest.approx(expected)
    assert outside["extrapolated"]
    assert outside["outside"] == "wing: section lift coefficient 1.8 is outside -1.6 to 1.6"
    assert (failed["converged"], failed["reason"], failed["residual"]) == (False, "failed", 7e-8)
    assert {failed[name] for name in ("boat_speed", "vmg", "vmm", "heel", "aws", "foot")} == {None}
    assert unset["reason"] == "no sail set may be set in this wind"


LEVEL = {"speed": 0.0, "leeway": 0.0, "heel": 0.0, "pitch": 0.0, "twa": 90.0}


def test_each_wind_keeps_its_own_forces():
    entries = [entry(**LEVEL, tws=tws) for tws in (8.0, 5.0)]
    table = forces_table(assembled(BOAT), entries)
    assert table.select("tws", "body", "source").rows() == [
        (tws, *part) for tws in (5, 8) for part in (("wing", "fluid"), ("ballast", "weight"))
    ]
    lift = 0.6 * np.array([25, 64]) * np.pi / 4 * 9 * 1.7 * 0.8
    assert table["fx"][::2].to_numpy() == pytest.approx(lift)
    assert table.row(1)[5:] == pytest.approx(980.665 * np.array([0, 0, -1, -0.2, 0.5, 0]))


def test_each_wind_keeps_its_own_wing_shape():
    entries = [entry(**LEVEL), entry(**LEVEL | {"twa": 40.0}, foot=0.5, head=0.5)]
    table = wing_table(assembled(BOAT), entries)
    for twa, mean, slope in ((90, 0.8, 0.2), (40, 0.5, 0)):
        shape = table.filter(twa=twa)
        place = 1 - shape["height"].to_numpy() / 4.5
        cl = mean + slope * place
        # Glauert's downwash, and a flap of 0.4 chords that is worth 0.747785 of its angle.
        incidence = np.degrees(cl / (2 * np.pi) + (mean + 2 * slope * place) * 1.7 / 36)
        angle = twa - incidence + 0.747785 * 5 * cl
        found = shape.select("cl", "flap", "wing_angle", "twist").to_numpy().T
        assert found == pytest.approx(np.array([cl, 5 * cl, angle, angle - angle[0]]), abs=1e-5)


def test_the_other_polar_is_interpolated_in_angle_and_wind_on_either_tack():
    other = pl.DataFrame(
        {"tws": [4.0, 4, 8, 8], "twa": [-50.0, 90, 50, 270], "boat_speed": [2.0, 3, 4, 6]}
    )
    own = pl.DataFrame({"tws": [5.0, 8.0005, 9, 5], "twa": [80.0, 90, 80, 95], "boat_speed": 4.0})
    table = compare(own, other)
    assert table["other_speed"].to_list() == pytest.approx([3.4375, 6, None, None])
    found = table.select("speed_difference", "speed_ratio", "gain_per_mile").row(1)
    assert found == pytest.approx((-2, 2 / 3, 1852 / 6 - 463))


def spec(**keys):
    return VppSpec.model_validate(BOAT | {"name": "polar", "kind": "vpp", "tws": 5} | keys)


def test_steps_of_wind_end_at_the_stop_or_before_it():
    found = spec(
        tws={"start": 2.1, "stop": 2.4, "step": 0.1}, twa={"start": 40, "stop": 64, "step": 7}
    )
    assert (found.speeds(), found.angles()) == ([2.1, 2.2, 2.3, 2.4], [40, 47, 54, 61])
    assert spec(twa=[90, 40, 90]).angles() == [40, 90]


@pytest.mark.parametrize(("winds", "middle"), [(1, 0), (3, 1), (5, 2)])
def test_the_answer_opens_with_both_legs_of_the_middle_wind(winds, middle):
    rows = [(tws, leg) for tws in range(winds) for leg in ("upwind", "downwind")]
    result = Result({"vmg": pl.DataFrame(rows, ["tws", "leg"], orient="row")})
    found = [rows[line.row] for line in polar_answer(spec(), result).headlines]
    assert found == [(middle, "upwind"), (middle, "downwind")]
