"""Steady windows and standstills in a record, found on block means of its setpoints and loads."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from towlab.ingest.channels.binding import ChannelGroup
from towlab.ingest.channels.bound_quantity import BoundQuantity
from towlab.ingest.runs.block_grid import BlockGrid
from towlab.ingest.runs.record_extent import record_span
from towlab.ingest.runs.run_table import Mark, Span
from towlab.ingest.runs.setpoints import (
    ANGLE_TOLERANCE,
    STANDSTILL,
    is_motion,
    setpoints_of,
    unwrapped,
)
from towlab.models.arrays import Bools, Floats
from towlab.models.signals import plateaus
from towlab.models.signals.free_stretch import free_stretch, is_held_throughout
from towlab.models.signals.plateaus import Setpoint, runs_and_rests
from towlab.models.signals.settling import settled_span
from towlab.models.signals.statistics import median
from towlab.models.signals.steadiness import drift
from towlab.schemas.series_spec import SeriesSpec

__all__ = [
    "ANGLE_TOLERANCE",
    "STANDSTILL",
    "Detected",
    "detect",
    "is_motion",
    "setpoints_of",
    "unwrapped",
]

SMALL_LOAD = 0.03
"""A load is judged against its own size, but at least against this share of the largest."""
LARGEST_OFFSET = 0.2
"""The share of the highest speed or rate that a zero may take off it."""
_OVERSHOOT = 0.2  # of a setpoint's range
_BRIEF = 3  # a plateau of one part in this many of `min_duration` is still noticed
_TWO_LEVELS = (
    "On one plateau, {} than in the window, as under a clamp. The stretch that seems free is "
    "used. If it is the wrong one, move the window."
)
_TWO_ZEROS = "At standstill, {} than in the zero. Check that it is the right one."
_HELD = (
    "{} keeps this level while the carriage accelerates, as under a clamp. If the model was "
    "never free, exclude the run."
)


@dataclass
class Detected:
    runs: list[Span] = field(default_factory=list)
    rests: list[Span] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    marks: list[Mark] = field(default_factory=list)
    """What is known of the time outside the windows. A later mark covers an earlier one."""
    doubts: list[tuple[Span, str, str]] = field(default_factory=list)
    """The windows and zeros in which a clamp may hold a load, with that load and the message."""
    stops: bool = False
    """Whether the rig is ever without motion, however briefly."""


def detect(part: ChannelGroup, spec: SeriesSpec, *, rests_only: bool = False) -> Detected:
    sources = setpoints_of(part, spec)
    grid = BlockGrid(part, list(sources.values()), spec.runs.min_duration)
    if grid.count < 4:
        empty = [name for name, s in sources.items() if np.isnan(s.readings()).all()]
        cause = (
            "the record is too short" if grid.count else f"{' and '.join(sources)} share no time"
        )
        cause = f"{empty[0]} has no values" if empty else cause
        return Detected(warnings=[f"No steady window was found: {cause}."])
    setpoints = {name: _setpoint(source, grid, spec) for name, source in sources.items()}
    runs, rests = runs_and_rests(list(setpoints.values()), grid.shortest, grid.breaks)
    brief_runs, brief_rests = _brief_plateaus(list(setpoints.values()), [*runs, *rests], grid)
    found = Detected(stops=bool(_motionless(list(setpoints.values())).any()))
    found.marks = [Mark(*grid.times(span), "standstill", "") for span in (*rests, *brief_rests)]
    lacking = f"{' or '.join(sources)} has no values"
    found.marks += [Mark(a, b, "gap", lacking) for (_, a), (b, _) in pairwise(grid.stretches)]
    if unseen := _unseen_ends(part, grid):
        found.marks += [Mark(*span, "gap", lacking) for span in unseen]
        found.stops = True  # some loggers write no speed at rest
    if runs:
        # Where a record starts or ends with no longer standstill, a brief one is its zero.
        before = [s for s in brief_rests if s[0] < min(runs + rests)[0]]
        after = [s for s in brief_rests if s[0] > max(runs + rests)[0]]
        leading = before[-1:] if min(runs + rests) in runs else []
        rests = [*leading, *rests, *(after[:1] if max(runs + rests) in runs else [])]
    windows = _Windows(part, spec, grid, setpoints, runs, rests, found)
    found.rests = [windows.settled(span, moving=False) for span in rests]
    steady = [windows.settled(span, moving=True) for span in runs]
    found.marks += [Mark(*span, "unused", "It is steady, but in no window") for span in steady]
    shortest = f"{grid.shortest * grid.step:.2g} s"
    found.marks += [
        Mark(*grid.times(span), "unused", f"It is steady for less than {shortest}", brief=True)
        for span in brief_runs
        if not _continues(span, [*runs, *rests], list(setpoints.values()), grid)
    ]
    if not rests_only:
        found.runs = steady
        if not runs and not any(mark.brief for mark in found.marks):
            found.warnings = [_why_no_run(list(sources), rests, grid)]
    return found


def _unseen_ends(group: ChannelGroup, grid: BlockGrid) -> list[Span]:
    """The start and the end of a record, where its rows go on without the setpoints' values."""
    first, last = record_span(group)
    ends = (first, grid.stretches[0][0]), (grid.stretches[-1][1], last)
    return [span for span in ends if span[1] - span[0] > grid.shortest * grid.step]


class _Windows:
    """Finds the part of a plateau in which the loads are recorded, free and settled."""

    def __init__(
        self,
        group: ChannelGroup,
        spec: SeriesSpec,
        grid: BlockGrid,
        setpoints: dict[str, Setpoint],
        runs: list[plateaus.Span],
        rests: list[plateaus.Span],
        found: Detected,
    ) -> None:
        self.grid, self.found, self.plateaus = grid, found, sorted([*runs, *rests])
        self.signals = np.array([setpoint.values for setpoint in setpoints.values()])
        self.setpoints, self.speed = list(setpoints.values()), setpoints.get("speed")
        others = {name: s for name, s in group.measured.items() if name not in setpoints}
        watched = {name: s for name, s in others.items() if s.is_load}
        watched = watched or (others if spec.kind == "generic" else {})
        blocks = {name: grid.means_and_cover(source) for name, source in watched.items()}
        blocks = {name: both for name, both in blocks.items() if not np.isnan(both[0]).any()}
        self.names = list(blocks)
        self.units = [watched[name].quantity.unit for name in blocks]
        gauges = [watched[name].is_load or watched[name].is_raw for name in blocks]
        self.is_gauge = np.array(gauges, dtype=bool)
        self.covers = [cover for _, cover in blocks.values()]
        self.loads = np.reshape([means for means, _ in blocks.values()], (len(blocks), grid.count))
        self.zeros = np.zeros(len(blocks))
        if rests and blocks:
            levels = np.array([median(self.loads[:, a:b]) for a, b in rests]).T
            self.zeros = levels[:, 0]
            if len(rests) > 1:
                self.loads -= _creep(self.loads, levels, rests, runs)
        sizes = [np.abs(self.loads[:, a:b].mean(axis=1) - self.zeros) for a, b in runs]
        self.largest = np.max(sizes, axis=0) if runs else np.full(len(blocks), np.inf)
        self.smallest = np.min(sizes, axis=0) if runs else self.largest

    def settled(self, plateau: plateaus.Span, *, moving: bool) -> Span:
        (start, stop), rows = self._recorded(plateau)
        judged = rows[self.is_gauge[rows]]
        loads = self.loads[judged]
        own = np.abs(loads[:, start:stop].mean(axis=1) - self.zeros[judged])
        sizes = np.maximum(
            own if moving else self.smallest[judged], SMALL_LOAD * self.largest[judged]
        )
        shortest = max(self.grid.shortest // _BRIEF, 5)
        free = free_stretch(
            loads, (start, stop), self._with_ramps(plateau), sizes, shortest, moving
        )
        cut = slice(*free.span)
        # A gauge that sticks for a moment is quiet too, but gives no zero.
        fewest = 0 if moving else self.grid.shortest
        first, last = settled_span([*self.signals[:, cut]], [*self.loads[rows, cut]], fewest)
        window = self.grid.times((cut.start + first, cut.start + last))
        for span, step in free.others:
            name, unit = self.names[judged[free.load]], self.units[judged[free.load]]
            begin, end = self.grid.times(span)
            seen = f"{name} is {abs(step):.3g} {unit} {'higher' if step > 0 else 'lower'}"
            detail = f"{seen} than in the window"
            # At another speed it is no clamp but a run, which a wide band has merged with this one.
            told = all(_are_alike(setpoint, span, free.span) for setpoint in self.setpoints)
            self.found.marks.append(
                Mark(begin, end, "unused" if moving else "standstill", detail, told=told)
            )
            seen += f" from {begin:.1f} to {end:.1f} s"
            doubt = (_TWO_LEVELS if moving else _TWO_ZEROS).format(seen)
            self.found.doubts.append((window, name, doubt))
        if moving:
            self._doubt_held(plateau, (cut.start + first, cut.start + last), window)
        return window

    def _doubt_held(self, plateau: plateaus.Span, blocks: plateaus.Span, window: Span) -> None:
        """A clamp that is never let go leaves one level, which shows only against the ramp."""
        ramp = self._with_ramps(plateau)[0], plateau[0]
        for load, zero, name in zip(self.loads, self.zeros, self.names, strict=True):
            if name not in ("resistance", "drag") or self.speed is None:
                continue
            if is_held_throughout(load, self.speed.values, blocks, ramp, zero):
                self.found.doubts.append((window, name, _HELD.format(name)))

    def _recorded(self, plateau: plateaus.Span) -> tuple[plateaus.Span, np.ndarray]:
        """The longest part in which the loads have samples, and those loads. One that has too
        few is left to be flagged."""
        start, stop = plateau
        rows = []
        for row, cover in enumerate(self.covers):
            if cover is not None:
                pieces = plateaus.stretches(np.where(cover[start:stop], 0, -1))
                first, last = max(pieces, key=lambda span: span[1] - span[0], default=(0, 0))
                if last - first < min(self.grid.shortest, stop - start):
                    continue
                start, stop = start + first, start + last
            rows.append(row)
        return (start, stop), np.array(rows, dtype=int)

    def _with_ramps(self, plateau: plateaus.Span) -> plateaus.Span:
        """From the end of the plateau before to the start of the next, within one stretch."""
        low, high = self.grid.stretch_of(plateau[0])
        index = self.plateaus.index(plateau)
        before = [stop for _, stop in self.plateaus[max(index - 1, 0) : index]]
        after = [start for start, _ in self.plateaus[index + 1 : index + 2]]
        return max([low, *before]), min([high, *after])


def _are_alike(setpoint: Setpoint, first: plateaus.Span, second: plateaus.Span) -> bool:
    own, other = (setpoint.values[slice(*span)].mean() for span in (first, second))
    return bool(abs(own - other) <= max(setpoint.relative * abs(other), setpoint.absolute))


def _creep(
    loads: Floats, levels: Floats, rests: list[plateaus.Span], runs: list[plateaus.Span]
) -> Floats:
    """The creep of each gauge's zero, which is no reason to shorten a window.

    The `levels` of the standstills also differ by a clamp or a swing. A creep levels the runs."""
    along, middles = np.arange(loads.shape[1]), np.mean(rests, axis=1)
    creep = np.array([np.interp(along, middles, own - own[0]) for own in levels])
    later = [slice((a + b) // 2, b - (b - a) // 10) for a, b in runs]
    slopes = [
        sum(np.abs(drift(signals[:, cut])) for cut in later) for signals in (loads - creep, loads)
    ]
    return np.asarray(creep * np.reshape(slopes[0] < slopes[1], (-1, 1)))


def _setpoint(source: BoundQuantity, grid: BlockGrid, spec: SeriesSpec) -> Setpoint:
    values, tolerance = grid.means(source), spec.runs.tolerance
    low, high = np.sort(values)[[len(values) // 200, -1 - len(values) // 200]]
    if is_motion(source):
        highest = max(abs(low), abs(high))
        standstill = STANDSTILL.get(source.quantity.unit, 0.0)
        floor = max(0.2 * tolerance * highest, 0.1 * standstill)
        setpoint = Setpoint(values, tolerance, floor, standstill)
        if source.quantity.name in (spec.tare.zero_channels or ()):
            found = plateaus.find_plateaus(setpoint, grid.shortest)
            offset = min((plateau.level for plateau in found), key=abs, default=0.0)
            if abs(offset) < LARGEST_OFFSET * highest:
                return replace(setpoint, values=values - offset)
        return setpoint
    if source.quantity.unit == "deg":
        return Setpoint(values, 0.0, ANGLE_TOLERANCE)
    if source.quantity.unit == "deg/s":
        return Setpoint(values, tolerance, 0.1 * ANGLE_TOLERANCE)
    return Setpoint(values, 0.0, max(tolerance * (high - low), 1e-9 * abs(high)))


def _motionless(setpoints: list[Setpoint]) -> Bools:
    still = [np.abs(s.values) <= s.still_below for s in setpoints if s.standstill is not None]
    return np.asarray(np.all(still, axis=0) if still else np.zeros(len(setpoints[0].values), bool))


def _brief_plateaus(
    setpoints: list[Setpoint], taken: list[plateaus.Span], grid: BlockGrid
) -> tuple[list[plateaus.Span], list[plateaus.Span]]:
    """Steady spans and standstills that are too brief to count, in the time that is left."""
    brief = max(grid.shortest // _BRIEF, 4)
    edges = sorted({0, grid.count, *grid.breaks, *(edge for span in taken for edge in span)})
    starts = {start for start, _ in taken}
    runs: list[plateaus.Span] = []
    rests: list[plateaus.Span] = []
    for start, stop in pairwise(edges):
        if start in starts or stop - start < brief:
            continue
        cut = [replace(s, values=s.values[start:stop], standstill=None) for s in setpoints]
        if all(plateaus.may_hold(setpoint, brief) for setpoint in cut):
            motionless = _motionless(setpoints)
            for first, last in runs_and_rests(cut, brief)[0]:
                is_rest = motionless[start + first : start + last].mean() > 0.5
                (rests if is_rest else runs).append((start + first, start + last))
    return runs, rests


def _continues(
    span: plateaus.Span, runs: list[plateaus.Span], setpoints: list[Setpoint], grid: BlockGrid
) -> bool:
    """Whether a brief plateau is only the overshoot or the approach of a longer one beside it."""
    is_crest = span[1] - span[0] < grid.shortest * 2 / 3
    reach = grid.shortest * (3 if is_crest else 1)

    def is_near(setpoint: Setpoint, run: plateaus.Span) -> bool:
        own, other = (setpoint.values[slice(*blocks)].mean() for blocks in (span, run))
        band = 10 * max(setpoint.relative * abs(other), setpoint.absolute)
        return bool(abs(own - other) <= max(band, is_crest * _OVERSHOOT * np.ptp(setpoint.values)))

    low, high = grid.stretch_of(span[0])
    return any(
        low <= run[0] < high
        and min(abs(run[0] - span[1]), abs(span[0] - run[1])) < reach
        and all(is_near(setpoint, run) for setpoint in setpoints)
        for run in runs
    )


def _why_no_run(names: list[str], rests: list[plateaus.Span], grid: BlockGrid) -> str:
    if sum(stop - start for start, stop in rests) > 0.9 * grid.count:
        return (
            "No run was found: the rig stands still throughout. To average the record all the "
            'same, set split = "whole" under [runs].'
        )
    return (
        f"No run was found: {' and '.join(names)} never held steady away from standstill. Under "
        "[runs], raise tolerance if it wanders, or lower it if it moves in small steps. Or choose "
        'channels with `on`, or give windows. If each row is a run, set split = "rows".'
    )
