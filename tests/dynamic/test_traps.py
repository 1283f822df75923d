"""Records that would give a plausible wrong number."""

import numpy as np
import pytest
from pytest import approx

from tests.dynamic.known_signals import decay, sea
from tests.dynamic.test_series import TIME, WAVES, only, record, train
from towlab.models.dynamic.cycles import cycles_of_angle, unwrapped_swing
from towlab.models.dynamic.harmonics import fit_harmonics
from towlab.plots.dynamic import run_figures, series_figures


@pytest.mark.parametrize("step", [3, 10])
def test_a_coarse_encoder_neither_delays_nor_lowers_a_harmonic(step):
    times = np.arange(0, 4, 5e-4)
    angle = 360 * (10 * times + 0.02 * times**2)
    load = 5 * np.cos(np.radians(8 * angle + 30))
    cycles = cycles_of_angle(times, angle // step * step % 360)
    amplitude, phase = fit_harmonics(cycles, times, load, (8,)).polar(8)
    assert (amplitude.value, phase.value) == (approx(5, rel=5e-3), approx(30, abs=0.5))
    assert cycles.count == 40


def test_a_standstill_is_no_coarse_step():
    angle = 9.0 * np.maximum(np.arange(len(TIME)) - 500, 0)
    assert cycles_of_angle(TIME, angle % 360).turns == approx(angle / 360)


def test_only_a_swing_across_the_end_of_the_range_is_unwrapped():
    swing = np.r_[np.nan, 20 * np.sin(TIME) - 1]
    assert unwrapped_swing(swing % 360) == approx(swing, nan_ok=True)
    for other in (swing, 8 * swing, 100 * TIME % 360):
        assert unwrapped_swing(other) is None


@pytest.mark.slow
def test_angles_that_wrap_keep_their_amplitude_and_damping(lab, ingest):
    columns = record(wave=train(0.02)) | {"yaw [rad]": np.radians(train(3, 50) % 360)}
    assert not ingest(
        "heading", WAVES + 'yaw = { column = "yaw", lowpass = 10 }', run=columns
    ).errors
    run = only(lab, "heading")
    assert (run["yaw"], run["yaw_amplitude"], run["yaw_phase"]) == approx((0, 3, 50), abs=0.05)
    roll = np.degrees(decay(TIME - 3, 0.2, 0.1, 0.5, 9.0)) % 360 - 180
    columns = {"time [s]": TIME, "roll [deg]": roll}
    ingest("roll", 'kind = "decay"\n[channels]\nroll = "roll"', run=columns)
    run = only(lab, "roll")
    assert (run["linear_damping"], run["quadratic_damping"]) == approx((0.1, 0.5), rel=0.01)


@pytest.mark.slow
def test_a_filter_that_lowers_an_amplitude_is_flagged(lab, ingest):
    keys = f"""{WAVES}fy = {{ column = "fy", lowpass = 2 }}
        heave = {{ column = "heave", lowpass = 3.2 }}\n[harmonics]\norders = [1, 2]"""
    force = train(10) + train(2, 0, 0.625)
    ingest("load", keys, run=record(wave=train(0.02), fy=force, heave=train(0.01)))
    ((quantity, message),) = lab.sql("SELECT quantity, message FROM flags").rows()
    assert quantity == "fy" and "takes 14% of the amplitude at 1.6 Hz" in message
    assert only(lab, "load")["fy_amplitude_2"] == approx(2 * (1 - 0.144), rel=0.01)


@pytest.mark.slow
def test_runs_without_the_model_are_paired_by_the_stroke_of_the_wavemaker(lab, ingest):
    keys = WAVES + 'wavemaker = "flap"\n'
    runs = {f"h{h}": record(wave=train(h / 100), flap=train(h / 200)) for h in (2, 4)}
    ingest("empty", keys, **runs)
    runs = {f"h{h}": record(wave=train(0.03), flap=train(h / 200), fy=train(h)) for h in (2, 4, 6)}
    report = ingest("model", keys + 'fy = "fy"\n[waves]\nincident_series = "empty"', **runs)
    assert lab.points("model")["fy_rao"].to_list() == [approx(100, rel=1e-3)] * 2 + [None]
    assert lab.sql("SELECT run, flag FROM flags").rows() == [(3, "no_incident")]
    assert any("refer to the probe" in warning for warning in report.warnings)
    titles = series_figures(lab.series("model"), lab.curves("model"))
    assert [title for title in titles if "cycle" in title] == ["Wave over one cycle"]


@pytest.mark.slow
def test_the_phase_of_an_rao_in_a_sea_says_to_what_it_refers(lab, ingest, flags):
    times, wave = np.arange(4096) * 0.1, sea(np.random.default_rng(1), 4096, 0.1)
    keys = """kind = "irregular_waves"\n[channels]\nwave = "wave"
        heave = { column = "heave", lowpass = 1 }\n"""
    ingest("sea", keys, run=record(times, wave=wave, heave=wave / 2))
    assert "filtered" in flags("sea")
    for more, place in (("", "probe"), ("[waves]\nprobe_distance = 0", "origin")):
        ingest("sea", keys + more)
        of_series = series_figures(lab.series("sea"), lab.curves("sea"))
        for figures in (run_figures(lab.run("sea", 1)), of_series):
            assert place in figures["Heave RAO and coherence"].layout.yaxis2.title.text
