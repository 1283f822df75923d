"""What the attributes of an array say: its unit, its sampling, its start and its packing."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from towlab.ingest.formats.file_clock import epoch_of
from towlab.ingest.formats.tabular.time_axis import seconds_in
from towlab.ingest.formats.tabular.time_stamps import DAY
from towlab.models.arrays import Floats
from towlab.schemas.record import WARNING

Attributes = dict[str, str | float | list[str]]

UNIT_KEYS = ("unit", "units", "yunit", "unitstring", "niunitdescription")
NAME_KEYS = ("signalname", "label")
_STEP_KEYS = ("wfincrement", "dt", "deltat", "timestep", "sampleinterval", "samplinginterval")
_RATE_KEYS = ("fs", "samplerate", "samplingrate", "samplefrequency", "samplingfrequency")
_START_KEYS = ("wfstartoffset", "starttime", "tstart", "timeoffset", "startoffset")
_STAMP_KEYS = ("wfstarttime", "starttime", "t0", "tstart", "start", "timestamp")
_SINCE = re.compile(r"(\w+) since (.+)", re.IGNORECASE)
_NETCDF_UNWRITTEN = 9.969209968386869e36
UNWRITTEN_INTEGERS = {"i2": -32_767.0, "i4": -2_147_483_647.0}
"""What netCDF fills a variable with, unless it states a `_FillValue`."""
_LIMIT_KEYS = ("valid_min", "valid_max", "valid_range")
_MATLAB_DAY_1970 = 719_529
_UNSET_BEFORE = -2e9
"""LabVIEW writes its zero, the start of 1904, where a time is unknown."""


@dataclass(frozen=True)
class Sampling:
    step: float | None = None
    start: float = 0.0
    epoch: float | None = None
    is_own: bool = False
    """Whether the array itself states the step, rather than a group around it."""


def sampling(own: Attributes, around: Sequence[Attributes], notes: list[str]) -> Sampling:
    """From an array's attributes, or else those of the nearest of the groups `around` it."""
    x_unit = text(own, ("xunit", "wfxunitstring"))
    seconds = seconds_in(x_unit)
    if seconds is None:
        return Sampling()
    # A start that the whole file shares places nothing, and "t0" there may be anything.
    start, epoch = _start([own, *around[:-1]], seconds, notes)
    own_keys = (*_STEP_KEYS, "delta") if x_unit else _STEP_KEYS  # also the rudder angle's name
    for attributes in (own, *around):
        keys = (own_keys if attributes is own else _STEP_KEYS) + _RATE_KEYS
        for key, number in _numbers(attributes, keys):
            step = seconds * number if folded(key) not in _RATE_KEYS else 1 / (number or math.inf)
            if 1e-12 < step < 1e12:
                if not x_unit and key != "wf_increment":
                    notes.append(f'"{key}" = {number:g} was taken to mean a step of {step:g} s.')
                return Sampling(step, start, epoch, attributes is own)
    return Sampling(None, start, epoch)


def _start(
    nearest_first: Sequence[Attributes], seconds: float, notes: list[str]
) -> tuple[float, float | None]:
    """The time of the first sample on the array's own clock, and that clock's epoch."""
    for attributes in nearest_first:
        start, epoch = None, None
        for key, value in attributes.items():
            if isinstance(value, str) and value and folded(key) in _STAMP_KEYS:
                if (moment := epoch_of(value)) is None:
                    notes.append(
                        f'{WARNING}"{key}" = "{value[:40]}" was not used as a start time. '
                        "Write it like 2024-03-05 10:15:00."
                    )
                elif moment > _UNSET_BEFORE:
                    epoch = moment
        for key, number in _numbers(attributes, (*_START_KEYS, "start", "t0")):
            if key == "T0":  # a period or a temperature
                continue
            if number > 1e8:
                epoch = number * seconds
            elif 723_000 < number < 749_000:
                epoch = (number - _MATLAB_DAY_1970) * DAY
            else:
                start = number * seconds
        if start is not None or epoch is not None:
            return start or 0.0, epoch
    return 0.0, None


def time_since(unit: str) -> tuple[float, float | None] | None:
    """The seconds to a unit and the epoch of a time in "hours since 2024-03-05", as in netCDF."""
    match = _SINCE.fullmatch(unit)
    seconds = seconds_in(match[1]) if match else None
    return (seconds, epoch_of(match[2])) if match and seconds else None


def unpacked(stored: np.ndarray, attributes: Attributes) -> Floats:
    """The values, with the marks and the packing of the CF conventions for netCDF undone."""
    if attributes.get("_Unsigned") == "true" and stored.dtype.kind == "i":
        whole = float(2 ** (8 * stored.dtype.itemsize))
    else:
        whole = 0.0
    low, high, scale, offset = (
        value if isinstance(value := attributes.get(key), float) else None
        for key in ("valid_min", "valid_max", "scale_factor", "add_offset")
    )
    marks = _listed(attributes, "_FillValue") + _listed(attributes, "missing_value")
    if len(limits := _listed(attributes, "valid_range")) == 2:
        low, high = limits
    with np.errstate(all="ignore"):
        values: Floats = np.ascontiguousarray(stored, dtype=np.float64)
        if stored.dtype.kind == "f":  # a mark may be stated more precisely than it is stored
            marks = np.array([*marks, _NETCDF_UNWRITTEN], stored.dtype).tolist()
        absent = np.isin(values, marks)
        if whole:
            values = values % whole
        if low is not None:
            absent |= values < low
        if high is not None:
            absent |= values > (high % whole if whole else high)
        if absent.any():
            values = np.where(absent, np.nan, values)
        values = values if scale is None else values * scale
        values = values if offset is None else values + offset
        if len(limits := _listed(attributes, "unpacked_valid_range")) == 2:
            slack = abs(scale or 0) / 2  # packing rounds a value that lies on the limit
            outside = (values < limits[0] - slack) | (values > limits[1] + slack)
            values = np.where(outside, np.nan, values)
        return values


def with_limits_placed(
    attributes: Attributes, raw: Mapping[str, Any], stored: np.dtype[Any]
) -> Attributes:
    """Limits in floating point on packed integers are those of the unpacked values."""
    if stored.kind not in "iu" or not {"scale_factor", "add_offset"} & attributes.keys():
        return attributes
    keys = [k for k in _LIMIT_KEYS if k in attributes and np.asarray(raw[k]).dtype.kind == "f"]
    if not keys:
        return attributes
    low, high, both = (_listed(attributes, key) if key in keys else [] for key in _LIMIT_KEYS)
    limits = both or (low or [-math.inf]) + (high or [math.inf])
    kept = {key: value for key, value in attributes.items() if key not in keys}
    return kept | {"unpacked_valid_range": list(map(repr, limits))}


def attribute(value: np.ndarray) -> float | list[str]:
    """Numbers as `Attributes` holds them: one as itself, and several as texts."""
    numbers = [float(number) for number in np.ravel(value)]
    return numbers[0] if len(numbers) == 1 else list(map(repr, numbers))


def folded(name: str) -> str:
    return re.sub("[ _]", "", name.lower())


def text(attributes: Attributes, keys: tuple[str, ...]) -> str:
    texts = (v for k, v in attributes.items() if folded(k) in keys and isinstance(v, str) and v)
    return next(texts, "")


def _numbers(attributes: Attributes, keys: tuple[str, ...]) -> Iterator[tuple[str, float]]:
    for key, value in attributes.items():
        if folded(key) in keys and isinstance(value, float) and math.isfinite(value):
            yield key, value


def _listed(attributes: Attributes, key: str) -> list[float]:
    value = attributes.get(key, [])
    try:
        return [float(one) for one in (value if isinstance(value, list) else [value])]
    except ValueError:
        return []
