"""From mean readings to measurements: gain, offset, unit, zero, tares, factor, in that order."""

from collections.abc import Iterable, Mapping

import numpy as np

from towlab.errors import SpecError, TowlabError, suggest
from towlab.ingest.channels.binding import ChannelGroup
from towlab.ingest.channels.bound_quantity import BoundQuantity
from towlab.ingest.channels.file_values import FileValues
from towlab.ingest.reduction.uncertainty import curve_with_errors, is_share, stated_error
from towlab.ingest.reduction.zeros import resumptions, subtract_zeros, zeroed_channels
from towlab.ingest.runs.detection import is_motion
from towlab.ingest.runs.run_column import Column
from towlab.ingest.runs.run_table import RunTable
from towlab.models.arrays import Floats
from towlab.models.fits.tare_curve import Curve
from towlab.schemas.data import SeriesData
from towlab.schemas.quantities.catalogue import Quantity
from towlab.schemas.series_spec import SeriesSpec, TareTerm
from towlab.schemas.uncertainty import CALIBRATION, TARE, Source
from towlab.schemas.units import conversion, parse_value

Upstream = Mapping[str, SeriesData]
"""The series that give tares and calibrations, by name in lower case."""

DRIFT_SHARE = 0.02
_BEYOND_CURVE = 0.05


def correct(
    sheet: RunTable, part: ChannelGroup, spec: SeriesSpec, values: FileValues, upstream: Upstream
) -> None:
    sources = {name: part.sources[name] for name in sheet.columns if name in part.sources}
    for table, names in (
        ("tare", values.tares),
        ("factors", values.factors),
        ("tare.zero_channels", spec.tare.zero_channels or ()),
    ):
        _require_channels(names, sources, table)
    line_errors = {name: _scale(sheet.columns[name], s, upstream) for name, s in sources.items()}
    zeroed = zeroed_channels(part, spec, values)
    resumed = resumptions(part, zeroed) if sheet.windows and sheet.rests else []
    subtract_zeros(sheet, zeroed, spec.tare.zero, resumed)
    for name, source in sources.items():
        column = sheet.columns[name]
        if source.spec.calibration:
            series = upstream[source.spec.calibration.casefold()]
            if errors := line_errors[name]:
                _add_calibration_errors(column, errors, source, _signal_ratio(source, series))
            _flag_beyond_calibration(sheet, column, source, series)
        stated = source.spec.uncertainty
        stated = spec.uncertainty.get(name) if stated is None else stated
        if stated is not None:
            amount = stated_uncertainty(stated, column.quantity, column.value)
            shared = stated_error(column, stated, amount)
            if is_share(stated):
                column.gain_errors |= dict.fromkeys(shared, abs(parse_value(str(stated), "-")))
            column.subtract("instrument", f"stated uncertainty {stated}", 0.0, shared=shared)
    for name, tares in values.tares.items():
        for tare in tares:
            try:
                _subtract_tare(sheet, sheet.columns[name], tare, upstream)
            except TowlabError as error:
                raise error.within(f'key "tare.{name}"') from None
    for name, factor in values.factors.items():
        sheet.columns[name].multiply("factor", f"× {factor:g}", factor)


def flag_drift(sheet: RunTable, part: ChannelGroup) -> None:
    """Drift counts when it is beyond chance, beyond the scatter and large against the value."""
    for name, source in part.measured.items():
        column = sheet.columns[name]
        if source.is_load or is_motion(source):
            statistics, size = column.statistics, np.abs(column.value)
            drift = np.abs(statistics["drift"])
            size = np.maximum(size, 0.2 * np.nanmax(size, initial=0))
            clear = drift > 4 * statistics["drift_scatter"]
            drift = drift * abs(column.scale)
            for run in np.flatnonzero(clear & (drift > DRIFT_SHARE * size)):
                message = f"{name} drifts by {drift[run]:.3g} {column.quantity.unit} in the window."
                sheet.flags.append((int(run), name, "drift", message))


def stated_uncertainty(written: float | str, quantity: Quantity, value: Floats) -> Floats:
    """ "0.2 %" of the value, or an amount."""
    try:
        if is_share(written):
            return np.asarray(np.abs(parse_value(str(written), "-") * value))
        return np.full(np.shape(value), abs(_amount(written, quantity.unit)))
    except TowlabError as error:
        raise error.within(f"the uncertainty of {quantity.name}") from None


def calibration_line(series: SeriesData) -> Curve:
    return _line_with_errors(series)[0]


def calibration_of(source: BoundQuantity, series: SeriesData) -> tuple[float, float]:
    """The gain and the intercept for a column's readings."""
    line = calibration_line(series)
    return line.slope()[0] * _signal_ratio(source, series), float(line(np.zeros(1))[0][0])


def _signal_ratio(source: BoundQuantity, series: SeriesData) -> float:
    """What brings a column's readings to the unit in which the calibration was recorded."""
    theirs, ours = series.describe("signal").unit, source.spec.unit or source.channels[0].unit
    if not (theirs and ours) or theirs.casefold() == ours.casefold():
        return 1.0
    try:
        return conversion(ours, "V").scale / conversion(theirs, "V").scale
    except SpecError:
        raise SpecError(
            f'"{series.name}" was recorded in {theirs}, but this column is in {ours}',
            f'If the readings are alike all the same, add unit = "{theirs}"',
        ) from None


def _flag_beyond_calibration(
    sheet: RunTable, column: Column, source: BoundQuantity, series: SeriesData
) -> None:
    line = calibration_line(series)
    low, high = np.sort(line(np.array([line.low, line.high]))[0])
    margin = _BEYOND_CURVE * (high - low)
    if _is_zeroed(column):
        # The gauge's zero may have moved since it was calibrated, so only the size can tell.
        outside = np.abs(column.value / source.spec.gain) > high - low + margin
    else:
        reading = column.statistics["mean"] * _signal_ratio(source, series)
        outside = np.abs(line(reading)[0] - (low + high) / 2) > (high - low) / 2 + margin
    name, unit = column.quantity.name, column.quantity.unit
    covered = f"{series.name} covers {high - low:.3g} {unit}, up to {high:.3g} {unit}"
    message = f"The calibration of {name} is extrapolated: {covered}."
    sheet.flag(outside, name, "extrapolated", message)


def _is_zeroed(column: Column) -> bool:
    return any(step.correction == "zero" for step in column.steps)


def _line_with_errors(series: SeriesData) -> tuple[Curve, dict[Source, Curve]]:
    if series.kind != "calibration":
        raise SpecError(f'"{series.name}" is of kind {series.kind}', "Name a calibration series")
    whole = Source(f"{series.name}: calibration line", CALIBRATION)
    return curve_with_errors(series, "signal", "load", 1, whole)


def _add_calibration_errors(
    column: Column, errors: Mapping[Source, Curve], channel: BoundQuantity, ratio: float
) -> None:
    """A zero takes the line's intercept away, and the error of that with it."""
    gain = channel.spec.gain
    slopes = {s: gain * ratio * line.slope()[0] / column.scale for s, line in errors.items()}
    column.gain_errors |= slopes
    if _is_zeroed(column):
        shared = {source: share * column.value for source, share in slopes.items()}
    else:
        reading = column.statistics["mean"] * ratio
        shared = {source: gain * line(reading)[0] for source, line in errors.items()}
    detail = f"the gain is uncertain by {np.linalg.norm(list(slopes.values())):.2%}"
    column.subtract("calibration", detail, 0.0, shared=shared)


def _require_channels(
    names: Iterable[str], sources: Mapping[str, BoundQuantity], table: str
) -> None:
    for name in names:
        if name not in sources:
            cause = f'"{name}" is not among the channels'
            raise SpecError(cause, suggest(name, sources), f'key "{table}"')


def _scale(column: Column, source: BoundQuantity, upstream: Upstream) -> dict[Source, Curve]:
    """Bring the reading to the stored unit. Returns the errors of its calibration line."""
    spec, errors = source.spec, {}
    unit, change = source.written_unit, source.conversion
    try:
        if spec.calibration:
            errors = _calibrate(column, source, upstream[spec.calibration.casefold()])
            unit = column.quantity.unit
        if spec.gain != 1:
            column.multiply("gain", f"× {spec.gain:g}", spec.gain)
        if not spec.calibration and (change.scale, change.shift) != (1, 0):
            column.multiply("unit", f"{unit} to {column.quantity.unit}", change.scale)
            column.move_origin(change.shift)
        if spec.offset:
            scale = 1.0 if isinstance(spec.offset, str) or spec.calibration else change.scale
            offset = _amount(spec.offset, column.quantity.unit) * scale
            column.multiply("offset", f"{offset:+g} {column.quantity.unit}", 1.0)
            column.move_origin(offset)
    except TowlabError as error:
        raise error.within(f'key "channels.{column.quantity.name}"') from None
    return errors


def _calibrate(column: Column, source: BoundQuantity, series: SeriesData) -> dict[Source, Curve]:
    errors, unit = _line_with_errors(series)[1], series.describe("load").unit
    if column.quantity.low == -np.inf:
        column.quantity = Quantity(column.quantity.name, unit, column.quantity.meaning)
    if unit != column.quantity.unit:
        cause = f'"{series.name}" calibrates in {unit}, not in {column.quantity.unit}'
        raise SpecError(cause, "Name the calibration of this gauge")
    gain, intercept = calibration_of(source, series)
    detail = f"× {gain:.6g} {intercept:+.6g} {unit}, from {series.name}"
    column.multiply("calibration", detail, gain)
    column.move_origin(intercept)
    return errors


def _subtract_tare(sheet: RunTable, column: Column, tare: TareTerm, upstream: Upstream) -> None:
    unit = column.quantity.unit
    if tare.value is not None:
        amount = np.full(len(sheet), _amount(tare.value, unit))
        detail, shared = f"constant {_amount(tare.value, unit):.6g} {unit}", {}
        if tare.uncertainty is not None:
            source = Source(f"tare of {column.quantity.name}, {detail}", TARE)
            shared[source] = -stated_uncertainty(tare.uncertainty, column.quantity, amount)
        column.subtract("tare", detail, amount, shared=shared)
        column.tare_at_rest = (column.tare_at_rest or 0.0) + _amount(tare.value, unit)
        return
    assert tare.series is not None and tare.against is not None
    series, name = upstream[tare.series.casefold()], tare.quantity or column.quantity.name
    if tare.against not in sheet.columns:
        raise SpecError(f'"{tare.against}" is not measured', suggest(tare.against, sheet.columns))
    against = sheet.columns[tare.against]
    series.need(name, tare.against)
    for theirs, ours in ((name, column), (tare.against, against)):
        if series.describe(theirs).unit != ours.quantity.unit:
            raise SpecError(
                f'{theirs} is in "{series.describe(theirs).unit}" in "{series.name}", '
                f'but in "{ours.quantity.unit}" here',
                "Give its unit under [channels] in both series",
            )
    label = f"{series.name}: tare curve of {name} against {tare.against}, degree {tare.degree}"
    curve, errors = curve_with_errors(series, tare.against, name, tare.degree, Source(label, TARE))
    amount = curve(against.value)[0]
    shared = {source: -error(against.value)[0] for source, error in errors.items()}
    for source, error in against.shared.items():
        moved = (curve(against.value + error)[0] - curve(against.value - error)[0]) / 2
        shared[source] = shared.get(source, 0.0) - moved
    terms = " ".join(
        f"{c:+.6g}" + ("" if n == 0 else f" {tare.against}" + (f"^{n}" if n > 1 else ""))
        for n, c in enumerate(curve.powers())
    )
    details = [f"{a:.6g} {unit} from {series.name}: {terms.removeprefix('+')}" for a in amount]
    column.subtract("tare", details, amount, shared=shared)
    column.tare_at_rest = (column.tare_at_rest or 0.0) + float(curve(np.zeros(1))[0][0])
    margin = _BEYOND_CURVE * (curve.high - curve.low)
    outside = (against.value < curve.low - margin) | (against.value > curve.high + margin)
    message = (
        f"The tare of {column.quantity.name} is extrapolated: {series.name} covers "
        f"{tare.against} from {curve.low:.3g} to {curve.high:.3g} only."
    )
    sheet.flag(outside & (tare.degree > 0), column.quantity.name, "extrapolated", message)


def _amount(written: float | str, unit: str) -> float:
    return parse_value(written, unit, difference=True) if isinstance(written, str) else written
