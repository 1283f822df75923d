"""The errors that runs share through their zeros, tare curves and calibrations."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from towlab.ingest.runs.run_column import Column
from towlab.models.arrays import Floats
from towlab.models.fits.tare_curve import Curve, fit_curve
from towlab.schemas.data import SeriesData
from towlab.schemas.uncertainty import (
    GAIN,
    MOST_SHARED_ZEROS,
    OFFSET,
    PARTICULAR,
    SCATTER,
    TEMPERATURE,
    ZERO,
    Source,
    own_uncertainty,
    shared_errors,
)

_STEP = 1e-3


def is_share(written: float | str) -> bool:
    return isinstance(written, str) and written.strip().endswith("%")


def stated_error(column: Column, written: float | str, amount: Floats) -> dict[Source, Floats]:
    """What [uncertainty] states is one error of the gauge or the particular, common to all runs."""
    name = column.quantity.name
    if name == "temperature":
        source = Source(name, TEMPERATURE)
    elif column.source == "channel":
        source = Source(f"{name} gauge", GAIN if is_share(written) else OFFSET)
    else:
        source = Source(name, PARTICULAR)
    return {source: np.copysign(amount, column.value) if is_share(written) else amount}


def curve_with_errors(
    series: SeriesData, x: str, y: str, degree: int, whole: Source
) -> tuple[Curve, dict[Source, Curve]]:
    """A curve through another series' runs, and each of its errors as a curve too: the parts of
    `whole` from the scatter of those runs, and what they share, such as their gauge."""
    points = series.need(x, y)
    along, values = points[x].to_numpy(), points[y].to_numpy()
    curve = fit_curve(along, values, degree, own_uncertainty(series.sources, points, y))
    whole = replace(whole, dof=curve.dof)
    errors = {whole.part(n): e for n, e in enumerate(curve.errors()) if e.coefficients.any()}
    of_x, of_y = (shared_errors(series.sources, points, name) for name in (x, y))
    for source in of_x | of_y:
        moved = curve(along + _STEP * of_x.get(source, 0.0))[0] - curve(along)[0]
        errors[source] = fit_curve(along, of_y.get(source, 0.0) - moved / _STEP, degree)
    return curve, errors


def zero_errors(
    quantity: str, standstills: Sequence[str], scatter: Floats, weights: Floats
) -> tuple[Floats, dict[Source, Floats]]:
    """The own and the shared errors of zeros, for `Column.subtract`.

    `weights` has a row for each run and a column for each standstill, whose mean is uncertain by
    `scatter`. A standstill that serves one run adds to that run's own scatter.
    """
    serves = weights != 0
    parts = np.where(serves, -weights * scatter, 0.0)
    common = (serves.sum(axis=0) > 1) & (scatter > 0)
    if np.count_nonzero(common) > MOST_SHARED_ZEROS:
        common[:] = False
    shared = {
        Source(f"zero of {quantity} at {standstills[index]}", ZERO): parts[:, index]
        for index in common.nonzero()[0].tolist()
    }
    return np.sqrt((parts[:, ~common] ** 2).sum(axis=1)), shared


def source_table(columns: Sequence[Column], ordinals: np.ndarray) -> pl.DataFrame:
    """The rows of `uncertainty_sources`. A run's own scatter has no source."""
    parts: list[tuple[str, str | None, str, Floats, Floats | float]] = []
    for column in columns:
        name = column.quantity.name
        parts.append((name, None, SCATTER, column.own_uncertainty, column.dof))
        parts += [
            (name, source.name, source.category, part + 0 * column.value, source.dof)
            for source, part in column.shared.items()
        ]
    contribution = np.array([part[3] for part in parts])
    dof = np.empty(contribution.shape)
    for row, part in enumerate(parts):
        dof[row] = part[4]
    which, run = np.nonzero(np.isfinite(contribution) & (contribution != 0))
    names = np.array([part[:3] for part in parts], dtype=object)[which].T.tolist()
    headings = zip(("quantity", "source", "category"), names, strict=True)
    return pl.DataFrame(
        [
            *(pl.Series(heading, texts, pl.String) for heading, texts in headings),
            pl.Series("ordinal", ordinals[run]),
            pl.Series("contribution", contribution[which, run]),
            pl.Series("dof", np.where(np.isinf(dof), np.nan, dof)[which, run], nan_to_null=True),
        ]
    )
