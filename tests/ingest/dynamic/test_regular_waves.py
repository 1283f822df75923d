"""Each result of a run in regular waves, from synthetic records of known harmonics."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.optimize import brentq

from tests.dynamic.in_memory import Runs, series

G, NUMBER, DEPTH, HEIGHT = 9.80665, 2.3, 0.7, 0.03
OMEGA = np.sqrt(G * NUMBER * np.tanh(NUMBER * DEPTH))
PERIOD = 2 * np.pi / OMEGA
TURNS = np.arange(7 * 24 + 3) / 24
UNITS = {"pitch": "deg", "fx": "N", "fy": "N", "resistance": "N"}
SWELL = 1 + 0.01 * np.array([0.3, -1.1, 0.8, 0.2, -0.9, 1.2, -0.5, 0])[TURNS.astype(int)]
SWELL_SCATTER = stats.sem(SWELL[: 7 * 24 : 24])


def cycle(size, lead=0.0, order=1):
    """It crosses zero between the cycles if it has no lead."""
    return size * np.sin(order * 2 * np.pi * TURNS + np.radians(lead))


def reduced(waves, signals, *upstream, met=PERIOD, model="", more=""):
    columns = {"time [s]": met * TURNS}
    columns |= {f"{name} [{UNITS.get(name, 'm')}]": values for name, values in signals.items()}
    channels = "".join(f'{name} = "{name}"\n' for name in signals)
    keys = f"""kind = "regular_waves"\n[runs]\nsplit = "whole"\n[tare]\nzero = "none"
        [water]\ndensity = 998\n[model]\nwater_depth = {DEPTH}\n{model}\n[channels]\n{channels}
        [waves]\n{waves}\n{more}"""
    return Runs(keys, columns, *upstream)


def met_at(speed, heading):
    """The signed period of encounter."""
    return 2 * np.pi / (OMEGA - NUMBER * speed * np.cos(np.radians(heading)))


@pytest.fixture(scope="module")
def oblique():
    signals = {"wave": cycle(HEIGHT), "heave": cycle(0.021, 40), "pitch": cycle(2.6, 165)}
    signals |= {"resistance": 17.3 + cycle(9), "fx": cycle(5) - 1.3, "fy": 0.7 + cycle(4)}
    calm = series("calm", "resistance", {"speed": [0.5, 0.7], "resistance": [7.5, 16.66]})
    return reduced(
        'incident = "wave"\nprobe_distance = 0.4\ncalm_water = "calm"',
        signals,
        calm,
        met=met_at(0.6, 150),
        model="speed = 0.6\nwave_heading = 150\nlength = 3.1\nbeam = 0.45",
        more='[uncertainty]\nwave = "3 %"\npitch = "4 %"',
    )


ADDED = 17.3 - (30 + 34) / 2 * 0.6**2


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "period": met_at(0.6, 150),
        "cycles": 7,
        "encounter_frequency": 1 / met_at(0.6, 150),
        "wave_period": PERIOD,
        "wave_frequency": 1 / PERIOD,
        "wave_number": NUMBER,
        "wavelength": 2 * np.pi / NUMBER,
        "wavelength_ratio": 2 * np.pi / NUMBER / 3.1,
        "incident_amplitude": HEIGHT,
        "wave_steepness": NUMBER * HEIGHT / np.pi,
        "heave_amplitude": 0.021,
        "heave_phase": 40,
        "heave_rao": 0.7,
        "heave_rao_phase": 40 + np.degrees(0.92),
        "pitch_rao": 2.6 / HEIGHT,
        "pitch_slope_rao": 2.6 / np.degrees(NUMBER * HEIGHT),
        "pitch_rao_phase": 165 + np.degrees(0.92) - 360,
        "calm_resistance": 17.3 - ADDED,
        "added_resistance": ADDED,
        "added_resistance_coefficient": ADDED / (998 * G * HEIGHT**2 * 0.45**2 / 3.1),
        "fx_drift_coefficient": -1.3 / (499 * G * HEIGHT**2 * 3.1),
        "fy_drift_coefficient": 0.7 / (499 * G * HEIGHT**2 * 3.1),
    }.items(),
)
def test_each_result_in_oblique_waves(oblique, name, expected):
    assert oblique[name] == approx(expected, rel=5e-4)


@pytest.mark.parametrize(
    ("name", "of_wave", "of_pitch"),
    [
        ("pitch_amplitude", 0, 1),
        ("pitch_rao", -1, 1),
        ("pitch_slope_rao", -1, 1),
        ("pitch_rao_phase", 0, 0),
        ("incident_amplitude", 1, 0),
        ("fx_drift_coefficient", -2, 0),
    ],
)
def test_the_gain_of_each_gauge_passes_with_its_power(oblique, name, of_wave, of_pitch):
    shares = [sum(oblique.moves(name, f"{n} gauge")) / oblique[name] for n in ("wave", "pitch")]
    assert shares == approx([0.03 * of_wave, 0.04 * of_pitch], rel=5e-3)


def test_the_uncertainty_of_the_period_passes_to_the_waves_period_and_length():
    wave = np.random.default_rng(0).normal(cycle(HEIGHT), 3e-4)
    run = reduced("", {"wave": wave}, met=met_at(0.6, 180), model="speed = 0.6")

    def theory(met):
        def omega(k):
            return np.sqrt(G * k * np.tanh(k * DEPTH))

        k = brentq(lambda k: omega(k) + 0.6 * k - 2 * np.pi / met, 1, 5)
        return np.array([1 / met, 2 * np.pi / omega(k), omega(k) / (2 * np.pi), k, 2 * np.pi / k])

    moves = theory(run["period"] + run.uncertainty("period")) - theory(run["period"])
    names = ("encounter_frequency", "wave_period", "wave_frequency", "wave_number", "wavelength")
    assert [run.uncertainty(name) for name in names] == approx(np.abs(moves), rel=0.01)
    assert "head seas are assumed" in run.warnings


def test_a_model_that_overtakes_the_waves_meets_them_before_its_probe_does():
    run = reduced(
        'incident = "wave"\nprobe_distance = 0.4',
        {"wave": cycle(HEIGHT), "heave": cycle(0.021, 40)},
        met=-met_at(3.1, 0),
        model=f"speed = 3.1\nwave_heading = 0\nwave_period = {PERIOD}",
    )
    assert (run["heave_rao_phase"], run.flags) == (approx(40 - np.degrees(0.92), abs=0.02), {})


@pytest.mark.parametrize(("stated", "flags"), [(1.025, []), (1.035, ["wave_period"])])
def test_a_stated_period_must_agree_within_three_per_cent(stated, flags):
    run = reduced("", {"wave": cycle(HEIGHT)}, model=f"wave_period = {stated * PERIOD}")
    assert (list(run.flags), run["wave_period"]) == (flags, approx(PERIOD, rel=1e-4))


@pytest.mark.parametrize(("share", "is_known"), [(1.05, True), (0.95, False)])
def test_of_the_waves_in_following_seas_those_that_would_break_are_ruled_out(share, is_known):
    # The second wave that overtakes the model is short, and so in deep water.
    met = met_at(0.6, 0)
    shorter = max(np.roots([0.6 / G, -1, 2 * np.pi / met])) ** 2 / G
    wave = cycle(share * 2 * np.pi / shorter / 7 / 2)
    run = reduced(
        'incident = "wave"', {"wave": wave}, met=met, model="speed = 0.6\nwave_heading = 0"
    )
    assert ("wave_period" in run, "wave_period" in run.flags) == (is_known, not is_known)


def test_a_probe_in_the_tank_is_read_at_its_own_period():
    met = 0.75 * PERIOD
    speed = (2 * np.pi / met - OMEGA) / NUMBER
    swell = 1 + 0.02 * np.sin(TURNS)
    signals = {"wave": swell * cycle(HEIGHT, order=0.75), "heave": SWELL * cycle(0.021)}
    keys, more = 'incident = "wave"\nprobe = "fixed"', '[harmonics]\non = "heave"\norders = [1, 2]'
    run = reduced(keys, signals, met=met, model=f"speed = {speed}", more=more)
    assert (run["wave_period"], run["heave_rao"]) == approx((PERIOD, 0.7), rel=2e-3)
    of_wave = run.uncertainty("incident_amplitude") / HEIGHT
    assert run.uncertainty("heave_rao") / 0.7 == approx(np.hypot(of_wave, SWELL_SCATTER), rel=0.01)
    assert not any(n in run for n in ("heave_rao_phase", "wave_amplitude", "wave_amplitude_2"))


def empty_tank(sizes=(0.03,), sources=(), **more):
    count = len(sizes)
    columns = {"wave [m]": [0.0] * count, "wave_amplitude": sizes, "wave_period": [PERIOD] * count}
    return series("empty", "regular_waves", columns | more, sources=sources)


def paired(empty, keys="", signals=None, **more):
    signals = {"wave": cycle(0.05), "heave": SWELL * cycle(0.021)} | (signals or {})
    return reduced(f'incident_series = "empty"\n{keys}', signals, empty, **more)


def test_a_pairing_by_period_alone_is_flagged_with_its_partner_and_its_remedies():
    run = paired(empty_tank((0.05, 0.03), wave_period=[1.025 * PERIOD, 1.015 * PERIOD]))
    assert run["heave_rao"] == approx(0.7, rel=1e-3)
    (message,) = run.flags.values()
    assert list(run.flags) == ["paired_by_period"]
    assert all(part in message for part in ('run 2 of "empty"', "`match`", "wavemaker"))


def test_at_speed_the_wavemaker_cannot_settle_a_pairing():
    empty = empty_tank(wavemaker_amplitude=[0.011])
    run = paired(empty, "", {"wavemaker": cycle(0.011)}, met=met_at(0.6, 180), model="speed = 0.6")
    assert "wavemaker" not in run.flags["paired_by_period"]
    assert run["heave_rao"] == approx(0.7, rel=1e-3)


def test_a_condition_that_agrees_within_one_per_cent_settles_a_pairing():
    empty = empty_tank((0.02, 0.03, 0.04), height=[5.92, 6.05, 6.08])
    run = paired(empty, 'match = "height"', more='[conditions."*"]\nheight = 6')
    assert (run["incident_amplitude"], run.flags) == (0.03, {})
    assert "unlike waves" in paired(empty).flags["no_incident"]


def test_the_wavemaker_settles_a_pairing_and_ties_the_phases():
    empty = empty_tank(
        (0.02, 0.03),
        wavemaker_amplitude=[0.0106, 0.0113],
        wave_phase=[0.0, -35],
        wavemaker_phase=[0.0, 20],
        wave_phase_uncertainty=[0.0, 0.3],
        wavemaker_phase_uncertainty=[0.0, 0.4],
    )
    signals = {"wavemaker": cycle(0.011, 70), "heave": cycle(0.021, 40)}
    run = paired(empty, "probe_distance = 0", signals)
    assert (run["heave_rao"], run.flags) == (approx(0.7, rel=1e-4), {})
    # The undisturbed wave lags the wavemaker by 55°.
    assert run["heave_rao_phase"] == approx(40 - (70 - 55), abs=0.01)
    assert run.uncertainty("heave_rao_phase") == approx(0.5, rel=1e-3)


@pytest.mark.parametrize(("apart", "scatter"), [(0.0006, 0.0006 * 2**0.5), (0.0001, 0.0005)])
def test_the_scatter_of_the_partners_and_the_gain_of_their_probe_pass_separately(apart, scatter):
    gain = [(run, "wave_amplitude", "empty: wave gauge", "gain", 0.0012, None) for run in (1, 2)]
    sizes = (0.03 - apart, 0.03 + apart)
    run = paired(empty_tank(sizes, gain, wave_amplitude_uncertainty=[0.0013] * 2))
    for name, move in (("incident_amplitude", 1), ("heave_rao", -0.7 / 0.03)):
        assert run.moves(name, "empty: wave gauge") == approx([0.0012 * move], rel=1e-3)
        assert run.moves(name, "empty: incident wave of run 1") == approx([scatter * move], 1e-3)
    total = np.linalg.norm([0.04, scatter / 0.03, SWELL_SCATTER])
    assert run.uncertainty("heave_rao") == approx(0.7 * total, rel=1e-3)
