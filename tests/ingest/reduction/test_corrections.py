import numpy as np
import polars as pl
import pytest

from tests.records import RESISTANCE, Reduced, carriage_record, edit, ingested, write_series

pytestmark = pytest.mark.slow

TABLE = "Speed [m/s],Drag [N]\n1,12\n2,50\n"


def points_of(lab, tmp_path, spec, **files):
    (name,) = ingested(lab, write_series(tmp_path / "series", spec, **files)).series
    return lab.points(name)


@pytest.mark.parametrize(
    ("zero", "expected"),
    [("none", 10 + 2 + 0.05 * 18), ("before", 10 + 0.05 * 14), ("interpolated", 10)],
)
def test_zeros(zero, expected):
    spec = f'{RESISTANCE}[runs]\nwindows = [[15, 21]]\n[tare]\nzero = "{zero}"'
    reduced = Reduced(carriage_record([1], zero=2, creep=0.05), spec=spec)
    assert reduced.values("resistance") == pytest.approx([expected], abs=0.03)


def test_a_zero_that_cannot_be_taken_is_flagged():
    trimmed = carriage_record([1]).filter(pl.col("Time [s]").is_between(15, 21.9))
    assert Reduced(trimmed, '[tare]\nzero = "before"').flags == ["no_zero"]


def test_gain_offset_unit_tare_and_factor_apply_in_order(lab, tmp_path):
    spec = RESISTANCE.replace(
        '"Drag"', '{ column = "Drag", gain = 0.5, offset = -1, unit = "kgf" }'
    )
    spec += '[tare]\nresistance = ["1 N", "0.5 kgf"]\n[factors]\nresistance = 1.1'
    points = points_of(lab, tmp_path, spec, means=TABLE)
    expected = ((12 * 0.5 - 1 - 0.5) * 9.80665 - 1) * 1.1
    assert points["resistance"][0] == pytest.approx(expected)
    steps = lab.run("hull", 1).corrections
    assert steps["correction"].to_list() == ["gain", "unit", "offset", "tare", "tare", "factor"]
    assert steps["value"][-1] == pytest.approx(expected)


def test_corrected_samples_average_to_the_measurement(lab, tmp_path):
    spec = f'{RESISTANCE}[tare]\nzero = "before"\nresistance = 1\n[factors]\nresistance = 2'
    points = points_of(lab, tmp_path, spec, run=carriage_record([1], zero=3))
    run = lab.run("hull", 1)
    inside = lab.signal("hull", 1, "resistance", (run.t_start, run.t_end))
    assert inside["corrected"].mean() == pytest.approx(points["resistance"][0])
    assert points["resistance"][0] == pytest.approx(18, rel=0.005)
    whole, thinned = (
        lab.signal("hull", 1, "resistance"),
        lab.signal("hull", 1, "resistance", points=40),
    )
    assert len(thinned) < 50
    assert (thinned["reading"].min(), thinned["reading"].max()) == (
        whole["reading"].min(),
        whole["reading"].max(),
    )


def test_uncertainties_combine_and_reach_the_coefficients(lab, tmp_path):
    spec = RESISTANCE + (
        '[tare]\nresistance = { value = 2, uncertainty = "0.3 N" }\n'
        '[uncertainty]\nresistance = "0.4 N"\nspeed = "1 %"\nwetted_area = "0.06 m^2"'
    )
    row = points_of(lab, tmp_path, spec, means=TABLE).row(0, named=True)
    assert row["resistance_uncertainty"] == pytest.approx(0.5)
    assert row["ct"] == pytest.approx(10 / (0.5 * 1000 * 3))
    assert row["ct_uncertainty"] / row["ct"] == pytest.approx(np.sqrt(0.05**2 + 0.02**2 + 0.02**2))
    assert row["cf"] == pytest.approx(0.075 / (np.log10(4e6) - 2) ** 2)


def test_an_unknown_uncertainty_is_null_and_a_column_of_them_is_used(lab, tmp_path):
    spec = RESISTANCE + 'resistance_uncertainty = "u"'
    row = points_of(lab, tmp_path, spec, means="Speed [m/s],Drag [kN],u [N]\n1,0.01,0.2\n").row(
        0, named=True
    )
    assert (row["speed_uncertainty"], row["froude_uncertainty"]) == (None, None)
    assert row["ct_uncertainty"] / row["ct"] == pytest.approx(0.02)


def test_a_tare_curve_is_fitted_on_another_series_and_follows_it(lab, tmp_path):
    strut = 'name = "strut"\nfiles = "*.csv"\n[channels]\nspeed = "Speed"\nresistance = "Drag"\n'
    table = "Speed [m/s],Drag [N]\n0,0\n0.5,0.5\n1,2\n1.5,4.5\n"
    source = write_series(tmp_path / "strut", strut, means=table)
    spec = RESISTANCE + '[tare]\nresistance = { series = "strut", against = "speed", degree = 2 }'
    ingested(lab, write_series(tmp_path / "hull", spec, means=TABLE))
    points = lab.points("hull", with_excluded=True)
    assert points["resistance"].to_list() == pytest.approx([10, 42])
    assert points["flags"].to_list() == [None, "extrapolated"]
    edit(source, "[channels]", "[factors]\nresistance = 0.5\n[channels]")
    ingested(lab, source)
    assert lab.points("hull")["resistance"].to_list() == pytest.approx([11, 46])


def test_series_cannot_tare_each_other(lab, tmp_path):
    spec = RESISTANCE + '[tare]\nresistance = { series = "hull", against = "speed" }'
    assert "from itself" in lab.ingest(write_series(tmp_path, spec, means=TABLE)).errors[0]


def test_values_come_from_names_and_from_conditions(lab, tmp_path):
    spec = RESISTANCE.replace("[model]", 'pattern = "T{temperature:degC}_V{speed:kn}*"\n[model]')
    spec = spec.replace('speed = "Speed"', "").replace("density = 1000", 'kind = "sea"')
    spec += '[conditions."*_b.csv"]\ndraught = "20 cm"\ntare.resistance = "2 N"\npaint = "new"'
    points = points_of(
        lab, tmp_path, spec, **{"T15_V2.5_a": TABLE[:26], "T15_V3_b": TABLE[:26] + "\n"}
    )
    assert points["speed"].to_list() == pytest.approx([2.5 * 1852 / 3600, 3 * 1852 / 3600])
    assert points["density"].to_list() == pytest.approx([1026.02] * 2, rel=1e-4)
    assert points["resistance", "draught", "paint"].rows() == [(12, None, None), (10, 0.2, "new")]


def test_a_calibration_gives_its_gain_and_uncertainty_to_other_series(lab, tmp_path):
    masses, errors = np.array([0, 1, 2, 3, 2, 0]), np.array([0, 1, -1, 1, -1, 0]) * 2e-4
    signal = np.repeat(0.3 + masses * 9.80665 / 200 + errors, 300)
    signal += np.random.default_rng(0).normal(0, 1e-5, len(signal))
    record = pl.DataFrame({"time [s]": np.arange(len(signal)) / 50, "gauge [V]": signal})
    spec = 'name = "cell"\nkind = "calibration"\nfiles = "*.csv"\n'
    spec += 'loads = ["0 kg", "1 kg", "2 kg", "3 kg"]\n[channels]\nsignal = "gauge"'
    ingested(lab, write_series(tmp_path / "cell", spec, steps=record))
    gain, spread = lab.points("cell")["gain", "gain_uncertainty"].row(0)
    assert gain == pytest.approx(200, abs=2 * spread)
    spec = RESISTANCE.replace('"Drag"', '{ column = "Drag", calibration = "cell" }')
    row = points_of(lab, tmp_path, spec, means="Speed [m/s],Drag [V]\n1,0.4\n").row(0, named=True)
    assert row["resistance"] == pytest.approx(20, rel=0.002)
    # No zero is taken, so the error of the line's intercept counts too.
    covariance = np.polyfit(signal.reshape(6, -1).mean(axis=1), masses * 9.80665, 1, cov=True)[1]
    expected = np.sqrt([0.4, 1] @ covariance @ [0.4, 1])
    assert row["resistance_uncertainty"] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize(
    ("kind", "model", "table", "expected"),
    [
        (
            "open_water",
            "diameter = 0.2",
            "speed [m/s],rate [rpm],thrust [N],nozzle_thrust [N],torque [Nm]\n1,600,32,8,1.28\n",
            {
                "j": 0.5,
                "kt": 0.2,
                "kt_nozzle": 0.05,
                "kt_total": 0.25,
                "kq": 0.04,
                "eta": 0.125 / (0.08 * np.pi),
            },
        ),
        (
            "self_propulsion",
            "diameter = 0.2\nwaterline_length = 4",
            "speed [m/s],rate [rps],thrust [N],torque [Nm],tow_force [N]\n1,10,32,1.28,3\n",
            {"kt": 0.2, "power": 25.6 * np.pi, "reynolds": 4e6},
        ),
        (
            "captive",
            "length = 4\ndraught = 0.25",
            "speed [m/s],drift_angle [deg],fx [N],fy [N],mz [Nm]\n2,10,-20,100,80\n",
            {"cfx": -0.01, "cfy": 0.05, "cmz": 0.01},
        ),
        (
            "turbine",
            "diameter = 1\nfrontal_area = 0.8",
            "speed [m/s],rate [rad/s],torque [Nm],drag [N]\n2,12,80,1280\n",
            {"tip_speed_ratio": 3, "cp": 0.3, "cd": 0.8},
        ),
    ],
)
def test_each_kind_gives_its_textbook_coefficients(lab, tmp_path, kind, model, table, expected):
    spec = f'name = "s"\nkind = "{kind}"\nfiles = "*.csv"\n[model]\n{model}\n'
    points_of(lab, tmp_path, spec + "[water]\ndensity = 1000\nviscosity = 1e-6", means=table)
    row = lab.sql(f"FROM {kind}").row(0, named=True)
    assert {name: row[name] for name in expected} == pytest.approx(expected)


def test_coefficients_of_a_stopped_shaft_are_null(lab, tmp_path):
    rng = np.random.default_rng(0)
    record = carriage_record([1]).with_columns(pl.Series("Shaft [rps]", rng.normal(0, 0.01, 1600)))
    spec = 'name = "s"\nkind = "open_water"\nfiles = "*.csv"\n[model]\ndiameter = 0.2\n'
    spec += '[channels]\nspeed = "Speed"\nrate = "Shaft"\nthrust = "Drag"'
    row = points_of(lab, tmp_path, spec, run=record).row(0, named=True)
    assert (row["j"], row["kt"], row["kt_uncertainty"]) == (None, None, None)
    assert row["thrust"] == pytest.approx(10, rel=0.005)


def test_derived_quantities():
    spec = RESISTANCE + '[derived]\ntow_power = { formula = "speed * resistance", unit = "W" }'
    assert Reduced(pl.read_csv(TABLE.encode()), spec=spec).values("tow_power") == [12, 100]
