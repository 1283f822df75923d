"""Each column of the result's tables, from loads given by hand."""

from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest

from tests.models.unsteady.builders import one_wave, tapered
from towlab.analysis.propeller.unsteady_loads import tables
from towlab.analysis.propeller.unsteady_loads.answer import loads_answer
from towlab.models.unsteady import ranges
from towlab.models.unsteady.case import PRESSURE_POSITIONS, BladeLoads, Case
from towlab.schemas.data import Result

CASE = Case(tapered(), one_wave(6), 1.15, 5, (0.45, 0.8))
FREQUENCY = 2 * np.pi * 0.064 / np.hypot(0.851, 0.7 * np.pi - 0.069)
THRUST = np.array([-0.3, 0.03 + 0.04j, 0, -0.02j, 0, 0.06])
LOADS = {
    "sears": {"kt_blade": THRUST, "kfy_shaft": np.array([0.01, 0, 0, 0.002j, 0, np.nan])},
    "other": {"kt_blade": np.array([-0.25, 0.03, 0, 0.04j, 0, 0.12])},
}


def test_harmonics_hold_the_signed_mean_and_amplitudes_with_phases():
    solved = {"sears": BladeLoads(THRUST, THRUST, trusted_order=3, converged=False)}
    table = tables.harmonics_table(LOADS, solved, CASE)
    own, other = table.filter(model="sears"), table.filter(model="other")
    assert own["kt_blade"].to_list() == pytest.approx([-0.3, 0.05, 0, 0.02, 0, 0.06])
    assert own["kt_blade_phase"].to_list() == pytest.approx([None, 53.130102, None, -90, None, 0])
    assert own["kfy_shaft"].to_list() == [0.01, 0, 0, 0.002, 0, None]
    assert own["reduced_frequency"].to_numpy() == pytest.approx(FREQUENCY * np.arange(6))
    assert own["in_range"].to_list() == [True] * 4 + [False] * 2
    assert table["converged"].to_list() == [False] * 6 + [True] * 6
    assert other["in_range"].all()
    assert other["kfy_shaft"].is_null().all()


def test_the_history_sums_the_known_harmonics():
    table = tables.history_table(LOADS, CASE)
    row, angle = table.filter(model="sears", blade_angle=37).row(0, named=True), np.radians(37)
    waves = 0.03 * np.cos(angle) - 0.04 * np.sin(angle) + 0.02 * np.sin(3 * angle)
    assert row["kt_blade"] == pytest.approx(-0.3 + waves + 0.06 * np.cos(5 * angle))
    assert row["kfy_shaft"] == pytest.approx(0.01 - 0.002 * np.sin(3 * angle))
    assert (table.height, row["kq_blade"]) == (720, None)


def test_differences_cover_the_first_four_harmonics_and_all():
    table = tables.differences_table(LOADS, "other")
    labels = table.select("model", "reference", "quantity", "span", "harmonics").rows()
    assert labels == [("sears", "other", "kt_blade", *span) for span in (("4", 4), ("all", 5))]
    assert table["difference"].to_list() == pytest.approx([52**0.5 / 5, 88**0.5 / 13])
    amplitudes = [29**0.5 / 5 - 1, 65**0.5 / 13 - 1]
    assert table["amplitude_difference"].to_list() == pytest.approx(amplitudes)
    assert table["mean_difference"].to_list() == pytest.approx([0.2, 0.2])


def test_the_wake_s_table_gives_each_component_up_to_the_wanted_order():
    case = Case(CASE.propeller, one_wave(2, [0.03 + 0.04j, -0.02j, -0.07]), 1.15, 2)
    mean, _, second = tables.wake_table(case).rows()
    assert mean == pytest.approx((0.7, 0, 0.74, None, 0.06, None, 0.02, None))
    assert second == pytest.approx((0.7, 2, 0.05, 53.130102, 0.02, -90, 0.07, 180))
    assert tables.wake_table(CASE)["order"].max() == 5


def test_the_pressure_s_table_leaves_out_what_is_unknown():
    pressure = np.zeros((7, 2, len(PRESSURE_POSITIONS)), dtype=complex)
    pressure[0], pressure[3, 1, 2] = np.nan, -0.7j
    solved = {"sears": BladeLoads(THRUST, THRUST, pressure), "disc": BladeLoads(THRUST, THRUST)}
    table = tables.pressure_table(solved, CASE)
    assert table["order"].unique().to_list() == [1, 2, 3, 4, 5]
    assert table.filter(pl.col("pressure_jump") > 0).rows() == [("sears", 3, 0.8, 0.1, 0.7, -90)]


def test_the_summary_holds_the_figures_of_the_case():
    case = Case(CASE.propeller, one_wave(6, [0.1, 0.1j, 0]), 1.15, 6)
    swing = np.degrees(np.arcsin(0.115 / np.hypot(0.851, 0.7 * np.pi - 0.069)))
    expected = {
        "j": 1.15,
        "wake_fraction": 0.26,
        "j_mean": 0.851,
        "blades": 3,
        "harmonics": 6,
        "resolved_harmonics": 6,
        "reduced_frequency": FREQUENCY,
        "aspect_ratio": 0.375 / 0.1325,
        "sweep": ranges.sweep(case.propeller),
        "inflow_swing": swing,
    }
    assert tables.summary_table(case).row(0, named=True) == pytest.approx(expected, rel=4e-4)
    assert tables.summary_table(CASE)["harmonics", "resolved_harmonics"].row(0) == (5, 6)


@pytest.mark.parametrize("panels", [False, True])
def test_the_answer_opens_with_the_most_trusted_model_and_the_worst_of_a_turn(panels):
    models = ["nakatake", "sears", *["panel"] * panels]
    solved = dict.fromkeys(models, BladeLoads(THRUST, THRUST, trusted_order=2))
    found = {
        "harmonics": tables.harmonics_table(dict.fromkeys(models, LOADS["sears"]), solved, CASE),
        "summary": tables.summary_table(CASE),
    }
    first = 12 if panels else 6
    expected = [("kt_shaft", first), ("kq_shaft", first)]
    expected += [("kt_shaft", first + 3), ("kq_shaft", first + 3)]
    if panels:
        found["cavitation"] = pl.DataFrame(
            {"cavitation_margin": [2, 1, 3], "sigma_back": [5, 4, 6]}
        )
        found["stress"] = pl.DataFrame({"peak_stress": [9, 7]})
        expected += [("cavitation_margin", 1), ("sigma_back", 2), ("peak_stress", 0)]
    answer = loads_answer(SimpleNamespace(models=models, wake="w"), Result(found))
    assert [(line.column, line.row) for line in answer.headlines] == expected
    assert ["outside" in line.label for line in answer.headlines[:4]] == [False, False, True, True]
    assert len(answer.references) == 1 + panels
