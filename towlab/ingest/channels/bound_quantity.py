"""A quantity bound to the columns that it is read from, with its units settled."""

import re
from dataclasses import dataclass

import numpy as np

from towlab.errors import SpecError, TowlabError
from towlab.ingest.formats.tabular.headings import last_bracket
from towlab.ingest.formats.tabular.unit_or_remark import is_remark
from towlab.models.arrays import Floats
from towlab.schemas.quantities.catalogue import (
    CATALOGUE,
    DIMENSIONLESS,
    UNCERTAINTY_SUFFIX,
    Quantity,
)
from towlab.schemas.record import Channel
from towlab.schemas.series_spec import ChannelSpec
from towlab.schemas.units import (
    Conversion,
    conversion,
    looks_like_unit,
    measures,
    names_difference,
    stored_unit,
)

LOAD_UNITS = ("N", "N*m")


@dataclass
class BoundQuantity:
    quantity: Quantity
    channels: list[Channel]
    weights: list[float]
    spec: ChannelSpec
    written_unit: str
    conversion: Conversion

    def __post_init__(self) -> None:
        if self.conversion.shift and self._is_difference():
            self.conversion = Conversion(self.conversion.scale)

    def _is_difference(self) -> bool:
        name = self.quantity.name
        names = () if name in CATALOGUE else (name, self.heading)
        cancels = len(self.weights) > 1 and abs(sum(self.weights)) < 1e-9
        return cancels or any(map(names_difference, names))

    @property
    def heading(self) -> str:
        return self.channels[0].name

    @property
    def is_load(self) -> bool:
        return self.quantity.unit in LOAD_UNITS

    @property
    def is_raw(self) -> bool:
        """Whether it may be the signal of a gauge that is not calibrated."""
        return self.quantity.unit.upper() in ("", "V", "MV/V")

    def readings(self) -> Floats:
        if self.weights == [1.0]:
            return self.channels[0].values()
        pairs = zip(self.channels, self.weights, strict=True)
        terms = [weight * channel.values() for channel, weight in pairs]
        if len({len(term) for term in terms}) > 1:
            cause = f"the columns summed for {self.quantity.name} differ in length"
            raise SpecError(cause, "Map each on its own, and sum them under [derived]")
        return np.asarray(np.sum(terms, axis=0))


def mapped_quantity(
    name: str, channels: list[Channel], spec: ChannelSpec, warnings: list[str]
) -> BoundQuantity:
    """A quantity that series.toml names. One from the catalogue must come in a fitting unit."""
    first = channels[0]
    written = first.unit if spec.unit is None else spec.unit
    known = CATALOGUE.get(name.removesuffix(UNCERTAINTY_SUFFIX))
    weights = _weights(channels, spec)
    if name == "signal":
        quantity = Quantity(name, written, CATALOGUE[name].meaning)
        return BoundQuantity(quantity, channels, weights, spec, written, Conversion())
    if name == "load" and written and not measures(written, "N"):
        known = None
    if known is None or not known.unit:
        unit, change = _natural_unit(written)
        meaning = known.meaning if known else first.name
        return BoundQuantity(
            Quantity(name, unit, meaning), channels, weights, spec, written, change
        )
    if spec.calibration:
        return BoundQuantity(known, channels, weights, spec, known.unit, Conversion())
    if spec.unit is None and not written and known.unit != DIMENSIONLESS:
        written = _doubtful_unit(first.name)
    if not written and known.unit != DIMENSIONLESS:
        warnings.append(
            f'Column "{first.name}" states no unit, so {name} is taken to be in {known.unit}. '
            "Give its unit under [channels]."
        )
    try:
        change = conversion(written or known.unit, known.unit)
    except SpecError as error:
        remedy = f"{error.remedy}, as the unit of {name} under [channels], with a gain if needed"
        raise SpecError(error.cause, remedy, f'column "{first.name}"') from None
    if (
        spec.unit
        and abs(spec.gain) == 1
        and _converted(first.unit, known.unit) not in (None, change)
    ):
        warnings.append(
            f'Column "{first.name}" is in {first.unit} by the file, but in {spec.unit} by '
            "[channels], which overrules it."
        )
    return BoundQuantity(known, channels, weights, spec, written, change)


def own_quantity(name: str, channel: Channel) -> BoundQuantity:
    """A column taken under its own name. The catalogue lends a unit, but neither meaning nor
    range: a column called cp may be a prismatic coefficient."""
    known = CATALOGUE.get(name.removesuffix(UNCERTAINTY_SUFFIX))
    unit, change = _natural_unit(channel.unit)
    if known and known.unit and (fitting := _converted(channel.unit, known.unit)):
        unit, change = known.unit, fitting
    elif known and known.unit == DIMENSIONLESS and not channel.unit:
        unit = DIMENSIONLESS
    spec = ChannelSpec.model_construct(column=(channel.name,))
    return BoundQuantity(
        Quantity(name, unit, channel.name), [channel], [1.0], spec, channel.unit, change
    )


def _doubtful_unit(heading: str) -> str:
    """A bracket that stayed in the name, but may be meant as a unit. It must not pass for none."""
    bracket = last_bracket(heading)
    inside = bracket[1:-1].strip()
    is_word = inside.islower() and not re.fullmatch("port|stbd|starboard|fore|aft|fwd", inside)
    meant = looks_like_unit(inside) or (bracket.startswith("[") and is_word)
    return inside if meant and not is_remark(inside) else ""


def _natural_unit(written: str) -> tuple[str, Conversion]:
    unit = stored_unit(written) if written else None
    return (unit, conversion(written, unit)) if unit else (written, Conversion())


def _converted(written: str, stored: str) -> Conversion | None:
    try:
        return conversion(written, stored) if written and looks_like_unit(written) else None
    except TowlabError:
        return None


def _weights(channels: list[Channel], spec: ChannelSpec) -> list[float]:
    """The stated weights, with later columns brought to the unit of the first."""
    weights = list(spec.weights or [1.0] * len(channels))
    if spec.unit is None and len({channel.unit for channel in channels}) > 1:
        natural = [_natural_unit(channel.unit) for channel in channels]
        if len({unit for unit, _ in natural}) > 1:
            units = ", ".join(
                f'"{channel.name}" in {channel.unit or "none"}' for channel in channels
            )
            raise SpecError(f"columns in unlike units cannot be summed: {units}", "State one unit")
        pairs = zip(weights, natural, strict=True)
        weights = [weight * change.scale / natural[0][1].scale for weight, (_, change) in pairs]
    return weights
