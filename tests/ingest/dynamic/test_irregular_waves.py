"""Each result of a run in irregular waves, from a synthetic sea of known lines."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

from tests.dynamic.in_memory import Runs
from tests.dynamic.known_signals import jonswap_shape

G, COUNT, STEP = 9.80665, 4000, 0.1
TIME, HERTZ = STEP * np.arange(COUNT), np.fft.rfftfreq(COUNT, STEP)
SHAPE = jonswap_shape(HERTZ, 1.7, 2.4) * (HERTZ < 1.5)
ENERGY = SHAPE / SHAPE.sum() * (0.13 / 4) ** 2
LINES = (
    np.sqrt(ENERGY / 2) * COUNT * np.exp(2j * np.pi * np.random.default_rng(0).random(len(HERTZ)))
)
WAVE = np.fft.irfft(LINES)
RAO = 1.3j * HERTZ


def reduced(waves="", model="", more="", wave=WAVE, **signals):
    columns = {"time [s]": TIME, "wave [m]": wave} | {f"{n} [m]": v for n, v in signals.items()}
    channels = "".join(f'{name} = "{name}"\n' for name in ("wave", *signals))
    keys = f"""kind = "irregular_waves"\n[runs]\nsplit = "whole"\n[model]\n{model}
        [channels]\n{channels}[waves]\nsegment = 50\n{waves}\n{more}"""
    return Runs(keys, columns)


@pytest.fixture(scope="module")
def run():
    return reduced(
        "probe_distance = 0.6",
        "target_hm0 = 0.125\ntarget_tp = 1.6\ntarget_gamma = 1\nwater_depth = 0.9",
        '[uncertainty]\nwave = "3 %"\nheave = "4 %"',
        heave=np.fft.irfft(LINES * RAO),
    )


def moment(order, gain=1.0):
    return (ENERGY * gain**2)[1:] @ HERTZ[1:] ** order


@pytest.mark.parametrize(
    ("name", "expected"),
    {
        "hm0": 0.13,
        "tm01": moment(0) / moment(1),
        "tm02": (moment(0) / moment(2)) ** 0.5,
        "te": moment(-1) / moment(0),
        "heave_significant": 4 * 1.3 * moment(2) ** 0.5,
        "heave_tm02": (moment(2) / moment(4)) ** 0.5,
        "heave_coherence": 1,
        "probe_distance": 0.6,
    }.items(),
)
def test_each_spectral_result(run, name, expected):
    assert run[name] == approx(expected, rel=6e-3)


def test_the_sea_is_compared_with_its_target(run):
    assert run["tp"] == approx(1.7, rel=0.015)
    assert (run["hm0_deviation"], run["tp_deviation"]) == approx((0.04, 0.0625), abs=0.015)
    assert run.flags == {"off_target": f"tp is {run['tp'] / 1.6 - 1:+.1%} off its target."}
    f, target, _ = run.curve("target", "wave")
    moskowitz = 5 / 16 * 0.125**2 / 1.6**4 / f**5 * np.exp(-1.25 / (1.6 * f) ** 4)
    assert np.allclose(target, moskowitz, rtol=1e-4, atol=1e-12)


@pytest.mark.parametrize("sign", [1, -1])
def test_single_waves_are_those_between_the_crossings_that_are_asked_for(run, sign):
    run = run if sign > 0 else reduced('crossings = "down"')
    waves = np.split(WAVE, np.flatnonzero(np.diff(np.sign(WAVE)) == 2 * sign) + 1)[1:-1]
    heights = sorted(map(np.ptp, waves), reverse=True)
    assert run["waves"] == len(waves)
    assert run["tz"] == approx(STEP * np.mean(list(map(len, waves))), rel=5e-4)
    assert run.uncertainty("tz") == approx(STEP * stats.sem(list(map(len, waves))), rel=0.02)
    assert run["h13"] == approx(np.mean(heights[: round(len(waves) / 3)]), rel=5e-4)
    assert (run["hmax"], run["highest_crest"]) == approx((heights[0], WAVE.max()), rel=2e-3)
    assert run.uncertainty("h13") / run["h13"] == approx(run.uncertainty("hm0") / run["hm0"])


def test_heights_follow_the_gain_of_their_gauge_and_periods_do_not(run):
    for name in ("hm0", "h13", "hmax", "highest_crest"):
        assert run.moves(name, "wave gauge") == approx([0.03 * run[name]])
    assert run.moves("heave_significant", "heave gauge") == approx(
        [0.04 * run["heave_significant"]]
    )
    assert run.moves("tm02", "wave gauge") == run.moves("heave_tm02", "heave gauge") == []


@pytest.mark.parametrize(("name", "total"), [("wave", "hm0"), ("heave", "heave_significant")])
def test_a_stored_spectrum_has_the_lines_of_the_sea_and_the_scatter_of_its_segments(
    run, name, total
):
    f, density, spread = run.curve("spectrum", name)
    assert np.array_equal(f, run.curve("target", "wave")[0])
    assert 4 * np.sqrt(0.02 * density.sum()) == approx(run[total])
    # Seven and a half segments, each worth 35/18 independent ones.
    assert np.allclose(spread / density, (7.5 * 35 / 18) ** -0.5, rtol=6e-3)


def test_an_rao_is_given_where_the_sea_has_energy_and_its_phase_at_the_origin(run):
    f, gain, _ = run.curve("rao", "heave")
    energetic = HERTZ[0.01 * SHAPE.max() < SHAPE]
    assert f[[0, -1]] == approx(energetic[[0, -1]], abs=0.025)
    assert gain[4:-1] == approx(1.3 * f[4:-1], rel=0.012)
    numbers = np.linspace(0.1, 10, 2000)
    at = np.sqrt(G * numbers * np.tanh(0.9 * numbers)) / (2 * np.pi)
    lead = 1j * np.exp(0.6j * np.interp(f, at, numbers))
    assert run.curve("rao_phase", "heave")[1] == approx(np.angle(lead, deg=True), abs=0.5)


def test_noise_in_a_response_shows_in_its_coherence_and_in_both_uncertainties():
    run = reduced(heave=np.random.default_rng(1).normal(3 * WAVE, 0.3))
    f, coherence, _ = run.curve("coherence", "heave")
    # ±12 lines under a Hann weight of 26, less a tenth for the fades.
    share = np.sqrt((1 / coherence - 1) / (2 * 0.9 * 26 * 2 / 3))
    _, gain, spread = run.curve("rao", "heave")
    assert (spread, run.curve("rao_phase", "heave")[2]) == (
        approx(gain * share),
        approx(np.degrees(share)),
    )
    energy = np.interp(f, *run.curve("spectrum", "wave")[:2])
    assert run["heave_coherence"] == approx(energy @ coherence / energy.sum())
    assert "low_coherence" in run.flags


def test_a_stated_band_keeps_a_ripple_out_of_the_periods_and_the_single_waves(run):
    found = reduced("band = [0.1, 2.5]", wave=WAVE + 0.02 * np.sin(2 * np.pi * 4.3 * TIME))
    for name in ("tm02", "tz", "h13"):
        assert found[name] == approx(run[name], rel=6e-3), name


def test_a_spike_stays_out_of_the_mean_and_the_extremes():
    found = reduced(wave=0.4 + WAVE + 3 * (np.arange(COUNT) == 777))
    assert found["wave"] == approx(0.4, abs=1e-5)
    assert found.values("wave", "maximum") == approx([0.4 + WAVE.max()])
    assert "1 spikes, first at 77.7 s" in found.flags["spike"]


def test_a_response_is_cut_to_the_band_of_the_sea():
    found = reduced("band = [0.1, 2.5]", heave=WAVE + 0.02 * np.sin(2 * np.pi * 2.9 * TIME))
    assert found["heave_tm02"] == approx(found["tm02"], rel=1e-4)
