"""Each column that a reduction stores, against NumPy on the corrected samples."""

from dataclasses import replace

import numpy as np
import pytest
from towlab.ingest.corrections import flag_drift

from tests.ingest.reduction.courses import (
    AFTER,
    BEFORE,
    LOAD,
    SHARE,
    TIME,
    WINDOW,
    added,
    course,
    judged,
    keys,
    slope,
    with_keys,
    within,
)
from tests.records import Reduced, as_record
from towlab.ingest.channels.binding import bind
from towlab.ingest.runs.run_column import Column
from towlab.ingest.runs.run_table import RunTable
from towlab.models.signals.statistics import summarise
from towlab.schemas.kinds.registry import series_spec
from towlab.schemas.record import Record

NOISE = np.random.default_rng(0).normal(0, 0.02, len(TIME))
KGF = 9.80665


def test_the_statistics_of_a_run_are_those_of_its_corrected_samples():
    drag = NOISE + 0.07 * slope(WINDOW)
    spec = with_keys("Drag", 'gain = -0.37, offset = 1.9, unit = "kgf"')
    tare = 'zero = "none"\nresistance = "1.3 N"\n[factors]\nresistance = 1.1'
    row = judged(drag, tare, (), spec=spec).tables["measurements"].filter(quantity="resistance")
    read = course(drag)["Drag [N]"][within(WINDOW)]
    samples = ((read * -0.37 + 1.9) * KGF - 1.3) * 1.1
    expected = {
        "value": samples.mean(),
        "reading": read.mean(),
        "scale": -0.37 * KGF * 1.1,
        "shift": (1.9 * KGF - 1.3) * 1.1,
        "deviation": samples.std(ddof=1),
        "minimum": samples.min(),
        "maximum": samples.max(),
        "drift": np.polyfit(np.arange(160) / 160, samples, 1)[0],
        "scatter": summarise(samples).scatter,
        "samples": 160,
    }
    assert row.select(*expected).row(0, named=True) == pytest.approx(expected)


def test_an_interpolated_zero_weighs_both_standstills_and_their_scatter():
    reduced = judged(NOISE + 0.03 * TIME, 'zero = "interpolated"')
    read = course(NOISE + 0.03 * TIME)["Drag [N]"]
    first, last = (summarise(read[within(span)]) for span in (BEFORE, AFTER))
    zero = np.interp(19.95, [3.95, 38.95], [first.mean, last.mean])
    assert reduced.values("resistance") == pytest.approx([read[within(WINDOW)].mean() - zero])
    spread = np.hypot((1 - SHARE) * first.scatter, SHARE * last.scatter)
    assert added(reduced, "zero") == pytest.approx(spread)


def test_runs_that_share_a_zero_all_fall_when_it_reads_high():
    extra = keys(zeros=[BEFORE]).replace(str(WINDOW), "[12, 19.9], [20, 27.9]")
    sources = Reduced(course(NOISE), extra).tables["uncertainty_sources"]
    shared = sources.filter(quantity="resistance", category="zero")
    scatter = summarise(course(NOISE)["Drag [N]"][within(BEFORE)]).scatter
    assert shared["contribution"].to_list() == pytest.approx([-scatter] * 2)


def test_the_zero_rows_of_a_table_are_interpolated_by_row():
    table = {"Speed [m/s]": [0, 1.3, 1.7, 0], "Drag [N]": [3.1, 17, 29, 4.3]}
    reduced = Reduced(table, '[tare]\nzero = "interpolated"')
    assert reduced.values("resistance") == pytest.approx([17 - 3.5, 29 - 3.9])
    assert "at row 1 and row 4" in reduced.tables["corrections"]["detail"][0]


@pytest.mark.parametrize(("heading", "stated"), [("u [N]", 0.7 * 3), ("u", 0.7 * 3 * 370)])
def test_a_column_of_uncertainties_has_its_own_unit_or_that_of_its_quantity(heading, stated):
    spec = with_keys("Drag", "gain = 0.37") + 'resistance_uncertainty = { column = "u", gain = 3 }'
    reduced = Reduced({"Speed [m/s]": [1.7], "Drag [kN]": [0.06], heading: [0.7]}, spec=spec)
    assert reduced.values("resistance", "uncertainty") == pytest.approx([stated])


def test_the_runs_of_several_sheets_are_numbered_on():
    sheets = {"a": [1.3, 1.7], "b": [0.9], "c": [2.1, 2.3]}
    channels = [
        replace(channel, table=name)
        for name, speeds in sheets.items()
        for channel in as_record({"Speed [m/s]": speeds, "Drag [N]": speeds}).channels
    ]
    runs = Reduced(Record(channels)).runs
    assert runs["ordinal", "part"].rows() == list(enumerate("aabcc", start=1))


def test_a_history_with_uneven_steps_is_averaged_over_time():
    time = np.cumsum(np.tile([0.01] * 10 + [0.1] * 3, 30))
    record = as_record({"Time [s]": time, "Fx [N]": 3.7 + np.tile([0.2] * 10 + [0] * 3, 30)})
    record.layout = "history"
    reduced = Reduced(record, spec='name = "a"\nfiles = "*"')
    # By the trapezoidal rule, 0.2 N act for 0.09 s and half of 0.11 s in each 0.4 s.
    assert reduced.values("fx") == pytest.approx([3.7 + 0.2 * 0.145 / 0.4], abs=0.002)


def test_a_slower_channel_among_faster_ones_lacks_no_samples():
    slower, holed = (np.where(np.arange(440) % n, np.nan, 0.0) for n in (3, 1))
    holed[200:204] = np.nan
    assert judged(slower).flags == [None]
    assert "lacks 4 of 160" in judged(holed).message("dropout")


@pytest.mark.parametrize(("drift", "flagged"), [(0.019, []), (0.021, [0, 1])])
def test_the_released_drift_check_flags_two_per_cent_of_a_load_or_a_fifth_of_the_largest(
    drift, flagged
):
    spec = series_spec({"name": "a", "files": "*"}, "spec")
    (group,) = bind(as_record({"Drag [N]": [3.0, 5.0]}), spec, [])
    column = Column(group.sources["drag"].quantity, "channel", np.array([LOAD, 1]), np.zeros(2))
    column.scale = -3.7
    drifts = drift * LOAD * np.array([1, 0.2]) / 3.7
    column.statistics = {"drift": drifts, "drift_scatter": drifts / 5}
    table = RunTable("", ["a", "b"], columns={"drag": column})
    flag_drift(table, group)
    assert [run for run, *_ in table.flags] == flagged


def test_the_gain_of_a_calibration_is_the_slope_of_its_steps():
    signal, load = [0.31, 0.52, 0.69, 0.93], [0, 10, 20, 30]
    spec = 'name = "a"\nkind = "calibration"\nfiles = "*"\nloads = [0, 10, 20, 30]\n'
    reduced = Reduced({"U [V]": signal}, '[channels]\nsignal = "U"', spec)
    line, covariance = np.polyfit(signal, load, 1, cov=True)
    assert reduced.values("gain") == pytest.approx([line[0]] * 4)
    assert reduced.values("gain", "uncertainty") == pytest.approx([covariance[0, 0] ** 0.5] * 4)


@pytest.mark.parametrize(("roughness", "excluded"), [(0.009, False), (0.011, True)])
def test_a_step_of_a_calibration_is_handled_if_it_shakes_by_a_hundredth_of_the_span(
    roughness, excluded
):
    shake = np.repeat([1e-4, 1e-4, roughness * 0.6, 1e-4], 40) * (-1.0) ** np.arange(160)
    record = {"Time [s]": TIME[:160], "U [V]": np.repeat([0.3, 0.5, 0.7, 0.9], 40) + shake}
    loads = [0, 10, 30] if excluded else [0, 10, 20, 30]
    spec = f'name = "a"\nkind = "calibration"\nfiles = "*"\nloads = {loads}\n[runs]\n'
    spec += "windows = [[0, 3.9], [4, 7.9], [8, 11.9], [12, 15.9]]\n"
    reduced = Reduced(record, '[channels]\nsignal = { column = "U", gain = 37 }', spec)
    assert reduced.runs["excluded"].to_list() == [False, False, excluded, False]
