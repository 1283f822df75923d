"""Faults that do not show in a run's own samples. The synthetic drag is 10 v²."""

import numpy as np
import polars as pl
import pytest

from tests.records import RESISTANCE, Reduced, carriage_record, ingested, write_series
from towlab.models.signals.conditioning import without_jumps

TIME, SPEED, DRAG = pl.col("Time [s]"), pl.col("Speed [m/s]"), pl.col("Drag [N]")
STAND = 'name = "a"\nfiles = "*"\n[channels]\nrate = "N"\nthrust = "T"\n[tare]\nzero = "before"\n'
FROM_POSITION = RESISTANCE.replace('"Speed"', '{ column = "X", derivative = true }')


def noise(record, deviation):
    return pl.Series(np.random.default_rng(1).normal(0, deviation, len(record)))


@pytest.mark.parametrize(("zero", "deviation"), [(-1, 0), (-1, 0.5), (0.3, 1)])
def test_a_zero_at_the_limit_of_the_amplifier_is_flagged(zero, deviation):
    record = carriage_record([1], zero=zero)
    record = record.with_columns((DRAG + noise(record, deviation)).clip(0))
    reduced = Reduced(record)
    assert reduced.values("resistance")[0] < 9.9
    assert "In the standstill at" in reduced.message("clipping")


def test_a_coarse_converter_may_rest_on_one_digit():
    record = carriage_record([1], zero=2)
    shaken = DRAG + noise(record, 1) * (SPEED > 0.5)
    assert Reduced(record.with_columns((shaken * 2).round() / 2)).flags == [None]


@pytest.mark.parametrize(("highest", "flag"), [(99, None), (20, "clipping"), (15, "dead")])
def test_each_gauge_of_a_sum_is_checked(highest, flag):
    record = carriage_record([1, 2])
    second = (DRAG / 2 + noise(record, 0.1)).clip(None, highest)
    record = record.with_columns(DRAG / 2, second.alias("Aft [N]"))
    reduced = Reduced(record, spec=RESISTANCE.replace('"Drag"', '{ column = ["Drag", "Aft"] }'))
    assert reduced.flags == [None, flag]
    assert flag is None or reduced.message(flag).startswith('"Aft", a part of resistance')


@pytest.mark.parametrize("turns", [True, False])
def test_an_idling_shaft_is_no_zero_but_a_tachometer_may_keep_a_reading(turns):
    time, rng = np.arange(0, 35, 0.05), np.random.default_rng(0)
    rate = np.repeat([2.0, 5, 50, 100, 0], 140)
    thrust = 0.4 * rate**2 * (turns | (time > 6.99)) + rng.normal(0, 0.02, len(time))
    record = {"Time [s]": time, "N [rps]": rate, "T [N]": thrust}
    assert Reduced(record, spec=STAND).flags == ["zero_unsteady" if turns else None] * 3
    mended = Reduced(record, "zero_windows = [[29, 34]]", STAND)
    assert mended.values("thrust") == pytest.approx([10, 1000, 4000], abs=0.02)


def test_standstills_that_a_large_offset_hides_are_flagged_and_the_remedy_works():
    record = carriage_record([1, 1.5], zero=2).with_columns(SPEED + 0.1)
    key = 'zero_channels = ["speed", "resistance"]'
    assert key in Reduced(record).message("offset")
    assert Reduced(record, '[tare]\nzero = "none"').flags == [None] * 4
    half_way = Reduced(record, '[tare]\nzero_channels = ["speed"]')
    assert "resistance reads 2 N at standstill, but takes no zero" in half_way.message("offset")
    mended = Reduced(record, f"[tare]\n{key}")
    assert mended.flags == [None, None]
    assert mended.values("speed") == pytest.approx([1, 1.5], rel=0.002)
    assert mended.values("resistance") == pytest.approx([10, 22.5], rel=0.002)


def test_a_zero_that_moves_between_the_rows_of_a_table_is_flagged():
    speed = np.array([0, 1, 2, 3, 0])
    table = {"Speed [m/s]": speed, "Drag [N]": 10 * speed**2 + np.linspace(1, 1.44, 5)}
    before = Reduced(table, '[tare]\nzero = "before"')
    assert before.flags == ["zero_drift", "zero_drift", None]  # 1.1, 0.55 and 0.37 %
    assert "moved by 0.11 N" in before.message("zero_drift")
    between = Reduced(table, '[tare]\nzero = "interpolated"')
    assert between.flags == [None] * 3
    assert between.values("resistance") == pytest.approx([10, 40, 90])


@pytest.mark.parametrize("counts", [4096, 5500])
def test_a_position_may_wrap(counts):
    record = carriage_record([1, 1.5])
    record = record.with_columns(((SPEED.cum_sum() * 20).round() % counts).alias("X [mm]"))
    reduced = Reduced(record, spec=FROM_POSITION)
    assert reduced.values("speed") == pytest.approx([1, 1.5], rel=0.002)


def test_a_position_that_is_seldom_read_has_no_jumps():
    held = np.repeat([0.0, 1, 2, 3], 50)
    assert without_jumps(held).tolist() == held.tolist()
    assert without_jumps(np.arange(200.0) % 64).tolist() == list(range(200))


def test_a_record_with_only_a_crest_says_that_it_has_no_run():
    time = np.arange(0, 30, 0.02)
    speed = np.interp(time, [8, 8.5, 9.8, 10.3, 12, 12.5, 13], [0, 0.15, 0.15, 0, 0, 1, 0])
    reduced = Reduced({"Time [s]": time, "Speed [m/s]": speed, "Drag [N]": 10 * speed**2})
    assert "No run was found" in reduced.warnings[0]


@pytest.mark.slow
def test_a_file_without_a_standstill_is_named_beside_those_that_take_a_zero(lab, tmp_path):
    whole = carriage_record([1], zero=2, rate=10)
    spec = write_series(tmp_path, a=whole, b=whole.filter(TIME.is_between(12, 21)))
    assert "No standstill gives a zero in b.csv," in " ".join(ingested(lab, spec).warnings)


def test_a_speed_that_is_empty_at_rest_leaves_the_runs_flagged():
    record = carriage_record([1], zero=2).with_columns(pl.when(SPEED > 0.2).then(SPEED))
    reduced = Reduced(record)
    assert reduced.values("resistance") == pytest.approx([12], rel=0.01)
    assert reduced.flags == ["no_zero"]
    assert reduced.tables["spans"]["detail"][0] == "speed has no values"
    mended = Reduced(record, "[tare]\nzero_windows = [[0, 4]]")
    assert mended.values("resistance") == pytest.approx([10], rel=0.01)
    assert mended.flags == [None]


@pytest.mark.parametrize(
    ("offset", "zero", "drag", "told"),
    [
        (1, None, 11, True),
        (0.09, None, 10.09, False),
        (1, "before", 10, False),
        (1, "none", 11, False),
    ],
)
def test_a_load_in_the_row_at_rest_of_a_table_is_told(offset, zero, drag, told):
    speed = np.array([0, 0.5, 1, 1.5])
    table = {"Speed [m/s]": speed, "Drag [N]": 10 * speed**2 + offset}
    reduced = Reduced(table, f'[tare]\nzero = "{zero}"' if zero else "")
    assert reduced.values("resistance")[-2] == pytest.approx(drag)
    assert any("at rest, resistance is 1 N" in text for text in reduced.warnings) == told
