"""Oscillating records through the lab: keys, flags, reviews and refusals."""

import numpy as np
import pytest
from pytest import approx

from tests.dynamic.known_signals import decay, rise, sea
from towlab.errors import TowlabError

pytestmark = pytest.mark.slow
TIME = np.arange(0, 40, 0.02)
G = 9.80665
WAVES = 'kind = "regular_waves"\n[channels]\nwave = "wave"\n'


def train(size, phase=0.0, period=1.25, times=TIME):
    return size * rise(times, 8, 4) * np.cos(2 * np.pi * times / period + np.radians(phase))


def record(times=TIME, **columns):
    units = {"fy": "N", "pitch": "deg", "roll": "deg", "speed": "m/s", "resistance": "N"}
    noise = np.random.default_rng(0)
    noisy = {
        f"{name} [{units.get(name, 'm')}]": noise.normal(values, 1e-3 * np.abs(values).max())
        for name, values in columns.items()
    }
    return {"time [s]": times, **noisy}


def only(lab, name):
    (run,) = lab.points(name).to_dicts()
    return run


def refusal(ingest, *arguments, **files):
    try:
        return " ".join(ingest(*arguments, **files).errors)
    except TowlabError as error:
        return str(error)


def test_gains_zeros_and_reviews_reach_the_harmonics(lab, ingest):
    keys = f"""{WAVES}fy = {{ column = "fy", gain = -2, uncertainty = "1 %" }}
        [harmonics]\norders = [1, 2]"""
    force = 5 + train(10, 30) + train(2, 100, 0.625) + 0.4 * rise(TIME, 8, 4)
    ingest("load", keys, run=record(wave=train(0.02), fy=force))
    lab.move_window("load", 1, (20.1, 30.7), "a part of a cycle is left over")
    run = only(lab, "load")
    assert (run["cycles"], run["period"]) == (8, approx(1.25, rel=1e-4))
    assert run["fy"] == approx(-0.8, abs=5e-3)
    names = ("fy_amplitude", "fy_phase", "fy_amplitude_2", "fy_phase_2")
    assert [run[name] for name in names] == approx([20, -150, 4, -80], rel=2e-3)
    assert run["fy_amplitude_uncertainty"] == approx(0.2, rel=0.01)
    assert "fy_rao" not in run
    assert lab.sql("SELECT period FROM regular_waves").item() == run["period"]


def test_the_incident_wave_comes_from_a_run_without_the_model(lab, ingest, flags):
    channels = WAVES + 'wavemaker = "flap"\n'
    heights = 'pattern = "h{height}"\n'
    empty = {f"h{h}": record(wave=train(h / 100, -40), flap=train(0.01, 10)) for h in (2, 4)}
    ingest("empty", heights + channels, **empty)
    keys = f"""{heights}{channels}fy = "fy"
        [model]\nlength = 0.5\nwater_depth = 0.4\n[water]\ndensity = 1000
        [waves]\nincident_series = "empty"\nprobe_distance = 0.3\n"""
    force = train(30, 120) + 1.5 * rise(TIME, 8, 4)
    model = record(wave=train(0.07, 0), flap=train(0.01, 100), fy=force)
    ingest("model", keys, h4=model)
    assert "no_incident" in flags("model")
    ingest("model", keys + 'match = "height"')
    assert not flags("model")
    run = only(lab, "model")
    number = run["wave_number"]
    assert G * number * np.tanh(0.4 * number) == approx((2 * np.pi / 1.25) ** 2, rel=1e-4)
    assert (run["incident_amplitude"], run["fy_rao"]) == approx((0.04, 750), rel=1e-3)
    assert run["fy_rao_phase"] == approx(120 - (100 - 50) + np.degrees(0.3 * number), abs=0.1)
    assert run["fy_drift_coefficient"] == approx(1.5 / (500 * G * 0.04**2 * 0.5), rel=5e-3)


def test_a_probe_in_the_tank_and_one_on_a_carriage_that_overtakes_the_waves(lab, ingest, flags):
    heading, speed = 0, 3.5
    number = (2 * np.pi / 1.25) ** 2 / G
    met = 2 * np.pi / 1.25 - number * speed * np.cos(np.radians(heading))
    period = 2 * np.pi / abs(met)
    moving = train(0.02, np.degrees(number * np.sign(met)), period)
    columns = record(wave=moving, fixed=train(0.02), heave=train(0.01, 25, period))
    keys = f"""{WAVES}heave = "heave"\nfixed = "fixed"
        [model]\nspeed = {speed}\nwave_heading = {heading}\n"""
    ingest(
        "a",
        keys + '[waves]\nincident = "fixed"\nprobe = "fixed"\n[harmonics]\non = "heave"',
        run=columns,
    )
    run = only(lab, "a")
    assert (run["wave_period"], run["heave_rao"]) == approx((1.25, 0.5), rel=1e-3)
    assert "heave_rao_phase" not in run
    carried = '[waves]\nincident = "wave"\nprobe_distance = 1'
    ingest("b", keys + "wave_period = 1.25\n" + carried, run=columns)
    assert only(lab, "b")["heave_rao_phase"] == approx(25, abs=0.1)
    ingest(
        "c",
        keys.replace('wave = "wave"', 'wave = "fixed"') + "[runs]\nwindows = [[15, 39]]",
        run=columns,
    )
    assert "off_frequency" in flags("c")


def test_a_mean_force_without_a_zero_is_flagged_and_no_wave_is_steeper_than_it_can_be(
    lab, ingest, flags
):
    met = 2 * np.pi / 1.6 - (2 * np.pi / 1.6) ** 2 / G * 0.6
    keys = f"""{WAVES}fy = "fy"\n[waves]\nincident = "wave"\n[runs]\ntolerance = 0.1
        [model]\nspeed = 0.6\nwave_heading = 0"""
    wave = 0.04 * np.cos(met * TIME)
    report = ingest("astern", keys, run=record(wave=wave, fy=7 + 100 * wave))
    assert flags("astern") == {"no_zero"}
    assert only(lab, "astern")["wave_period"] == approx(1.6, rel=1e-3)
    assert any('"runs.tolerance" has no effect' in warning for warning in report.warnings)


def test_encoder_counts_are_not_taken_for_degrees(ingest):
    keys = '[channels]\nshaft_angle = "angle"\nfy = "fy"\n[harmonics]\non = "shaft_angle"'
    columns = record(fy=np.cos(TIME)) | {"angle": 1024 * (1.3 * TIME % 1)}
    assert "after 1024 degrees" in refusal(ingest, "counts", keys, run=columns)


def test_one_run_in_two_files_with_their_own_clocks(lab, ingest):
    slow = np.arange(0, 38, 0.05)
    files = {
        "motion_007": record(heave=train(0.01, 25)),
        "probe_7": record(slow, wave=train(0.02, times=slow + 0.3)),
        "motion_008": record(heave=train(0.01)),
    }
    keys = f"""files = "motion*.csv"\n{WAVES}heave = "heave"\n[waves]\nincident = "wave"
        [join.probes]\nfiles = "probe*.csv"\n"""
    report = ingest("both", keys + "offset = 0.3", **files)
    assert len(report.errors) == 1 and "no file is its partner" in report.errors[0]
    run = only(lab, "both")
    assert (run["heave_rao"], run["heave_rao_phase"]) == approx((0.5, 25), rel=2e-3)
    report = ingest("both", keys)
    assert any("has no offset" in warning for warning in report.warnings)
    assert only(lab, "both")["heave_rao_phase"] == approx(25 - 360 * 0.3 / 1.25, abs=0.1)


def test_a_faulty_sea_is_flagged_and_its_statistics_hold(lab, ingest, flags):
    times = np.arange(6000) * 0.1
    wave = sea(np.random.default_rng(1), 6000, 0.1)
    faulty = wave.copy()
    faulty[1000], faulty[3000:3100] = 2.0, np.nan
    noisy = np.random.default_rng(2).normal(wave, 0.01) + (times / 900) ** 4
    keys = 'kind = "irregular_waves"\n[model]\ntarget_hm0 = 0.15\n[channels]\nwave = "wave"'
    ingest(
        "sea",
        keys,
        a={"time [s]": times, "wave [m]": wave},
        b={"time [s]": times, "wave [m]": faulty},
        c={"time [s]": times, "wave [m]": noisy},
        d={"time [s]": times, "wave [m]": np.minimum(wave, 0.1)},
    )
    clean, flagged, *_ = lab.points("sea").to_dicts()
    by_run = lab.sql("SELECT run, flag FROM flags WHERE flag <> 'off_target'").rows()
    assert set(by_run) == {(2, "spike"), (2, "gap"), (3, "noise"), (3, "level"), (4, "clipping")}
    assert "off_target" in flags("sea")
    for name in ("hm0", "tm02", "tz", "h13", "hmax", "highest_crest"):
        assert flagged[name] == approx(clean[name], rel=0.012), name
    assert clean["highest_crest"] == approx(wave.max(), rel=0.01)
    assert clean["waves"] == np.sum((wave[:-1] < 0) & (wave[1:] >= 0)) - 1
    assert lab.run("sea", 2).measurements.filter(quantity="wave")["maximum"].item() < 0.3


def test_a_steady_kind_names_the_kind_that_suits_the_record(ingest):
    roll = np.degrees(decay(TIME, 0.2, 0.1, 0.2, 9.0))
    report = ingest("roll", '[channels]\nroll = "roll"', run=record(roll=roll))
    assert any("use the kind decay" in warning for warning in report.warnings)
    columns = record(speed=1 + 0 * TIME, resistance=20 + 30 * np.cos(5 * TIME))
    report = ingest("tow", 'kind = "resistance"', run=columns)
    assert any("regular_waves" in warning for warning in report.warnings)


def test_damping_beyond_the_measured_amplitudes_is_flagged(lab, ingest, flags):
    times = TIME[:700]
    keys = 'kind = "decay"\n[channels]\nheave = "heave"\n[decay]\namplitude = "90 mm"'
    ingest("heave", keys, run=record(times, heave=decay(times, 0.05, 0.3, 4.0, 16.0)))
    assert flags("heave") == {"extrapolated"}
    assert lab.series("heave").describe("quadratic_damping").unit == "1/m"
    assert only(lab, "heave")["quadratic_damping"] == approx(4, rel=0.03)


ATI = """<FTSensor><Calibration ForceUnits="lbf" TorqueUnits="lbf-in">
<Axis Name="Fx" values="9 9" max="1" scale="3"/>
<UserAxis Name="Fx" values=" {} 1 " max="2"/><UserAxis Name="Tz" values="0 -4" max="50"/>
</Calibration></FTSensor>"""


def test_an_ati_file_is_applied_in_its_units_and_followed_when_it_changes(
    lab, ingest, flags, tmp_path
):
    keys = '[balance]\nfile = "../FT1.cal"\ngauges = ["a", "b"]\nzero = [100, 0]\n'
    keys += 'loads = { mz = "torque" }'
    (tmp_path / "FT1.cal").write_text(ATI.format(2))
    ingest("ati", keys, run={"a [mV]": [600, 350], "b [V]": [0.25, 0.5]})
    expected = np.array([[1.25, -0.0254], [1.0, -0.0508]]) * 4.4482216
    assert lab.points("ati")["fx", "torque"].to_numpy() == approx(expected)
    assert flags("ati") == set()
    (tmp_path / "FT1.cal").write_text(ATI.format(4))
    ingest("ati", keys)
    assert lab.points("ati")["fx"][0] == approx(2.25 * 4.4482216)
    assert flags("ati") == {"extrapolated"}
    (tmp_path / "FT1.cal").write_text(ATI.format("x"))
    assert 'row "Fx" is damaged' in refusal(ingest, "ati", keys)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('kind = "decay"\n[channels]\nwave = "wave"\nheave = "heave"', "could be what decays"),
        (WAVES + '[harmonics]\non = "wav"', 'Did you mean "wave"'),
        (WAVES + '[conditions."*"]\nperiod = 1.2', "nominal_period"),
        (WAVES + '[waves]\nmatch = "height"', 'no effect without "incident_series"'),
        (
            'kind = "irregular_waves"\n[channels]\nwave = { column = "wave", unit = "V" }',
            "no length",
        ),
        ('[balance]\ngauges = ["wave"]\nmatrix = { fx = [1, 2] }', "fx has 2 numbers"),
    ],
)
def test_refusals_name_their_remedy(ingest, keys, message):
    assert message in refusal(
        ingest, "wrong", keys, run=record(wave=train(0.02), heave=train(0.01))
    )
