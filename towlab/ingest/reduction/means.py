"""Filling a run table with each channel's mean reading, and flagging what looks wrong in it."""

from collections.abc import Iterator
from dataclasses import fields
from itertools import compress, islice, pairwise

import numpy as np

from towlab.errors import SpecError
from towlab.ingest.channels.binding import ChannelGroup
from towlab.ingest.channels.bound_quantity import BoundQuantity
from towlab.ingest.channels.conditioned import ConditionedQuantity, unfiltered
from towlab.ingest.channels.time_base import TimeBase
from towlab.ingest.reduction.zeros import MATTERS, zero_drift
from towlab.ingest.runs.detection import SMALL_LOAD
from towlab.ingest.runs.record_extent import clocks_of
from towlab.ingest.runs.run_column import Column, Step
from towlab.ingest.runs.run_table import RunTable, Span
from towlab.ingest.runs.setpoints import STANDSTILL, is_motion, setpoints_of, unwrapped
from towlab.ingest.runs.unpack import NO_MOTION
from towlab.models.arrays import Floats
from towlab.models.signals import signal_faults
from towlab.models.signals.statistics import Summary, finite_values, summarise_all
from towlab.schemas.kinds.registry import KINDS
from towlab.schemas.quantities.catalogue import UNCERTAINTY_SUFFIX
from towlab.schemas.series_spec import SeriesSpec

FEWEST_SAMPLES = 10
_GAP_STEPS = 5
_SAMPLES_AT_ONCE = 4_000_000
"""Channels are summarised together, which is faster, but a long record must fit in memory."""


def fill_rows(sheet: RunTable, part: ChannelGroup) -> None:
    assert sheet.rows is not None
    rests = np.array([int(rest[0]) for rest in sheet.rests], dtype=int)
    count = int(max(sheet.rows.max(initial=0), rests.max(initial=0))) + 1

    def padded(values: Floats) -> Floats:
        finite = np.where(np.isfinite(values), values, np.nan)
        return np.pad(finite, (0, max(count - len(values), 0)), constant_values=np.nan)

    sources = part.measured | {name: s for name, s in part.sources.items() if name == "time"}
    for name, source in sources.items():
        readings = padded(source.readings())
        column = Column(
            source.quantity, "channel", readings[sheet.rows], np.full(len(sheet), np.nan)
        )
        column.statistics["mean"] = column.value
        column.rest_values, column.rest_scatter = readings[rests], np.full(len(rests), np.nan)
        sheet.columns[name] = column
        if stated := part.sources.get(name + UNCERTAINTY_SUFFIX):
            # Brought to the reading's unit, so that it follows the value through each correction.
            own = stated.conversion.scale * stated.spec.gain if stated.written_unit else None
            ratio = own / (source.conversion.scale * source.spec.gain) if own else stated.spec.gain
            column.uncertainty = np.abs(padded(stated.readings())[sheet.rows] * ratio)
    for name, channel in part.labels.items():
        codes, texts = padded(channel.values())[sheet.rows], channel.labels or ()
        sheet.labels[name] = [None if np.isnan(code) else texts[int(code)] for code in codes]


def fill_windows(sheet: RunTable, part: ChannelGroup, spec: SeriesSpec, zeroed: list[str]) -> None:
    readings: dict[str, Floats] = {}
    measured = part.measured
    for number, (name, source) in enumerate(measured.items(), 1):
        readings[name] = source.readings()
        if sum(map(len, readings.values())) >= _SAMPLES_AT_ONCE or number == len(measured):
            _fill_channels(sheet, part, spec, zeroed, readings)
            readings = {}
    if part.record.layout != "history":
        _flag_windows(sheet, part, spec)


def _fill_channels(
    sheet: RunTable,
    part: ChannelGroup,
    spec: SeriesSpec,
    zeroed: list[str],
    readings: dict[str, Floats],
) -> None:
    windows = sheet.windows
    assert windows is not None
    idle, setpoints = KINDS[spec.kind].idle(spec), setpoints_of(part, spec)
    is_history = part.record.layout == "history"
    measured = {name: part.sources[name] for name in readings}
    clocks = {name: part.clock(s.channels[0], len(readings[name])) for name, s in measured.items()}
    at_rest = _summaries(
        {
            name: [(readings[name][clocks[name].between(*rest)], 0.0) for rest in sheet.rests]
            for name in measured
            if name in zeroed
        }
    )
    zeros = {name: np.array([rest.mean for rest in at_rest.get(name, ())]) for name in measured}
    follows_zero = zeroed if spec.tare.zero == "interpolated" else ()
    in_windows = {
        name: [
            (
                _samples(source, readings[name], clocks[name], window, evenly=is_history),
                zero_drift(sheet.rests, zeros[name], window)
                if name in follows_zero and not sheet.single_zero(run)
                else 0.0,
            )
            for run, window in enumerate(windows)
        ]
        for name, source in measured.items()
    }
    term_faults: dict[tuple[int, int], list[tuple[str, str]]] = {}
    for name, summaries in _summaries(in_windows).items():
        source, cuts = measured[name], [clocks[name].between(*span) for span in windows]
        gauge = name not in setpoints and source.quantity.unit in ("N", "N*m", "V", "")
        for run, summary in enumerate(() if is_history or name in idle else summaries):
            samples = in_windows[name][run][0]
            if (before := unfiltered(source)) is not None:
                samples = before[cuts[run]]
                summary = _summaries({name: [(samples, 0.0)]})[name][0]
            faults = _faults(samples, summary, gauge, is_motion(source))
            sheet.flags += [(run, name, flag, f"{name} {message}") for flag, message in faults]
        statistics = {
            field.name: np.array([getattr(summary, field.name) for summary in summaries], float)
            for field in fields(Summary)
        }
        column = Column(source.quantity, "channel", statistics["mean"], statistics["scatter"])
        column.statistics, column.dof = statistics, statistics["dof"]
        column.rest_values = zeros[name]
        column.rest_scatter = np.array([rest.scatter for rest in at_rest.get(name, ())])
        sheet.columns[name] = column
        if gauge and not (is_history or name in idle):
            if len(source.channels) > 1:
                _flag_terms(sheet, source, cuts, term_faults)
            if name in at_rest:
                _note_stuck_rests(sheet, source, clocks[name], readings[name], at_rest[name])
        if isinstance(source, ConditionedQuantity):
            _note_conditioning(column, source, cuts)


def _flag_terms(
    run_table: RunTable,
    source: BoundQuantity,
    cuts: list[slice],
    known: dict[tuple[int, int], list[tuple[str, str]]],
) -> None:
    """In a sum, the noise of one gauge hides that another has failed. Several sums may share a
    gauge, so its faults in each run are `known` from the first."""
    name = source.quantity.name
    told = {(run, flag) for run, quantity, flag, _ in run_table.flags if quantity == name}
    for channel in compress(source.channels, source.weights):
        if (id(channel), 0) not in known:
            values = channel.values()
            windows = [finite_values(values[cut]) for cut in cuts]
            summaries = _summaries({name: [(samples, 0.0) for samples in windows]})[name]
            for run, (samples, summary) in enumerate(zip(windows, summaries, strict=True)):
                known[id(channel), run] = list(_faults(samples, summary, True, False))
        run_table.flags += [
            (run, name, flag, f'"{channel.name}", a part of {name}, {message}')
            for run in range(len(cuts))
            for flag, message in known[id(channel), run]
            if flag != "spike" and (run, flag) not in told
        ]


def _note_stuck_rests(
    run_table: RunTable,
    source: BoundQuantity,
    clock: TimeBase,
    readings: Floats,
    summaries: list[Summary],
) -> None:
    name, before = source.quantity.name, unfiltered(source)
    column, readings = run_table.columns[name], readings if before is None else before
    rests = [readings[clock.between(*rest)] for rest in run_table.rests]
    if before is not None:
        summaries = _summaries({name: [(samples, 0.0) for samples in rests]})[name]
    for number, (samples, summary) in enumerate(zip(rests, summaries, strict=True)):
        loads = np.abs(column.value - summary.mean)
        if summary.samples < FEWEST_SAMPLES or not run_table.windows:
            continue
        run = int(np.argmax(loads == np.fmax.reduce(loads)))
        matters = MATTERS * max(np.fmin.reduce(loads), SMALL_LOAD * loads[run])
        in_run = readings[clock.between(*run_table.windows[run])]
        if share := signal_faults.stuck_share(samples, summary, in_run, matters):
            column.stuck_rests[number] = share


def mark_standstill(sheet: RunTable, part: ChannelGroup) -> None:
    """Note the runs in which a speed or a rate is only noise, so that nothing is divided by it."""
    for name, source in part.measured.items():
        if is_motion(source):
            column = sheet.columns[name]
            size = np.abs(column.value)
            limit = np.minimum(
                NO_MOTION * np.nanmax(size, initial=0), 10 * STANDSTILL.get(source.quantity.unit, 0)
            )
            if sheet.windows is not None:
                floor = STANDSTILL.get(source.quantity.unit, 0.0) / 10
                limit = np.fmax(np.fmax(limit, floor), 3 * column.own_uncertainty)
            sheet.standing[name] = size <= limit


def _note_conditioning(column: Column, source: ConditionedQuantity, cuts: list[slice]) -> None:
    """A step for each stage, with the mean that the window has after it."""
    for (_, before), (stage, after) in pairwise(source.stages.items()):
        details: list[str] | str = f"the rate of change, in {source.written_unit}"
        if stage == "despike":
            counts = [np.count_nonzero(np.abs(after[cut] - before[cut]) > 0) for cut in cuts]
            details = [f"{count} samples replaced by the running median" for count in counts]
        elif stage == "lowpass":
            details = f"{source.spec.lowpass:g} Hz, Butterworth, forwards and backwards"
        column.steps.append(Step(stage, details, _means(after, cuts), None))
    column.statistics["as_read"] = _means(source.stages["read"], cuts)


def _means(values: Floats, cuts: list[slice]) -> Floats:
    known = [values[cut][np.isfinite(values[cut])] for cut in cuts]
    return np.array([samples.mean() if len(samples) else np.nan for samples in known])


def _samples(
    source: BoundQuantity, readings: Floats, clock: TimeBase, window: Span, evenly: bool
) -> Floats:
    cut = clock.between(*window)
    samples = unwrapped(source, readings[cut])
    if evenly and clock.times is not None and len(samples) > 2:
        # A solver's time step varies, and the mean is one over time.
        times = clock.times[cut]
        if np.ptp(np.diff(times)) > 0.01 * clock.usual_step:
            return np.interp(np.linspace(times[0], times[-1], 4 * len(times)), times, samples)
    return samples


def _summaries(signals: dict[str, list[tuple[Floats, float]]]) -> dict[str, list[Summary]]:
    """Of each quantity's spans, given as samples with their known drift."""
    every = ((finite_values(samples), drift) for own in signals.values() for samples, drift in own)
    with np.errstate(all="ignore"):
        found = iter(summarise_all(every))
    return {name: list(islice(found, len(own))) for name, own in signals.items()}


def _faults(
    samples: Floats, summary: Summary, is_gauge: bool, is_moving: bool
) -> Iterator[tuple[str, str]]:
    finite = samples if summary.samples == len(samples) else finite_values(samples)
    if len(finite) == 0:
        yield "dead", "has no values in the window."
    elif len(finite) < len(samples) and not _is_sparse(samples):
        yield "dropout", f"lacks {len(samples) - len(finite)} of {len(samples)} samples."
    if is_gauge and len(finite) >= FEWEST_SAMPLES:
        yield from signal_faults.gauge_faults(finite, summary)
    elif is_moving and len(finite) >= FEWEST_SAMPLES:
        yield from signal_faults.motion_faults(finite, summary)


def _is_sparse(samples: Floats) -> bool:
    """Whether the values are evenly spread, as those of a slower channel among faster ones."""
    steps = np.diff(np.flatnonzero(np.isfinite(samples)), prepend=-1, append=len(samples))
    return bool(
        len(steps) > FEWEST_SAMPLES and steps.mean() > 1.9 and steps.max() <= 2 * steps.mean()
    )


def _flag_windows(run_table: RunTable, group: ChannelGroup, spec: SeriesSpec) -> None:
    leader = next(iter(group.measured.values())).channels[0]
    clocks = clocks_of(group)
    for run, (start, end) in enumerate(run_table.windows or ()):
        counts = [column.statistics["samples"][run] for column in run_table.columns.values()]
        if not any(counts):
            if spec.runs.windows is not None:
                cause = f"the window {start:g} to {end:g} s holds no sample"
                raise SpecError(cause, "Correct the window")
            continue
        for clock in clocks:
            if message := _break_in(clock, start, end):
                run_table.flags.append((run, None, "dropout", message))
                break
        brief = group.is_timed(leader) and end - start < 2 / 3 * spec.runs.min_duration
        if KINDS[spec.kind].steady and (brief or counts[0] < FEWEST_SAMPLES):
            message = f"The window is short: {end - start:.3g} s, {counts[0]:.0f} samples."
            run_table.flags.append((run, None, "short", message))


def _break_in(clock: TimeBase, start: float, end: float) -> str | None:
    """Why a clock does not run evenly through a window."""
    cut = clock.between(start, end)
    count = cut.stop - cut.start
    if count < 2:
        return None
    if any(cut.start < sample < cut.stop for sample in clock.restarts):
        return "The file's clock starts again in the window."
    usual = _GAP_STEPS * clock.usual_step
    lacking = clock.at(cut.start) - start + end - clock.at(cut.stop - 1)
    if lacking > max(usual, 0.05 * (end - start)):
        return f"A channel is not recorded for {lacking:.3g} s of the window."
    if clock.times is not None:
        steps = np.diff(clock.times[cut])
        # Stamps that are coarser than the sampling repeat, and then jump by one tick.
        gap, tick = float(steps.max()), (end - start) / max(int(np.count_nonzero(steps)), 1)
        if gap > usual and (gap > _GAP_STEPS * tick or len(clock.recorded) > 1):
            return f"The record has a gap of {gap:.3g} s."
    return None
