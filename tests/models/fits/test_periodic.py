import numpy as np
import pytest

from towlab.errors import ModelError
from towlab.models.fits.fitting import Estimate
from towlab.models.fits.periodic import (
    count_angles,
    covered,
    fit_fourier,
    fourier_at,
    resultant,
    unwrap,
)


def test_a_series_around_the_circle_matches_the_fft():
    angles, values = np.arange(0.0, 360, 30), np.random.default_rng(0).normal(size=12)
    fit, spectrum = fit_fourier(angles, values, 3), np.fft.rfft(values) / 6
    assert fit.values[0] == pytest.approx(values.mean())
    assert fit.values[1::2] - 1j * fit.values[2::2] == pytest.approx(spectrum[1:4])
    found, uncertainty = fourier_at(Estimate.of(fit), np.arange(0.0, 360, 15))
    assert found == pytest.approx(np.fft.irfft(12 * spectrum[:4], 24))
    assert uncertainty == pytest.approx(fit.rms * np.sqrt(7 / 12))


@pytest.mark.parametrize(("count", "most"), [(6, 1), (7, 2), (9, 2), (10, 3), (18, 5), (72, 12)])
def test_a_third_of_the_angles_stay_spare(count, most):
    angles = np.arange(count) * 360 / count
    values = sum(np.cos(order * np.radians(angles)) for order in range(1, most + 1))
    noise = 1e-3 * np.cos((most + 1) * np.radians(angles))
    assert len(fit_fourier(angles, values + noise).values) == 2 * most + 1


def test_harmonics_need_their_angles_and_one_run_more():
    angles, values = np.array([0.0, 70, 150, 220, 300, 300]), np.arange(6.0)
    assert fit_fourier(angles, values, 2).dof == 1
    with pytest.raises(ModelError, match="need 6 runs at 5 azimuths or more, and there are 5 at 5"):
        fit_fourier(angles[:5], values[:5], 2)
    with pytest.raises(ModelError, match="there are 6 at 4"):
        fit_fourier(np.maximum(angles, 70), values, 2)


@pytest.mark.parametrize("start", [-170, -35, 20, 150, 310])
def test_a_sector_is_unwrapped_in_one_piece(start):
    sector = start + np.array([0.0, 25, 90, 130, 200])
    found = unwrap(sector + 360 * np.array([0, -1, 2, 0, 1]))
    assert np.diff(found) == pytest.approx(np.diff(sector))
    assert found % 360 == pytest.approx(sector % 360)
    assert np.abs(found).max() <= 360


def test_angles_within_a_degree_are_one_also_across_zero():
    assert count_angles(np.array([359.7, 0.2, 720, -180, 180.4, 90])) == 3


@pytest.mark.parametrize(("step", "widest"), [(5, 31), (20, 51), (45, 91)])
def test_a_gap_is_bridged_up_to_two_and_a_half_usual_steps_within_30_to_90_degrees(step, widest):
    usual = -50.0 + step * np.arange(4)
    for gap, expected in ((widest - 0.2, True), (widest + 0.2, False)):
        assert covered(np.append(usual, usual[-1] + gap), usual[-1] + 10) == expected


def test_an_arc_reaches_half_a_degree_beyond_its_ends():
    tested = np.array([340.0, 350, 0, 10, 20])
    inside, outside = [-20.4, -5, 20.4, 375], [-20.6, 20.6, 180]
    assert covered(tested, inside).all() and not covered(tested, outside).any()
    assert covered(tested[2:] + 30, [29.6, 29.4]).tolist() == [True, False]


def test_the_resultant_follows_the_law_of_cosines():
    found = resultant(np.array([3, 3, 3, -3]), np.array([5, 4, 8, 8]), np.array([60, -90, 120, 60]))
    assert found == pytest.approx([7, 5, 7, 7])
