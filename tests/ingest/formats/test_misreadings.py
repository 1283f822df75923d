"""Synthetic files that read two ways: each gives the right numbers, or a warning."""

import h5py
import numpy as np
import pytest
import xlsxwriter
from scipy.io import netcdf_file, savemat

from tests.ingest.formats.support import (
    catman_text,
    channels,
    noted,
    read,
    times,
    values,
    write_tdms,
)
from tests.ingest.formats.test_clocks import NOISE, table
from towlab.errors import ReadError, SpecError
from towlab.ingest.formats.registry import FORMATS
from towlab.ingest.formats.tabular.headings import split_heading
from towlab.schemas.record import WARNING, ReadOptions
from towlab.schemas.units import conversion, parse_value, stored_unit

FAST, SLOW = np.arange(60) / 100, np.arange(60) / 10


def warnings(record):
    return " ".join(note for note in record.notes if note.startswith(WARNING))


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ("Time - Plot 0", "Time - Plot 1"),
        ("X [s]", "X [s]"),
        ("Time DAQ [s]", "Time carriage [s]"),
        ("t [s]", "t2 [s]"),
        ("Time (s) Run 1", "Time (s) Run 2"),
    ],
)
def test_each_device_keeps_its_own_time(saved, first, second):
    record = read(saved(table(f"{first},Drag,{second},Speed", FAST, NOISE, SLOW, NOISE)))
    assert (times(record, "Drag")[10], times(record, "Speed")[10]) == (0.1, 1)
    assert not warnings(record)


def test_times_that_follow_their_channels(saved):
    record = read(saved(table("Drag,Time,Speed,Time", NOISE, FAST, NOISE, SLOW)))
    assert (times(record, "Drag")[10], times(record, "Speed")[10]) == (0.1, 1)


def test_catmans_steps_settle_which_time_is_whose(saved):
    rows = [[f"{value:g}" for value in row] for row in zip(FAST, SLOW, NOISE, NOISE, strict=True)]
    names, units = ["Time 1", "Time 2", "Drag", "Speed"], ["s", "s", "N", "m/s"]
    record = read(saved(catman_text(names, units, [10, 100, 10, 100], rows)))
    assert (times(record, "Drag")[10], times(record, "Speed")[10]) == (0.1, 1)
    assert not warnings(record)


def test_a_time_that_is_not_used_is_warned_of_only_if_it_may_be_a_channels_own(saved):
    between = read(saved(table("Time,Drag,Clock B [s],Speed", FAST, NOISE, SLOW, NOISE)))
    assert '"Clock B" runs like a time' in warnings(between)
    ahead = read(saved(table("Time1,Time2,Drag,Speed", FAST, SLOW, NOISE, NOISE)))
    assert '"Time1" times no channel' in warnings(ahead)
    for text in (
        table("Time model [s],Time ship [s],Drag,Speed", FAST, SLOW, NOISE, NOISE),
        table("Time,Drag,Clock B [ms],Speed", FAST, NOISE, 1000 * FAST, NOISE),
        table("Time ticks,Time,Drag,Speed", range(0, 600, 10), FAST, NOISE, NOISE),
        table("Time,Drag,Time step,Speed", FAST, NOISE, range(60), NOISE),
    ):
        record = read(saved(text))
        assert (times(record, "Speed")[10], warnings(record)) == (0.1, "")


@pytest.mark.parametrize(
    ("heading", "seconds"),
    [
        *(("elapsed_time_ms", 1e-3), ("TimeMs", 1e-3), ("Time (ms) Run 1", 1e-3)),
        *(("Time_h", 3600), ("time_minutes", 60), ("Zeit (Minuten)", 60), ("Time (sec.)", 1)),
    ],
)
def test_the_unit_in_the_name_of_a_time(saved, heading, seconds):
    clock, drag = read(saved(table(f"{heading},Drag", SLOW, NOISE))).channels
    assert (drag.time_channel, conversion(clock.unit, "s").scale) == (clock.name, seconds)


@pytest.mark.parametrize(
    "stamps",
    [
        ("2024-10-27 02:59:59.75+02", "2024-10-27 02:00:00+01", "2024-10-27 02:00:00.25+01"),
        ("10:15:00:750", "10:15:01:000", "10:15:01:250"),
    ],
)
def test_stamps_with_a_short_zone_or_a_colon_before_the_milliseconds(saved, stamps):
    record = read(saved(table("Time,Drag", stamps, NOISE[:3])))
    assert times(record, "Drag").tolist() == [0, 0.25, 0.5]


def test_a_units_row_under_headings_that_hold_brackets(saved):
    record = read(saved("Probe (A),Drag [N],Torque [Nm]\nmm,kN,N*m\n1,2,3\n"))
    units = {name: one.unit for name, one in channels(record).items()}
    assert units == {"Probe (A)": "mm", "Drag": "N", "Torque": "Nm"}
    assert '"Drag" is in N by its heading' in warnings(record)
    assert warnings(record).count(WARNING) == 1


def test_units_two_lines_under_stated_headings(saved):
    record = read(saved("Speed,Drag\nCh1,Ch2\nkn,kgf\n1,2\n"), header_line=1)
    assert [one.unit for one in record.channels] == ["kn", "kgf"]


def test_rows_of_statistics_do_not_pass_for_runs(saved):
    runs = "Run,Speed,Drag\n1,1.0,10\n2,1.0,12\nMean,1.0,11\n"
    with pytest.raises(ReadError, match="last_data_line = 3"):
        read(saved(runs + "Standard deviation,0,1.4\n"))
    grouped = read(saved(runs + "3,2.0,40\n4,2.0,42\nMean,2.0,41\n"))
    assert '2 row(s) such as "Mean" on line 4' in warnings(grouped)
    assert not warnings(read(saved("Load,Drag\nmin,10\nmax,14\ndesign,12\n")))


def test_full_width_digits(saved):
    assert values(read(saved("Speed,Drag\n1.0,10\n１．５,－22\n2.0,40\n"))) == {
        "Speed": [1, 1.5, 2],
        "Drag": [10, -22, 40],
    }


@pytest.mark.parametrize(
    "heading", ["Fx(t)", "Force(t)", "eta (t)", "Pitch (t)", "z / h", "x / d", "Probe (d)"]
)
def test_functions_and_ratios_are_not_tonnes_hours_or_days(heading):
    assert split_heading(heading) == (heading, "")


@pytest.mark.parametrize(
    "heading", ["Thrust (t)", "Displacement(t)", "Bollard pull (t)", "Fx [t]", "Time (h)"]
)
def test_tonnes_and_hours_where_they_suit(heading):
    assert split_heading(heading)[1] == heading[-2]


def test_spellings_that_pint_means_otherwise():
    assert parse_value("500 gr", "kg") == 0.5
    assert parse_value("1 long_ton", "kg") == pytest.approx(2240 * 0.45359237)
    assert conversion("1/deg", "1/rad").scale == pytest.approx(180 / np.pi)
    assert {stored_unit(unit) for unit in ("N*m/deg", "N*m/rad", "N/count")} == {None}
    for written, stored in (("ton", "kg"), ("mt", "kg"), ("N/deg", "N"), ("Hz", "rad/s")):
        with pytest.raises(SpecError, match="cannot be converted"):
            conversion(written, stored)


@pytest.mark.parametrize("shown_as", ["0%", "0.0%", "0.00"])
def test_cells_formatted_as_percentages(tmp_path, shown_as):
    with xlsxwriter.Workbook(tmp_path / "a") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Throttle [%]", "Thrust [N]"])
        for row in (1, 2):
            sheet.write_row(row, 0, [0.4 * row, row], book.add_format({"num_format": shown_as}))
    assert ("percentages" in warnings(read(tmp_path / "a"))) == ("%" in shown_as)


def test_a_matrix_takes_no_names_or_units_from_another(tmp_path):
    lists = {"forceNames": ["Fx", "Fy"], "forceUnits": ["kN"] * 2, "momentNames": ["Mx", "My"]}
    matrices = dict.fromkeys(("force", "moment"), np.ones((60, 2)))
    savemat(tmp_path / "a.mat", matrices | {k: np.array(v, object) for k, v in lists.items()})
    units = {one.name: one.unit for one in read(tmp_path / "a.mat").channels}
    assert units == {"Fx": "kN", "Fy": "kN", "Mx": "", "My": ""}


def test_a_groups_start_in_seconds_places_its_time_vector(tmp_path):
    with h5py.File(tmp_path / "a", "w") as file:
        for name, start, time in (("drag", 0, SLOW), ("speed", 9, SLOW), ("trim", 4, SLOW + 4)):
            file[f"{name}/t"], file[f"{name}/{name}"] = time, NOISE
            file[name].attrs["start_time"] = start
    record = read(tmp_path / "a")
    assert [times(record, name)[0] for name in ("drag", "speed", "trim")] == [0, 9, 4]


def test_packed_integers_with_unwritten_values_and_unpacked_limits(tmp_path):
    packed = np.array([100, -32767, 6000, 300], "i2")
    with netcdf_file(tmp_path / "classic", "w") as file:
        file.createDimension("n", 4)
        for name in ("free", "limited"):
            variable = file.createVariable(name, "h", ("n",))
            variable[:], variable.scale_factor = packed, 0.5
        variable.valid_range = np.array([-200, 200], "f")
    with h5py.File(tmp_path / "four", "w") as file:
        for name in ("free", "limited"):
            file.create_dataset(name, data=packed, fillvalue=-32767).attrs["scale_factor"] = 0.5
        file["limited"].attrs["valid_max"] = 200.0
    for name in ("classic", "four"):
        expected = {"free": [50, None, 3000, 150], "limited": [50, None, None, 150]}
        assert values(read(tmp_path / name)) == expected


@pytest.mark.parametrize("other_step", [1.0, 0.01])
def test_labviews_default_step_is_stated(tmp_path, other_step):
    steps = {"Water": 1.0, "Drag": other_step}
    segment = [("Rig", name, NOISE, {"wf_increment": step}) for name, step in steps.items()]
    record = read(write_tdms(tmp_path / "a", segment))
    assert noted(record, "give sample_rate") == (other_step == 1)


def test_the_unit_in_the_name_of_a_tecplot_time(saved):
    path = saved('VARIABLES = "time_ms" "drag"\nZONE I=3\n0 1.5\n10 1.6\n20 1.4\n')
    clock, drag = FORMATS["tecplot"].read(path, ReadOptions()).channels
    assert (drag.time_channel, clock.unit) == ("time_ms", "ms")


def test_a_steady_fluent_report_with_a_flow_time_keeps_its_rows(saved):
    head = '"cd-rfile"\n"Iteration" "cd etc.."\n("Iteration" "cd" "flow-time")\n'
    record = FORMATS["fluent"].read(saved(head + "1 0.5 0\n2 0.4 0\n3 0.3 0\n"), ReadOptions())
    assert values(record)["cd"] == [0.5, 0.4, 0.3]
    assert times(record, "cd").tolist() == [1, 2, 3]
