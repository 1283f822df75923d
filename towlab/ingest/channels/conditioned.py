"""Quantities whose samples are despiked, differentiated or filtered before anything else."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from towlab.errors import SpecError, TowlabError
from towlab.ingest.channels.bound_quantity import BoundQuantity
from towlab.ingest.channels.time_base import TimeBase
from towlab.models.arrays import Floats
from towlab.models.signals.conditioning import Conditioning
from towlab.schemas.kinds.registry import KINDS
from towlab.schemas.quantities.catalogue import CATALOGUE, Quantity
from towlab.schemas.record import Channel
from towlab.schemas.series_spec import ChannelSpec, SeriesSpec
from towlab.schemas.units import Conversion, conversion, stored_unit


@dataclass
class ConditionedQuantity(BoundQuantity):
    conditioning: Conditioning = field(default_factory=Conditioning)
    stages: dict[str, Floats] = field(default_factory=dict)
    """The samples as "read", and after each step."""

    def readings(self) -> Floats:
        return next(reversed(self.stages.values()))


def conditioned(source: BoundQuantity, clock_of: Callable[[int], TimeBase]) -> BoundQuantity:
    """The source with the steps that its key asks for. `clock_of` times so many samples."""
    spec = source.spec
    if not (spec.despike or spec.derivative or spec.lowpass):
        return source
    unit = source.written_unit.removesuffix("/s")
    is_angle = spec.derivative and stored_unit(unit) == "deg"
    turn = 360 / abs(conversion(unit, "deg").scale * spec.gain) if is_angle else None
    read = source.readings()
    clock = clock_of(len(read))
    counter = spec.derivative and source.quantity.name == "speed"
    steps = Conditioning(spec.despike, spec.derivative, turn, spec.lowpass, clock.restarts, counter)
    try:
        stages = {"read": read, **dict(steps.stages(clock.all_times(), read))}
    except TowlabError as error:
        raise error.within(f'key "channels.{source.quantity.name}"') from None
    return ConditionedQuantity(**vars(source), conditioning=steps, stages=stages)


def unfiltered(source: BoundQuantity) -> Floats | None:
    """The samples before a low-pass filter, which would hide that a gauge clipped or froze."""
    if isinstance(source, ConditionedQuantity) and source.conditioning.lowpass:
        return list(source.stages.values())[-2]
    return None


def rate_of_change(name: str, channels: list[Channel], spec: ChannelSpec) -> BoundQuantity:
    """A quantity that is the derivative of its column, with the units settled."""
    written = channels[0].unit if spec.unit is None else spec.unit
    natural = (stored_unit(written) if written else None) or written
    rate = f"{natural}^2" if natural.endswith("/s") else f"{natural or 1}/s"
    quantity = CATALOGUE.get(name) or Quantity(name, rate, f"Rate of change of {channels[0].name}")
    try:
        scale = conversion(written, natural).scale if written != natural else 1.0
        if (rate, quantity.unit) == ("deg/s", "rps"):
            scale /= 360
        elif rate != quantity.unit:
            scale *= conversion(rate, quantity.unit).scale
    except SpecError:
        raise SpecError(
            f'the rate of change of "{channels[0].name}" is in {rate}, but {name} is in '
            f"{quantity.unit}",
            "Give the unit of the column itself, such as mm or deg",
            f'key "channels.{name}"',
        ) from None
    weights = list(spec.weights or [1.0] * len(channels))
    return BoundQuantity(quantity, channels, weights, spec, f"{written}/s", Conversion(scale))


def speed_from_position(
    sources: dict[str, BoundQuantity], spec: SeriesSpec
) -> BoundQuantity | None:
    """The speed of a carriage that logs only its position, where nothing else gives one."""
    given = {*sources, *spec.derived, *spec.model}
    given |= {name for values in spec.conditions.values() for name in values.by_quantity}
    position = sources.get("position")
    if (
        position is None
        or position.quantity.unit != "m"
        or position.spec.calibration
        or spec.kind == "generic"
        or "speed" not in KINDS[spec.kind].setpoints
        or given & {"speed", "surge_velocity"}
        or "{speed" in (spec.pattern or "")
    ):
        return None
    steps = {"derivative": True, "offset": 0.0, "uncertainty": None}
    mapped = position.spec.model_copy(update={**steps, "unit": position.written_unit or "m"})
    return replace(rate_of_change("speed", position.channels, mapped), weights=position.weights)
