"""What a thruster loses to the hull and to the other thruster."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl

from towlab.analysis.base import Context
from towlab.analysis.fits.inputs import (
    Where,
    about,
    has,
    loading_of,
    numbers,
    require_one_setting,
    select,
    stated_uncertainty,
)
from towlab.analysis.fits.tables import frame, run_labels, uncertain_column
from towlab.analysis.tank.open_water_fit.fairing import SERIES_KINDS, curves_of
from towlab.errors import ModelError
from towlab.models.arrays import Floats
from towlab.models.fits.fitting import Estimate, fit_linear
from towlab.models.fits.periodic import count_angles, covered, fit_fourier, fourier_at, resultant
from towlab.models.fits.scatter import Scatter, above_round_off
from towlab.models.propagation import response
from towlab.models.uncertainty import combine
from towlab.schemas.data import SeriesData
from towlab.schemas.quantities.catalogue import Quantity

ANGLE = "main_azimuth"
LOSS_COLUMNS = (
    Quantity("hull_loss", "-", "Share of the thrust that does not reach the hull as force"),
    Quantity("thrust_loss", "-", "Share of the reference's thrust that the main thruster loses"),
    Quantity("torque_loss", "-", "Share of the reference's torque that the main thruster loses"),
    Quantity("force_loss", "-", "Share of the force expected from the reference that is lost"),
    Quantity("loss", "", "Name of the loss"),
    Quantity("largest", "-", "The largest loss in any run"),
    Quantity("mean", "-", "The mean loss over the runs"),
)
LOSSES = tuple(quantity.name for quantity in LOSS_COLUMNS[:4])
_SAME_J = 0.03
Uncertain = tuple[Floats, Floats, Floats | float]
"""Values, the standard uncertainty from their scatter, and its degrees of freedom."""


@dataclass(frozen=True)
class Reference:
    """The reference's main_kt, main_kq and force at the azimuth of each run; NaN if untested."""

    coefficients: Mapping[str, Uncertain]
    with_secondary: bool = False


def require_one_condition(series: SeriesData, key: str) -> None:
    tolerances = {"main_j": _SAME_J, "drift_angle": 2.0, "hull_spacing": 0.02}
    if has(series.points, "secondary_kt"):
        # Thrusters that turn together are one condition too.
        apart = numbers(series.points, "secondary_azimuth") - numbers(series.points, ANGLE)
        if not abs(np.exp(1j * np.radians(apart)).mean()) > np.cos(np.radians(3)):
            tolerances["secondary_azimuth"] = 5.0
    require_one_setting(series, tolerances, key)
    loading_of(series, varied="hull_spacing")


def reference_for(
    series: SeriesData, name: str, where: Where, context: Context, warnings: list[str]
) -> Reference:
    j = _advance_ratio(series)
    is_fit = context.is_analysis(name) and context.result(name).kind == "open_water_fit"
    other = None if is_fit else context.series(name, "azimuth_thruster", *SERIES_KINDS)
    if other is None or other.kind != "azimuth_thruster":
        curves = curves_of(name, context, warnings)
        low, high = curves.j_range
        if not low - _SAME_J <= j <= high + _SAME_J:
            raise ModelError(
                f'the runs are at J {j:z.3f}, and "{name}" covers {low:z.3f} to {high:z.3f}',
                "Name a reference that covers it",
            )
        if abs(j) > _SAME_J:
            warnings.append(f'"{name}" is in axial flow, so the losses include oblique inflow.')
        at = np.full(series.points.height, j)
        thrust, torque = ((*curves.at(n, at), curves.dof(n)) for n in (curves.total, "kq"))
        return Reference({"main_kt": thrust, "main_kq": torque, "force": thrust})

    other = select(other, where, "reference_where")
    other = replace(other, points=other.need(ANGLE, "main_kt"))
    if other.points.is_empty():
        raise ModelError(f'too few points: series "{name}" has no run with the thruster running')
    require_one_condition(other, "reference_where")
    if abs(_advance_ratio(other) - j) > _SAME_J:
        raise ModelError(
            f'the runs are at J {j:z.3f}, and those of "{name}" at {_advance_ratio(other):z.3f}',
            "Name a reference at the same advance ratio",
        )
    stated: dict[str, Uncertain] = {
        name: (numbers(other.points, name), stated_uncertainty(other.points, name), np.inf)
        for name in ("main_kt", "main_kq", "kfx", "kfy")
    }
    force = _hull_force(stated.pop("kfx"), stated.pop("kfy"))
    has_force = not np.isnan(force[0]).all()
    stated["force"] = force if has_force else stated["main_kt"]
    tested, angles = numbers(other.points, ANGLE), numbers(series.points, ANGLE)
    with about(other):
        found = {
            key: _around(tested[known], column[known], own[known], angles, abs(j) <= _SAME_J)
            for key, (column, own, _) in stated.items()
            if (known := ~np.isnan(column)).any()
        }
    untested = np.isnan(found["main_kt"][0])
    if untested.all():
        raise ModelError(f'"{name}" covers none of the azimuths of "{series.name}"', "Add runs")
    if untested.any():
        warnings.append(f'{untested.sum()} run(s) lie outside the azimuths of "{name}".')
    if count_angles(tested) == 1 and not untested.any():
        warnings.append(f'"{name}" holds one azimuth, which stands for all.')
    return Reference(found, has(other.points, "secondary_kt") and has_force)


def loss_tables(
    series: SeriesData,
    reference: Reference | None,
    warnings: list[str],
    settled: dict[str, Any] | None = None,
) -> dict[str, pl.DataFrame]:
    """`settled` keeps the scatter and the worst runs from one call to the next."""
    points, kept = series.points, {} if settled is None else settled

    def measured(name: str) -> Uncertain:
        if name not in kept:
            kept[name] = _scatter(points, name)
        return numbers(points, name), kept[name].sigma, kept[name].dof

    force, thrust = _hull_force(measured("kfx"), measured("kfy")), measured("main_kt")
    none = np.zeros(points.height)
    idle: Uncertain = (none, none, np.inf)
    second, between = idle, none
    if has(points, "secondary_kt"):
        # Hull forces are scaled by the main thruster's rate, and each KT by its own.
        rates = numbers(points, "secondary_rate") / numbers(points, "main_rate")
        (kt, scatter, freedom), weight = measured("secondary_kt"), np.nan_to_num(rates, nan=1) ** 2
        second = np.nan_to_num(kt * weight), np.where(np.isnan(kt), 0, scatter * weight), freedom
        between = numbers(points, "secondary_azimuth") - numbers(points, ANGLE)
    losses = {"hull_loss": _loss(force, thrust, second, between)}
    if reference:
        unknown = (np.nan * none, none, np.inf)
        for loss, name in (("thrust_loss", "main_kt"), ("torque_loss", "main_kq")):
            expected, found = reference.coefficients.get(name, unknown), measured(name)
            # `_loss` compares sizes, and a windmilling or reversed propeller has negative loads.
            along = (np.sign(expected[0]) * found[0], *found[1:])
            losses[loss] = _loss(along, expected, idle, none)
        added = (idle, none) if reference.with_secondary else (second, between)
        losses["force_loss"] = _loss(force, reference.coefficients["force"], *added)
    losses = {name: loss for name, loss in losses.items() if not np.isnan(loss[0]).all()}
    if not losses:
        return {}
    if "hull_loss" in losses and abs(_advance_ratio(series)) > _SAME_J:
        warnings.append("The hull is under way, so hull_loss includes its own drag and lift.")
    angles = numbers(series.as_recorded(), ANGLE)
    columns = {**run_labels(points), ANGLE: angles}
    worst = []
    for name, (values, uncertainty, dof) in losses.items():
        stated = uncertain_column(name, values, uncertainty, dof)
        columns |= stated
        run = kept.setdefault(name, int(np.nanargmax(values)))
        worst.append(
            {
                "loss": name,
                "largest": values[run],
                "largest_uncertainty": stated[f"{name}_uncertainty"][run],
                "largest_dof": stated[f"{name}_dof"][run],
                ANGLE: angles[run],
                "mean": np.nanmean(values),
            }
        )
    return {"losses": frame(columns).sort(ANGLE, "run"), "worst": frame(worst)}


def _loss(found: Uncertain, main: Uncertain, second: Uncertain, between: Floats) -> Uncertain:
    """What is missing from the resultant of two thrusts, as a share of their sum."""

    def share(first: Floats, other: Floats) -> Floats:
        whole = np.abs(first) + np.abs(other)
        expected = resultant(first, other, between)
        # Where the thrusters nearly cancel, a loss in one would pass for a gain in the other.
        telling = expected > 0.25 * np.fmax(whole, 0.2 * np.nanmax(whole, initial=0))
        return np.asarray((expected - found[0]) / np.where(telling, whole, np.nan))

    loss = share(main[0], second[0])
    thrusts = {"first": main[0], "other": second[0]}
    parts = [
        response(lambda moved: {"loss": share(**moved)}, thrusts, {name: error}).get(
            "loss", 0 * loss
        )
        for name, error in (("first", main[1]), ("other", second[1]))
    ]
    by_found = found[1] / (np.abs(main[0]) + np.abs(second[0]) + 0 * loss)
    dofs = [np.broadcast_to(part[2], loss.shape) for part in (main, second, found)]
    return loss, *combine([*parts, by_found], dofs)


def _scatter(points: pl.DataFrame, name: str) -> Scatter:
    """Of the runs about a fit, and no less than their own uncertainties."""
    values, seen = numbers(points, name), Scatter(np.full(points.height, np.nan))
    if (known := ~np.isnan(values)).any():
        with suppress(ModelError):
            fit = fit_fourier(numbers(points, ANGLE)[known], values[known])
            seen = above_round_off(Scatter(np.full(points.height, fit.rms), fit.dof), values[known])
    return seen.at_least(stated_uncertainty(points, name))


def _hull_force(x: Uncertain, y: Uncertain) -> Uncertain:
    size = np.hypot(x[0], y[0])
    parts = [part[0] * part[1] / np.where(size > 0, size, np.nan) for part in (x, y)]
    return size, *combine(parts, [np.broadcast_to(part[2], size.shape) for part in (x, y)])


def _advance_ratio(series: SeriesData) -> float:
    """The runs' J; a series without a speed is taken to be at rest."""
    known = has(series.points, "main_j")
    return float(np.nanmean(numbers(series.points, "main_j"))) if known else 0.0


def _around(
    tested: Floats, values: Floats, own: Floats, angles: Floats, at_rest: bool
) -> Uncertain:
    """A reference's coefficient at other azimuths. `own` holds its runs' own uncertainties."""
    if count_angles(tested) == 1:
        mean = Estimate(values, np.diag(own**2), np.inf)
        if len(values) > 1:
            mean = Estimate.of(fit_linear(np.ones((len(values), 1)), values).at_least(own))
        found, error = mean.at(np.ones((len(angles), 1)))
        # At rest and clear of the hull, a thruster is the same whichever way it points.
        inside = at_rest | covered(tested, angles)
        return np.where(inside, found, np.nan), error, mean.dof
    curve = Estimate.of(fit_fourier(tested, values).at_least(own))
    found, error = fourier_at(curve, angles)
    return np.where(covered(tested, angles), found, np.nan), error, curve.dof
