"""Applying a balance's matrix to its raw gauges."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from towlab.errors import SpecError, TowlabError, suggest
from towlab.ingest.channels.binding import bind
from towlab.ingest.dynamic.signals import Signals
from towlab.ingest.runs.run_column import Column
from towlab.ingest.runs.run_table import RunTable
from towlab.models.arrays import Floats
from towlab.models.dynamic.balance import Balance
from towlab.schemas.data import SeriesData
from towlab.schemas.dynamic_loadings import Loadings
from towlab.schemas.dynamic_spec import BalanceSpec
from towlab.schemas.quantities.catalogue import CATALOGUE
from towlab.schemas.record import Record
from towlab.schemas.series_spec import ChannelSpec, SeriesSpec
from towlab.schemas.uncertainty import CALIBRATION, Source

_BEYOND = 0.05


@dataclass(frozen=True)
class Matrix:
    """A balance with the names, units and ranges of its loads."""

    balance: Balance
    loads: list[str]
    load_units: list[str]
    gauge_units: list[str]
    capacity: Floats
    deviation: Floats | None = None
    """Of the calibration's residuals."""


def with_balance(
    spec: SeriesSpec, record: Record, upstream: Mapping[str, SeriesData]
) -> SeriesSpec:
    """The spec with a channel for each load: a weighted sum of the gauges."""
    keys = spec.balance
    if keys is None or (keys.calibration and keys.calibration.casefold() not in upstream):
        return spec
    matrix = _matrix(keys, upstream)
    scales = _gauge_scales(spec, keys, record, matrix.gauge_units)
    channels = dict(spec.channels)
    for row, (name, unit) in enumerate(zip(matrix.loads, matrix.load_units, strict=True)):
        if name in channels:
            cause = f"{name} is both a channel and a load of the balance"
            raise SpecError(cause, "Remove the channel, or rename the load with `loads`")
        weights = matrix.balance.matrix[row] * scales
        offset = matrix.balance.offset[row] if keys.zero is None else -weights @ keys.zero
        channels[name] = ChannelSpec(
            column=keys.gauges,
            weights=tuple(weights),
            table=keys.table,
            unit=unit,
            offset=float(offset),
        )
    return spec.model_copy(update={"channels": channels})


def finish_balance(table: RunTable, signals: Signals, upstream: Mapping[str, SeriesData]) -> None:
    """After the zero: the second-order terms, the calibration's error, and its range."""
    keys = signals.spec.balance
    assert keys is not None
    matrix = _matrix(keys, upstream)
    columns = [table.columns[name] for name in matrix.loads]
    if matrix.balance.products:
        _add_interactions(table, signals, matrix)
    for row, (name, column) in enumerate(zip(matrix.loads, columns, strict=True)):
        if matrix.deviation is not None:
            series = upstream[(keys.calibration or "").casefold()].name
            source = Source(f"{series}: matrix, {name}", CALIBRATION, matrix.balance.dof)
            error = np.full(len(table), matrix.deviation[row])
            detail = f"the residuals of {keys.calibration}"
            column.subtract("balance", detail, 0.0, shared={source: error})
        reach = np.abs(_zeroed(column))
        if "maximum" in column.statistics:
            ends = [
                column.statistics[k] - column.statistics["mean"] for k in ("minimum", "maximum")
            ]
            reach = np.abs(_zeroed(column) + np.array(ends)).max(axis=0)
        limit = f"{matrix.capacity[row]:.4g} {column.quantity.unit}"
        message = f"{name} goes beyond the balance's calibrated range of {limit}."
        table.flag(reach > (1 + _BEYOND) * matrix.capacity[row], name, "extrapolated", message)
        if keys.zero is None and not any(step.correction == "zero" for step in column.steps):
            message = (
                "The gauges have no zero from this test, so the mean loads hold their offsets. "
                "Give `zero` under [balance], or zero_windows under [tare]."
            )
            table.flag(np.ones(len(table), dtype=bool), name, "no_zero", message)


def _matrix(keys: BalanceSpec, upstream: Mapping[str, SeriesData]) -> Matrix:
    try:
        found = _stated(keys) if keys.calibration is None else _calibrated(keys, upstream)
        for name in (*keys.loads, *keys.capacity):
            if name not in found.loads:
                raise SpecError(f'the matrix has no load "{name}"', suggest(name, found.loads))
    except TowlabError as error:
        raise error.within("[balance]") from None
    capacity = [keys.capacity.get(n, c) for n, c in zip(found.loads, found.capacity, strict=True)]
    names = [keys.loads.get(name, name) for name in found.loads]
    units = (found.load_units, found.gauge_units)
    return Matrix(found.balance, names, *units, np.array(capacity), found.deviation)


def _stated(keys: BalanceSpec) -> Matrix:
    if not keys.matrix:
        raise SpecError("the matrix is empty", "Give a row for each load")
    rows = np.array(list(keys.matrix.values()))
    units = [CATALOGUE[name].unit if name in CATALOGUE else "" for name in keys.matrix]
    gauge_units = ["V" if keys.file else ""] * len(keys.gauges)
    balance = Balance(rows, np.zeros(len(rows)), np.full(rows.shape, np.nan), 0)
    return Matrix(balance, list(keys.matrix), units, gauge_units, np.full(len(rows), np.inf))


def _calibrated(keys: BalanceSpec, upstream: Mapping[str, SeriesData]) -> Matrix:
    series = upstream[(keys.calibration or "").casefold()]
    loadings = Loadings.of(series)
    gauges, loads = loadings.keys.gauges, loadings.keys.loads
    if len(gauges) != len(keys.gauges):
        cause = f'"{series.name}" has {len(gauges)} gauges, but {len(keys.gauges)} are named'
        raise SpecError(cause, f"Name a column for each of {', '.join(gauges)}, in that order")
    balance = loadings.fit()
    deviation = loadings.residual_deviation(balance)
    balance.offset[:] -= balance.matrix @ loadings.zero
    units = ([series.describe(name).unit for name in names] for names in (loads, gauges))
    return Matrix(
        balance,
        list(loads),
        next(units),
        next(units),
        np.abs(loadings.loads).max(axis=0),
        deviation,
    )


def _gauge_scales(spec: SeriesSpec, keys: BalanceSpec, record: Record, units: list[str]) -> Floats:
    """From the gauges as read to the unit of the matrix, as from millivolts to volts."""
    columns = {f"gauge {c}": ChannelSpec(column=(c,), table=keys.table) for c in keys.gauges}
    try:
        sources = bind(record, spec.model_copy(update={"channels": columns}), [])[0].sources
    except TowlabError as error:
        raise error.within('key "balance.gauges"') from None
    scales = []
    for heading, name, unit in zip(keys.gauges, columns, units, strict=True):
        if name not in sources:
            raise SpecError(f'the gauge "{heading}" holds text', "Name a column of numbers")
        found = sources[name].quantity.unit
        if unit and found and unit != found:
            cause = f'the gauge "{heading}" is in {found}, but the matrix is for {unit}'
            raise SpecError(cause, "Name the columns of the raw gauges", 'key "balance.gauges"')
        scales.append(sources[name].conversion.scale if unit else 1.0)
    return np.array(scales)


def _add_interactions(table: RunTable, signals: Signals, matrix: Matrix) -> None:
    columns = [table.columns[name] for name in matrix.loads]
    linear = np.transpose([_zeroed(column) for column in columns])
    added = matrix.balance.interactions(linear)
    for run, window in enumerate(table.windows or ()):
        # The mean of a product is not the product of the means.
        readings = np.transpose([signals.readings(name, window)[1] for name in matrix.loads])
        means = np.array([column.statistics["mean"][run] for column in columns])
        samples = matrix.balance.interactions(readings - means + linear[run])
        added[run] = np.nanmean(samples, axis=0)
        for row, (name, column) in enumerate(zip(matrix.loads, columns, strict=True)):
            signals.additions[name, run] = (samples[:, row] - added[run, row]) * column.scale
    for row, column in enumerate(columns):
        detail = "the second-order terms of the matrix"
        column.subtract("balance", detail, -added[:, row] * column.scale)


def _zeroed(column: Column) -> Floats:
    """The load on the balance: after the zero, but before tares and factors."""
    steps = [step for step in column.steps if step.correction in ("offset", "zero")]
    return steps[-1].value if steps else column.statistics["mean"]
