"""The keys of a series.toml."""

import re
from difflib import get_close_matches
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, ConfigDict, Field, model_validator

from towlab.errors import SpecError, TowlabError
from towlab.schemas.dynamic_spec import BalanceSpec, HarmonicsSpec, JoinSpec
from towlab.schemas.quantities.catalogue import CATALOGUE
from towlab.schemas.quantities.tank import PARTICULARS
from towlab.schemas.record import ReadOptions
from towlab.schemas.spec import Duration, InUnit, Name, Ratio, Spec
from towlab.schemas.units import names_difference, parse_scale, parse_value, stored_unit
from towlab.schemas.water import WaterSpec

Split = Literal["auto", "status", "windows", "whole", "rows"]
Zero = Literal["none", "before", "interpolated"]
Window = tuple[Duration, Duration]


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("a number is needed, not true or false")
    return value


def _as_list(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _shorthand(key: str) -> BeforeValidator:
    """Lets `x = "text"` stand for `x = { key = "text" }`."""
    return BeforeValidator(lambda value: value if isinstance(value, dict) else {key: value})


Written = Annotated[float | str, BeforeValidator(_not_boolean)]
"""A number in the stored unit of the quantity that it belongs to, or text with a unit."""
Texts = Annotated[tuple[str, ...], BeforeValidator(_as_list), Field(min_length=1)]


class ChannelSpec(Spec):
    """Where a quantity comes from. `speed = "Carriage"` is short for `{ column = "Carriage" }`."""

    column: Texts
    """The heading, with or without its unit. Several headings are summed."""
    weights: tuple[float, ...] | None = None
    """A multiplier for each of several columns; `[1, -1]` takes their difference."""
    table: str | None = None
    """The sheet, group or zone that holds the column."""
    unit: str | None = None
    """The unit of reading × gain + offset. It overrules the unit in the file."""
    gain: float = 1.0
    """Multiplies the reading; -1 turns the sign."""
    offset: Written = 0.0
    """Added after the gain. A bare number is in `unit`."""
    calibration: str | None = None
    """A series of kind `calibration`, whose gain turns the reading into the quantity."""
    uncertainty: Written | None = None
    """The instrument's standard uncertainty: "0.05 N", or "0.2 %" of the value."""
    despike: bool = False
    """Replace brief spikes by the median of the samples around them."""
    derivative: bool = False
    """Take the column's rate of change: a speed from a position, a shaft rate from an angle.
    `unit` is then that of the column."""
    lowpass: Annotated[float, InUnit("Hz")] | None = Field(default=None, gt=0)
    """The cut-off of a low-pass filter that shifts no phase, such as "5 Hz"."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.weights is not None and len(self.weights) != len(self.column):
            raise ValueError("give one weight for each column")
        if self.derivative and self.calibration:
            raise ValueError("a derivative cannot take a calibration; give its slope as the gain")
        if self.derivative and self.offset and not isinstance(self.offset, str):
            raise ValueError(
                "an offset of the column does not change its rate, so remove it; to shift the "
                'rate itself, give the offset with its unit, such as "0.01 m/s"'
            )
        if self.gain == 0:
            raise ValueError("a gain of 0 would erase the channel")
        return self


class RunsSpec(Spec):
    """How records split into runs."""

    split: Split | None = None
    """`auto` finds steady windows, `status` follows a status channel, `windows` takes given ones,
    `whole` makes one run of a file and `rows` one of each row. Left out, the other keys decide,
    or else the content of the files: `auto` for time series and `rows` for tables."""
    column: str | None = None
    """The heading of the status channel."""
    measuring: float | str | None = Field(default=None, union_mode="left_to_right")
    """The status during a run: a number, or a word such as `"RUN"`. Left out, every stretch of one
    non-zero number is a run."""
    windows: tuple[Window, ...] | dict[str, tuple[Window, ...]] | None = None
    """`[[start, end], ...]` for all files, or a table of such lists by file name. Files that the
    table leaves out are searched for steady windows."""
    on: Texts | None = None
    """The quantities whose plateaus are the runs. By default: speed, rate and the set angles. In a
    table, the rows in which these speeds and rates are zero give the zero."""
    min_duration: Duration = Field(default=3.0, gt=0)
    """A shorter plateau is no run."""
    tolerance: Ratio = Field(default=0.01, gt=0, lt=1)
    """How far a speed or rate may wander on a plateau, as a share of its level."""
    trim: Window = (0.0, 0.0)
    """Time cut from the start and the end of each `status` or `whole` run."""
    sample_rate: float | None = Field(default=None, gt=0)
    """Samples per second, for records without a sound time column. A channel that states its
    own rate keeps it."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.split == "status" and self.column is None:
            raise ValueError('split = "status" needs the key "column"')
        if self.split == "windows" and self.windows is None:
            raise ValueError('split = "windows" needs the key "windows"')
        if self.windows is not None and self.split not in (None, "windows"):
            raise ValueError(f'"windows" has no effect with split = "{self.split}"; remove one')
        if self.column is not None and self.split not in (None, "status"):
            raise ValueError(f'"column" has no effect with split = "{self.split}"; remove one')
        lists = self.windows.values() if isinstance(self.windows, dict) else [self.windows or ()]
        if any(start >= end for windows in lists for start, end in windows):
            raise ValueError("a window must start before it ends")
        if min(self.trim) < 0:
            raise ValueError("trim cannot be negative")
        return self


class TareTerm(Spec):
    """A constant, or a curve fitted on another series. `torque = "0.2 N*m"` is a constant."""

    value: Written | None = None
    """The constant."""
    uncertainty: Written | None = None
    """The constant's standard uncertainty."""
    series: str | None = None
    """The series that measured the tare, such as a hub without blades."""
    against: str | None = None
    """The quantity that the tare depends on."""
    degree: int = Field(default=1, ge=0, le=6)
    """The degree of the polynomial."""
    quantity: str | None = None
    """What the tare series calls the tare, if not the same as this one."""

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        curve = (self.series is not None, self.against is not None)
        if curve != (self.value is None,) * 2:
            raise ValueError('a tare is a value such as "0.2 N", or has "series" and "against"')
        return self


Tares = Annotated[tuple[Annotated[TareTerm, _shorthand("value")], ...], BeforeValidator(_as_list)]


class TareSpec(Spec):
    """What is subtracted. Any further key is a quantity, with its tare or a list of tares."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Tares] = Field(init=False)

    zero: Zero | None = None
    """Subtract the reading at the standstill `before` the run, or `interpolated` between the
    standstills before and after it. Left out: `before` in records that have a standstill, but
    `none` for `generic` series and for tables."""
    zero_windows: tuple[Window, ...] | None = None
    """The standstills, `[[start, end], ...]`, where they cannot be found from speed and rate."""
    zero_channels: Texts | None = None
    """The quantities that take a zero. By default: forces, moments, sinkage, trim and signals.
    A speed or a rate takes one only if it is listed here."""

    @model_validator(mode="before")
    @classmethod
    def _no_misspelt_key(cls, content: Any) -> Any:
        for key in content if isinstance(content, dict) else ():
            close = get_close_matches(key, cls.model_fields, n=1, cutoff=0.7)
            if close and key not in cls.model_fields and key not in CATALOGUE:
                raise ValueError(f'there is no key "{key}". Did you mean "{close[0]}"?')
        return content

    @property
    def by_quantity(self) -> dict[str, tuple[TareTerm, ...]]:
        return self.__pydantic_extra__


class FileValues(Spec):
    """Values for one file. Any further key is a quantity, such as `temperature = "18 degC"`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, Written] = Field(init=False)

    tare: dict[str, Tares] = Field(default_factory=dict)
    """Tares that take the place of those in [tare]."""
    factors: dict[str, float] = Field(default_factory=dict)
    """Factors that take the place of those in [factors]."""

    @property
    def by_quantity(self) -> dict[str, float | str]:
        return self.__pydantic_extra__


class Derived(Spec):
    """A quantity of your own. `power = "2 * pi * rate * torque"` gives just the formula."""

    formula: str
    """Arithmetic on quantities and particulars, in stored units."""
    unit: str = ""
    """The stored unit of the outcome."""
    meaning: str = ""
    """For the data dictionary."""


class Limit(Spec):
    """Your own range for a quantity. `speed = [0, "3 m/s"]` is short for `min` and `max`."""

    min: Written | None = None
    """The lowest value that is allowed."""
    max: Written | None = None
    """The highest value that is allowed."""
    samples: bool = False
    """Hold every sample of a run to the range, and not only their mean."""
    action: Literal["refuse", "flag"] = "refuse"
    """Whether a value outside refuses its file, or gives its run the flag `limit`."""

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, content: Any) -> Any:
        if isinstance(content, list | tuple) and len(content) == 2:
            return {"min": content[0], "max": content[1]}
        return content

    @model_validator(mode="after")
    def _bounded(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError('a limit needs "min", "max" or both')
        return self


class SeriesSpec(Spec):
    """One test programme or computed set."""

    name: Name
    """Unique among the lab's series and analyses."""
    kind: str = "generic"
    """Decides the coefficients, checks and plots."""
    description: str = ""
    """Free text. Changing it makes nothing stale."""
    origin: str | None = None
    """Where the data comes from: tank, cfd, panel or a word of your own. The kind has a default."""
    files: Texts
    """Names or patterns (`*`, `?`, `**`) relative to this file. A CFD case folder is a file."""
    table: Texts | None = None
    """The sheets, groups or zones to use. By default: all that hold the mapped columns."""
    pattern: str | None = None
    """Takes values from file names: in `"tow_{towing_mass:g}_*"` the braces match a number, with
    its unit after the colon."""
    pattern_decimal: str = Field(default=".", min_length=1, max_length=1)
    """The decimal mark in file names: "_" reads `V0_6` as 0.6."""
    read: ReadOptions = ReadOptions()
    """How to read the files, where their content does not settle it."""
    model: dict[str, bool | float | str] = Field(default_factory=dict)
    """Particulars, such as `diameter = "250 mm"`. Each kind lists those that it uses."""
    water: WaterSpec = WaterSpec()
    """The water."""
    channels: dict[str, Annotated[ChannelSpec, _shorthand("column")]] = Field(default_factory=dict)
    """The column of each quantity. Left out, a `generic` series takes every column under its own
    name, and other kinds go by the headings. `<quantity>_uncertainty` maps a column of standard
    uncertainties."""
    runs: RunsSpec = RunsSpec()
    """How records split into runs."""
    tare: TareSpec = TareSpec()
    """Zeros and tares."""
    factors: dict[str, float] = Field(default_factory=dict)
    """By quantity: a multiplier, applied after the tares."""
    conditions: dict[str, FileValues] = Field(default_factory=dict)
    """By file name or pattern: values that the file does not hold. Later entries win."""
    uncertainty: dict[str, Written] = Field(default_factory=dict)
    """Standard uncertainties of particulars, conditions and channels: "0.1 mm" or "0.2 %"."""
    derived: dict[str, Annotated[Derived, _shorthand("formula")]] = Field(default_factory=dict)
    """Further quantities, computed from the others."""
    limits: dict[str, Limit] = Field(default_factory=dict)
    """By quantity: the range that its corrected values must keep, such as that of its gauge."""
    harmonics: HarmonicsSpec | None = None
    """Amplitudes and phases over whole cycles of a reference."""
    balance: BalanceSpec | None = None
    """A matrix that turns raw gauges into loads."""
    join: dict[str, JoinSpec] = Field(default_factory=dict)
    """By a name of your choice: files that another system recorded during the same runs."""

    @model_validator(mode="after")
    def _sound_particulars(self) -> Self:
        self.particulars()
        for key in self.model:
            close = get_close_matches(key.casefold(), PARTICULARS, n=1, cutoff=0.85)
            if close and key not in CATALOGUE and close[0] not in self.model:
                cause = "no such particular"
                raise SpecError(cause, f'Did you mean "{close[0]}"?', f'key "model.{key}"')
        return self

    def particulars(self) -> dict[str, Any]:
        """The [model] table, with numbers in stored units."""
        found = {}
        for key, written in self.model.items():
            try:
                found[key] = stored_value(key, written)
            except TowlabError as error:
                raise error.within(f'key "model.{key}"') from None
        return found

    def upstream(self) -> list[str]:
        """The series whose tares and calibrations this one uses."""
        tables = [self.tare.by_quantity, *(values.tare for values in self.conditions.values())]
        names = [tare.series for table in tables for tares in table.values() for tare in tares]
        names += [channel.calibration for channel in self.channels.values()]
        names += [self.balance.calibration] if self.balance else []
        return list(dict.fromkeys(name for name in names if name))


def stored_value(name: str, written: bool | float | str) -> bool | float | str:
    """A particular or a condition in its stored unit. Text that is no number stays text."""
    quantity = CATALOGUE.get(name)
    if quantity is None or not quantity.unit:
        number = number_with_unit(written, name) if isinstance(written, str) else None
        return written if number is None else number[0]
    if isinstance(written, bool):
        raise SpecError("a number is needed, not true or false")
    if name == "scale" and isinstance(written, str):
        written = parse_scale(written)
    value = parse_value(written, quantity.unit) if isinstance(written, str) else written
    if not quantity.low <= value <= quantity.high:
        raise SpecError(
            f"{value:g} {quantity.unit} lies outside the plausible range, "
            f"{quantity.low:g} to {quantity.high:g}".replace(" - ", " "),
            "Check the number and its unit",
        )
    return value


def number_with_unit(text: str, name: str = "") -> tuple[float, str] | None:
    """ "250 mm" as (0.25, "m"), for a quantity that the catalogue lacks; None for other text."""
    match = re.fullmatch(r"\s*[-+]?[\d.]+(?:[eE][-+]?\d+)?\s+(\S+)\s*", text)
    unit = stored_unit(match[1]) if match else None
    return (parse_value(text, unit, difference=names_difference(name)), unit) if unit else None
