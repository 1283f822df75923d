"""The stretch of a plateau in which the model is free, where a load has more than one level.

A clamp holds the model while the carriage accelerates and brakes. It shows in two ways: the gauge
keeps its reading while the speed changes, and it is much stiller than under a free model.
Where neither shows, a level that holds goes before one that still drifts.
"""

from dataclasses import dataclass, field

import numpy as np

from towlab.models.arrays import Floats
from towlab.models.signals.plateaus import Span
from towlab.models.signals.steadiness import (
    BEYOND_CHANCE,
    DRIFT_SHARE,
    STILLER,
    WORTH_A_LOOK,
    Level,
    levels,
    wander,
)

LEAST_STEP = 0.008
"""The share of a load by which two of its levels must differ."""
_LATER = 4
_HELD = 0.03  # of the load
_LASTING = 3  # times the shortest level


@dataclass(frozen=True)
class FreeStretch:
    span: Span
    load: int = 0
    """The load that decided it."""
    others: list[tuple[Span, float]] = field(default_factory=list)
    """The stretches on another level, each with how much higher it lies."""


def free_stretch(
    loads: Floats, plateau: Span, with_ramps: Span, sizes: Floats, shortest: int, moving: bool
) -> FreeStretch:
    """`loads` has a row for each load, whose steps are measured against its entry in `sizes`."""
    start, stop = plateau
    if not len(loads) or stop - start < 2 * shortest:
        return FreeStretch(plateau)
    found = wander(loads[:, start:stop])
    shares = found.reach / np.maximum(sizes, 1e-300) * (found.reach > WORTH_A_LOOK * found.chance)
    # The noise of a load near zero is large for its size, and must not hide another's clamp.
    sure = shares * found.is_real
    row = int((sure if sure.max() > LEAST_STEP / 5 else shares).argmax())
    if shares[row] <= LEAST_STEP / 5:
        return FreeStretch(plateau)
    load = loads[row]
    # At standstill, waves left in the tank move a gauge slowly. They are averaged, not cut.
    stretches = levels(load[start:stop], LEAST_STEP * sizes[row], shortest, sharp=not moving)
    if not stretches:
        return FreeStretch(plateau)
    before, after = (
        load[(with_ramps[0] + start) // 2 : start],
        load[stop : (stop + with_ramps[1]) // 2],
    )
    apart = float(np.ptp([level.mean for level in stretches]))

    def ramps(level: Level) -> list[Floats]:
        ends = ((before, level.start), (after, stop - start - level.stop))
        return [ramp for ramp, distance in ends if distance < shortest]

    def is_held(level: Level) -> bool:
        return any(_keeps(level, ramp, apart) for ramp in ramps(level))

    # The crest of a swing passes for a brief level, but only a clamp makes one worth a thought.
    longest = max(stretches, key=lambda level: level.length)
    if not is_held(longest):
        brief = min(_LASTING * shortest, longest.length / 2)
        stretches = [level for level in stretches if level.length >= brief]
    roughest = max(level.deviation for level in stretches)

    def freedom(level: Level) -> tuple[bool, bool, bool, bool, int]:
        is_still = moving and level.deviation * STILLER < roughest
        # The slope of a line has 12 times the variance of the mean.
        noise = BEYOND_CHANCE * np.sqrt(12) * level.reach
        drifts = abs(level.trend) > max(DRIFT_SHARE * sizes[row], noise)
        is_inner = moving and len(stretches) > 2 and not ramps(level)
        # With no other sign: a clamp is more often let go late than put on early.
        length = level.length * (1 if level is stretches[0] or not moving else _LATER)
        return not is_held(level), not is_still, not drifts, is_inner, length

    chosen = max(stretches, key=freedom)
    others = [
        ((start + level.start, start + level.stop), level.mean - chosen.mean)
        for level in stretches
        if level is not chosen and abs(level.mean - chosen.mean) > LEAST_STEP * sizes[row]
    ]
    return FreeStretch((start + chosen.start, start + chosen.stop), row, others)


def is_held_throughout(load: Floats, speed: Floats, window: Span, ramp: Span, zero: float) -> bool:
    """Whether a resistance has its final value while the carriage is still far from its speed."""
    level, steady = load[slice(*window)].mean(), speed[slice(*window)].mean()
    share = speed[slice(*ramp)] / (steady or np.inf)
    early = load[slice(*ramp)][(share > 0.2) & (share < 0.7)]
    return len(early) >= 5 and bool(np.median(np.abs(early - level)) < _HELD * abs(level - zero))


def _keeps(level: Level, ramp: Floats, apart: float) -> bool:
    """Whether the gauge keeps a level through the change of speed beside it."""
    if len(ramp) < 3:
        return False
    return bool(
        np.median(np.abs(ramp - level.mean)) < min(apart / 4, 2 * level.deviation + apart / 50)
    )
