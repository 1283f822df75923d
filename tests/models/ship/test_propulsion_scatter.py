"""The closed-form errors of a speed's point, against differences of the point itself."""

from dataclasses import replace

import numpy as np
import pytest

from towlab.models.ship.propulsion_factors import LoadVariation
from towlab.models.ship.propulsion_scatter import SpeedRuns, point_errors


def coefficients(readings):
    """For unit density and diameter, and a resistance of 0.9 V²."""
    speed, rate, thrust, torque, tow = readings.T
    return np.column_stack([speed / rate, thrust / rate**2, torque / rate**2, 0.9 - tow / speed**2])


def exact_runs(j, speed=1.5):
    rate = speed / np.asarray(j)
    thrust, torque = (0.5 - 0.35 * np.asarray(j)) * rate**2, (0.06 - 0.04 * np.asarray(j)) * rate**2
    return np.column_stack([speed + 0 * rate, rate, thrust, torque, 0.9 * speed**2 - 0.8 * thrust])


def speed_runs(readings, share=0.0, varied=False):
    found = coefficients(readings)
    lines = LoadVariation.through(found[:, 3], *found[:, :3].T) if varied else None
    return SpeedRuns(found, readings, share * np.abs(readings), lines, 0.5)


def point(readings, varied):
    runs = speed_runs(readings, varied=varied)
    return np.append(runs.lines.point(0.5), 0.5) if varied else runs.coefficients.mean(axis=0)


def covariance(parts):
    return parts.T @ parts


@pytest.mark.parametrize("j", [[0.6], [0.6, 0.6], [0.55, 0.65, 0.7], [0.5, 0.55, 0.6, 0.7, 0.8]])
def test_the_runs_own_uncertainties_reach_the_point(j):
    readings, varied = exact_runs(j), len(set(j)) > 1
    shares = np.array([0.001, 0.002, 0.004, 0.005, 0.01])
    steps = np.diag(1e-4 * (shares * readings).ravel()).reshape(-1, *readings.shape)
    moves = [(point(readings + s, varied) - point(readings - s, varied)) / 2e-4 for s in steps]
    errors = point_errors([speed_runs(readings, shares, varied)], use_neighbours=True)
    assert covariance(errors.within[0]) == pytest.approx(covariance(np.array(moves)), 1e-4, 1e-14)
    assert (errors.origin, errors.between.any()) == ("none", False)


def test_repeats_are_pooled_over_the_speeds_and_keep_their_correlation():
    speeds = []
    for speed in (1.2, 1.8):
        readings = exact_runs([0.6] * 4, speed)
        readings[:, 2:4] *= 1 + 0.01 * np.array([[1], [-1], [1], [-1]])
        speeds.append(speed_runs(readings))
    errors = point_errors(speeds, use_neighbours=False)
    of_mean = 0.01 * np.sqrt(4 / 3) / 2 * np.array([0, 0.29, 0.036, 0])
    assert errors.dof == pytest.approx(6)
    assert covariance(errors.between[1]) == pytest.approx(np.outer(of_mean, of_mean), 1e-3, 1e-14)


@pytest.mark.parametrize("j", [[0.6], [0.5, 0.55, 0.6, 0.7, 0.8]], ids=["single", "varied"])
def test_the_scatter_between_runs_matches_that_of_the_points(j):
    noise, varied, speeds, points = np.random.default_rng(1), len(j) > 1, [], []
    for speed in np.linspace(1, 2, 150):
        readings = exact_runs(j, speed)
        readings[:, 1:] *= noise.normal(1, [0.001, 0.004, 0.004, 0.01], (len(j), 4))
        speeds.append(speed_runs(readings, varied=varied))
        points.append(point(readings, varied))
    stated = np.sqrt(np.mean(np.sum(point_errors(speeds, True).between ** 2, axis=1), axis=0))
    assert stated == pytest.approx(np.std(points, axis=0), rel=0.2, abs=1e-12)


def test_the_tow_force_is_a_coefficient_like_the_load():
    readings = exact_runs([0.55, 0.7])
    assert speed_runs(readings).tow == pytest.approx(readings[:, 4] / 1.5**2)


def test_repeats_scatter_about_their_mean_and_the_load_as_a_share_of_the_thrust():
    mean, shares = np.array([0.6, 0.27, 0.036, 0.5]), np.outer([1, -3, 2], [1, 2, 3, 4]) / 1e5
    found = mean + shares * [0.6, 0.27, 0.036, 0.75]
    runs = SpeedRuns(found, np.ones((3, 5)), np.zeros((3, 5)), None, 0.5)
    assert runs.residuals()[1] == pytest.approx(shares)


@pytest.mark.parametrize("column", [1, 2, 3], ids=["kt", "kq", "load"])
def test_an_error_in_a_load_variation_shows_in_its_own_coefficient(column):
    j = np.array([0.55, 0.62, 0.7])
    readings, error = exact_runs(j), 1e-6 * np.array([8, -15, 7])  # no line in J takes this up
    found = coefficients(readings)
    found[:, column] += error
    lines = LoadVariation.through(found[:, 3], *found[:, :3].T)
    runs = SpeedRuns(found, readings, 0 * readings, lines, 0.5)
    projection, shares = runs.residuals()

    # Thrust is fitted to the load, so each of the two lines takes up a part of an error in these.
    def off_line(x, y):
        return y - np.polyval(np.polyfit(x, y, 1), x)

    expected = np.zeros((3, 4))
    expected[:, column] = error
    if column == 3:
        expected[:, 3] = off_line(j, off_line(found[:, 3], error))
    elif column == 1:
        expected[:, 3] = 0.8 * off_line(j, error / j**2 - off_line(found[:, 3], error / j**2))
    sizes = np.column_stack([j, found[:, 1], found[:, 2], found[:, 1] / j**2])
    assert projection == pytest.approx(np.outer([8, -15, 7], [8, -15, 7]) / 338)
    assert shares * sizes == pytest.approx(expected, rel=2e-3, abs=1e-12)


def repeated(errors, own=0.0, rates=(2.0, 3.0, 5.0)):
    """Two runs at each rate and at J 0.6, whose readings are off by ± errors(readings)."""
    speeds = []
    for rate in rates:
        readings = exact_runs([0.6] * 2, 0.6 * rate)
        runs = speed_runs(readings + np.outer([1, -1], errors(readings[0])))
        speeds.append(replace(runs, own=own * readings))
    return point_errors(speeds, use_neighbours=False)


@pytest.mark.parametrize("reading", [1, 2, 3, 4], ids=["rate", "thrust", "torque", "tow force"])
@pytest.mark.parametrize("is_share", [True, False], ids=["share", "amount"])
def test_a_reading_may_scatter_by_a_share_or_by_an_amount(reading, is_share):
    def errors(readings):
        return 1e-5 * np.eye(5)[reading] * (readings if is_share else 1)

    rates, column = np.array([2.0, 3, 5, 9]), reading - 1
    found = np.array([covariance(parts) for parts in repeated(errors, rates=rates).between])
    # Two runs at ± e have a mean whose standard error is e.
    runs = np.vstack([exact_runs([0.6], 0.6 * rate) for rate in rates])
    moved = coefficients(runs + np.array([errors(run) for run in runs])) - coefficients(runs)
    assert np.sqrt(found[:, column, column]) == pytest.approx(np.abs(moved[:, column]), rel=1e-3)


@pytest.mark.parametrize(("own", "added"), [(3e-4, 4e-4), (6e-4, 0)])
def test_the_scatter_between_runs_counts_only_beyond_their_own_uncertainty(own, added):
    torque = np.eye(5)[3]
    errors = repeated(lambda readings: 5e-4 * torque * readings, np.sqrt(2) * own * torque)
    assert covariance(errors.within[1])[2, 2] == pytest.approx((0.036 * own) ** 2, abs=1e-15)
    assert covariance(errors.between[1])[2, 2] == pytest.approx((0.036 * added) ** 2, abs=1e-15)
    assert errors.origin == "repeats and load variations"


def test_single_runs_take_their_scatter_from_neighbouring_speeds():
    speeds = []
    for index, speed in enumerate(np.linspace(1, 1.7, 8)):
        readings = exact_runs([0.6], speed)
        readings[:, 3:] *= 1 + (-1) ** index * np.array([0.002, 0.005])
        speeds.append(speed_runs(readings))
    errors = point_errors(speeds, use_neighbours=True)
    # Third differences make 8 / sqrt(20) of a zigzag. More tow force is less load.
    tow = 0.9 - 0.8 * 0.29 / 0.36
    error = 8 / np.sqrt(20) * np.array([0, 0, 0.002 * 0.036, -0.005 * tow])
    assert errors.origin == "neighbouring speeds"
    found = covariance(errors.between[3])
    assert found == pytest.approx(np.outer(error, error), rel=0.005, abs=1e-14)
    assert point_errors(speeds, use_neighbours=False).origin == "none"


def test_each_run_weighs_alike_in_the_correlation_whatever_its_scatter():
    """Thrust scatters by an amount and torque by a share. They agree at 2 speeds of 3."""

    def errors(readings):
        sign = -1 if readings[1] == 5 else 1
        return 1e-5 * np.array([0, 0, 1, sign * readings[3], 0])

    found = covariance(repeated(errors).between[0])
    assert found[1, 2] / np.sqrt(found[1, 1] * found[2, 2]) == pytest.approx(1 / 3, rel=1e-3)
