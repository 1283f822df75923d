"""Which standstills give the zeros, and how far those may have moved by the time of a run."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from towlab.ingest.channels.binding import ChannelGroup
from towlab.ingest.channels.bound_quantity import BoundQuantity
from towlab.ingest.reduction.profiles import Profile, profiles
from towlab.ingest.reduction.zeros import MATTERS, is_parted, resumptions
from towlab.ingest.runs.detection import SMALL_LOAD
from towlab.ingest.runs.record_extent import recorded_spans
from towlab.ingest.runs.run_column import Column
from towlab.ingest.runs.run_table import Mark, RunTable, Span
from towlab.ingest.runs.setpoints import ANGLE_TOLERANCE, is_motion, setpoints_of
from towlab.models.arrays import Bools, Floats
from towlab.models.signals.plateaus import REST_SHARE
from towlab.models.signals.steadiness import BEYOND_CHANCE, DRIFT_SHARE
from towlab.schemas.kinds.registry import KINDS
from towlab.schemas.series_spec import SeriesSpec
from towlab.schemas.uncertainty import ZERO, Source

SWING_SHARE = 0.007
"""Of a run's load: how far a swing may move its zero."""
_CREEPING = 0.03  # m/s or rps
_IDLE_RATIO = 5  # of an idling speed or rate to that of a true standstill


@dataclass
class ZeroJudge:
    """Judges the standstills of one run table against its runs, in the stored units."""

    run_table: RunTable
    group: ChannelGroup
    spec: SeriesSpec
    zeroed: list[str]

    def __post_init__(self) -> None:
        self.brackets: list[list[Span]] = []
        self.setpoints = setpoints_of(self.group, self.spec)
        sources = self._watched()
        self.names = list(sources)
        self.sources = list(sources.values())
        self.is_motion = np.array([is_motion(source) for source in self.sources], dtype=bool)
        self.takes_zero = np.array([name in self.zeroed for name in self.names], dtype=bool)
        self.windows = self.run_table.windows or []
        self.standstills = list(self.run_table.rests)
        seen = profiles(self.group, self.sources, [*self.windows, *self.standstills])
        self.runs = seen[: len(self.windows)]
        self.zeros = dict(zip(self.standstills, seen[len(self.windows) :], strict=True))
        self.dropped: list[Span] = []
        self.pause_doubts: dict[int, Floats] = {}
        self.resumed = resumptions(self.group, self.zeroed) if self.standstills else []
        self._assign_zeros()

    def choose_zeros(self) -> None:
        self._drop_unsteady_zeros()
        if self.resumed:
            self._weigh_pauses()

    def _weigh_pauses(self) -> None:
        """A gauge may be set again in a pause. The standstills on both sides of a run tell."""
        for run, spans in enumerate(self.brackets):
            near = [span for span in spans if not is_parted(self.resumed, span, self.windows[run])]
            if len(spans) == 1 and not near and run not in self.run_table.own_zeros:
                self._confirm_roughly(run, spans[0])
            if len(spans) < 2 or len(near) == 2:
                continue
            before, after = (self.zeros[span] for span in spans)
            if (np.isnan(before.mean) != np.isnan(after.mean))[self.takes_zero].any():
                continue
            change = np.abs(before.moved_to(after, sure=True)) * self.takes_zero
            if not (change > MATTERS * self.sizes[run]).any():
                self.run_table.confirmed_zeros.add(run)
            elif near:
                self.run_table.near_zeros[run] = near[0]
        self._assign_zeros()

    def _confirm_roughly(self, run: int, span: Span) -> None:
        """A standstill that swings is no zero, but it bounds what a pause has done to one."""
        window, used = self.windows[run], self.zeros[span]
        for seen in (self.zeros[s] for s in self.dropped if (s < window) != (span < window)):
            bound = np.where(self.takes_zero, np.abs(seen.mean - used.mean) + seen.rough, 0.0)
            if (bound <= DRIFT_SHARE * self.sizes[run])[self.takes_zero].all():
                self.run_table.confirmed_zeros.add(run)
                self.pause_doubts[run] = np.fmin(bound, self.pause_doubts.get(run, np.inf))

    def _drop_unsteady_zeros(self) -> None:
        """Drop each standstill that still swings if a calmer one can serve, and else flag it."""
        run_table = self.run_table
        for span in self.standstills if self.zeroed else ():
            served = self._neighbours(span)
            if not served:
                continue
            fault, replaceable = self._zero_fault(span, served)
            if fault is None:
                continue
            place = f"The standstill at {span[0]:.1f} to {span[1]:.1f} s"
            if (
                replaceable
                and not run_table.rests_given
                and span not in run_table.own_zeros.values()
            ):
                run_table.rests.remove(span)
                self.dropped.append(span)
                run_table.marks.append(Mark(*span, "transient", f"No zero: {fault}"))
                self._assign_zeros()
                for run in served:
                    message = f"{place} is no zero: {fault}."
                    if self._contradicts(span, run):
                        doubt = f"{message} Another one is used, which reads differently."
                        self._flag(run, None, "zero_unsteady", doubt)
                    if self.windows[run][0] < span[0] and self.spec.tare.zero == "interpolated":
                        self._flag(run, None, "zero_after", message)
            else:
                remedy = "Choose a calm one with zero_windows under [tare], or by a review."
                for run in (run for run in served if self._serves(span, run)):
                    self._flag(
                        run, None, "zero_unsteady", f"{place} is in doubt: {fault}. {remedy}"
                    )

    def _flag_moving_zeros(self) -> None:
        """What a zero may have moved by the time of a run goes into its uncertainty."""
        doubts = np.array([self._zero_doubt(run) for run in range(len(self.windows))])
        doubts = np.nan_to_num(doubts) * self.takes_zero
        is_before = self.spec.tare.zero != "interpolated"
        for run, row in np.argwhere(doubts > MATTERS * self.sizes).tolist():
            if not self._zero_doubt(run, sure=True)[row] > MATTERS * self.sizes[run, row]:
                continue
            name, unit = self.names[row], self.sources[row].quantity.unit
            remedy = (
                'If it drifts steadily, set zero = "interpolated" under [tare].'
                if is_before and len(self.brackets[run]) == 2
                else "Check the standstills, and reject or move a false zero."
            )
            message = f"The zero of {name} may have moved by {doubts[run, row]:.3g} {unit}."
            self._flag(run, name, "zero_drift", f"{message} {remedy}")
        for row in np.flatnonzero(doubts.any(axis=0)).tolist():
            column, factor = self._column(row)
            # The error lies anywhere up to the doubt.
            source = Source(f"drift of the zero of {self.names[row]}", ZERO)
            spread = {source: factor * doubts[:, row] / np.sqrt(3)}
            column.subtract(
                "zero drift", "the standstills show a zero that moves", 0.0, None, spread
            )

    def _watched(self) -> dict[str, BoundQuantity]:
        measured, idle = self.group.measured, KINDS[self.spec.kind].idle(self.spec)
        only_gauges = self.spec.kind == "generic" and not any(s.is_load for s in measured.values())
        return {
            name: source
            for name, source in measured.items()
            if name not in idle
            and (
                source.is_load
                or is_motion(source)
                or (name in self.setpoints and source.quantity.unit == "deg")
                or (only_gauges and source.is_raw)
            )
        }

    def _sizes(self) -> Floats:
        """What each quantity of each run is judged against: a row for each run."""
        sizes = np.abs([seen.mean for seen in self.runs])
        for run, seen in enumerate(self.runs):
            if spans := self.brackets[run]:
                rows = self.takes_zero
                sizes[run, rows] = np.abs(seen.mean - self.zeros[spans[0]].mean)[rows]
        largest = np.fmax.reduce(sizes, axis=0)
        units = [source.quantity.unit for source in self.sources]
        for row, unit in enumerate(units):
            if unit == "deg":
                sizes[:, row] = ANGLE_TOLERANCE / DRIFT_SHARE
            elif self.is_motion[row]:
                # A speed or rate that is switched off has no size of its own.
                sizes[sizes[:, row] <= np.fmax(REST_SHARE * largest[row], _CREEPING), row] = np.inf
            else:
                alike = [n for n, other in enumerate(units) if other == unit] if unit else [row]
                sizes[:, row] = np.fmax(sizes[:, row], SMALL_LOAD * np.fmax.reduce(largest[alike]))
        return np.asarray(sizes)

    def _assign_zeros(self) -> None:
        """Note the standstill that gives each run's zero, and the next one if it lies between."""
        shared = self.run_table.shared_rests
        self.brackets = []
        for run, (start, _) in enumerate(self.windows):
            after, single = bisect_left(shared, (start,)), self.run_table.single_zero(run)
            self.brackets.append([single] if single else shared[max(after - 1, 0) : after + 1])
        self.sizes = self._sizes()

    def _serves(self, span: Span, run: int) -> bool:
        return span in self.brackets[run][: 2 if self.spec.tare.zero == "interpolated" else 1]

    def _neighbours(self, span: Span) -> list[int]:
        return [run for run in range(len(self.windows)) if span in self.brackets[run]]

    def _zero_fault(self, span: Span, served: list[int]) -> tuple[str | None, bool]:
        """What is wrong with a standstill, and whether another is free of it."""
        zero, runs = self.zeros[span], [self.runs[run] for run in served]
        motions = self.is_motion & np.isin(self.names, list(self.setpoints))
        highest = np.fmax.reduce(np.abs([seen.mean for seen in runs]), axis=0)
        moving = np.abs(zero.mean) + np.abs(zero.drift) > np.fmax(0.25 * highest, _CREEPING)
        if motions.any() and moving[motions].all():
            return f"{self.names[int(motions.argmax())]} is not zero in it", False
        others = [self.zeros[other] for other in self.run_table.shared_rests if other != span]
        if motions.any() and (idling := self._idling(zero, others, runs, motions)):
            return idling, False
        size = np.fmin.reduce(self.sizes[served], axis=0)
        swings = self.takes_zero & ~self.is_motion & (zero.rough > SWING_SHARE * size)
        if not swings.any():
            return self._too_brief(span, others, size), False
        # Plain noise shrinks with the root of the length, and is in the uncertainty already.
        for peers, replaceable in ((others, True), (runs, False)):
            calm = [peer.rough * np.sqrt(max(peer.seconds / zero.seconds, 1)) for peer in peers]
            if (
                peers
                and (worse := swings & (zero.rough > BEYOND_CHANCE * np.fmin.reduce(calm))).any()
            ):
                row = int(np.argmax(np.where(worse, zero.rough / size, 0)))
                unit, extent = self.sources[row].quantity.unit, np.ptp(zero.blocks[row]) / 2
                return f"{self.names[row]} still swings by ± {extent:.2g} {unit}", replaceable
        return None, False

    def _idling(
        self, zero: Profile, others: list[Profile], runs: list[Profile], motions: Bools
    ) -> str | None:
        """A slow run passes for a standstill beside fast ones. A tachometer that stops may keep
        a reading too, so the loads must differ from those of a true standstill as well."""
        for row in np.flatnonzero(motions & (np.abs(zero.mean) > _CREEPING)).tolist():
            stopped = [o for o in others if abs(o.mean[row]) < abs(zero.mean[row]) / _IDLE_RATIO]
            if not stopped or abs(zero.mean[row]) <= BEYOND_CHANCE * zero.reach[row]:
                continue
            change = np.fmin.reduce([np.abs(zero.moved_to(o, sure=True)) for o in stopped])
            load = np.fmin.reduce([np.abs(run.mean - zero.mean) for run in runs])
            if (differs := self.takes_zero & ~self.is_motion & (change > MATTERS * load)).any():
                return (
                    f"{self.names[row]} reads {zero.mean[row]:.3g} "
                    f"{self.sources[row].quantity.unit}, and {self.names[int(differs.argmax())]} "
                    "differs from a true standstill, so it may be a slow run"
                )
        return None

    def _too_brief(self, span: Span, others: list[Profile], size: Floats) -> str | None:
        """The crest of a slow swing is still for a moment, and only a longer standstill tells."""
        zero, least = self.zeros[span], self.spec.runs.min_duration / 3
        longer = [other for other in others if other.seconds >= least]
        if zero.seconds >= least or not longer:
            return None
        apart = np.fmax.reduce([np.abs(zero.moved_to(other, sure=True)) for other in longer])
        if (apart * self.takes_zero > MATTERS * size).any():
            return f"it lasts {zero.seconds:.2g} s only, and a longer one reads differently"
        return None

    def _contradicts(self, dropped: Span, run: int) -> bool:
        """Whether a standstill, for all its swing, shows that a run's zero no longer holds."""
        seen, used = self.zeros[dropped], self.zeros[self.brackets[run][0]]
        change = np.abs(seen.mean - used.mean) * self.takes_zero
        return bool((change > np.fmax(MATTERS * self.sizes[run], seen.sway())).any())

    def _column(self, row: int) -> tuple[Column, float]:
        """And the factor that has scaled it since it was judged."""
        column = self.run_table.columns[self.names[row]]
        return column, abs(column.scale / self.group.line(self.sources[row])[0])

    def _zero_doubt(self, run: int, sure: bool = False) -> Floats:
        """How far the zeros may have moved by the time of a run; or surely have."""
        spans, middle = self.brackets[run], self.runs[run].middle
        if not spans:
            return np.zeros(len(self.names))
        first, last = self.zeros[spans[0]], self.zeros[spans[-1]]
        if len(spans) == 1:
            # The zero may go on as it moves in this standstill, or as it has since another.
            is_real = np.abs(first.drift) > 4 * first.drift_uncertainty
            creep = is_real * np.abs(first.drift / first.seconds)
            if run not in self.run_table.own_zeros:
                for other in (self.zeros[s] for s in self._other_zeros(spans[0])):
                    lapse = self._recorded(*sorted((other.middle, first.middle)))
                    creep = np.fmax(creep, np.abs(other.moved_to(first, sure)) / lapse)
            in_pause = 0.0 if sure else self.pause_doubts.get(run, 0.0)
            return np.asarray(np.maximum(creep * abs(middle - first.middle), in_pause))
        change, apart = first.moved_to(last, sure), last.middle - first.middle
        used = (span for span in spans if self._serves(span, run))
        if any(is_parted(self.resumed, span, self.windows[run]) for span in used):
            return np.abs(change)  # all of it may lie in the pause
        share = (middle - first.middle) / apart
        if self.spec.tare.zero != "interpolated":
            # A zero may move with the rig's work, and not with the clock.
            worked = self._recorded(first.middle, middle) / self._recorded(
                first.middle, last.middle
            )
            return np.asarray(np.abs(change) * max(share, worked))
        # A line between two zeros holds if they drift like that themselves, and not for a jump.
        misfits = [
            np.abs(change - zero.drift * apart / zero.seconds)
            > 4 * zero.drift_uncertainty * apart / zero.seconds + np.abs(change) / 2
            for zero in (first, last)
        ]
        return np.asarray(np.all(misfits, axis=0) * np.abs(change) * max(share, 1 - share))

    def _other_zeros(self, span: Span) -> list[Span]:
        """The nearest and the farthest, as a creep shows best over a long time. The last of
        those that swing may show it too."""
        others = [other for other in self.run_table.shared_rests if other != span]
        return others[:1] + others[1:][-1:] + self.dropped[-1:]

    def _recorded(self, start: float, end: float) -> float:
        """The seconds between two times, without the pauses."""
        spans = recorded_spans(self.group)
        return max(sum(max(min(b, end) - max(a, start), 0.0) for a, b in spans), 1e-9)

    def _flag(self, run: int, quantity: str | None, flag: str, message: str) -> None:
        self.run_table.flags.append((run, quantity, flag, message))
