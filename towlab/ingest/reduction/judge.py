"""One judge for every window and every zero, whether it was found, given or moved by hand."""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np

from towlab.ingest.channels.binding import ChannelGroup
from towlab.ingest.channels.bound_quantity import BoundQuantity
from towlab.ingest.channels.conditioned import unfiltered
from towlab.ingest.reduction.profiles import Profile, profiles
from towlab.ingest.reduction.zeros import is_parted, resumptions
from towlab.ingest.runs.detection import SMALL_LOAD
from towlab.ingest.runs.run_column import Column
from towlab.ingest.runs.run_table import Mark, RunTable, Span
from towlab.ingest.runs.setpoints import ANGLE_TOLERANCE, is_motion, setpoints_of
from towlab.ingest.runs.unpack import recorded_spans
from towlab.models.arrays import Floats
from towlab.models.signals.plateaus import REST_SHARE
from towlab.models.signals.statistics import finite_values, summarise
from towlab.models.signals.steadiness import BEYOND_CHANCE, DRIFT_SHARE, levels
from towlab.schemas.kinds.registry import KINDS
from towlab.schemas.series_spec import SeriesSpec
from towlab.schemas.uncertainty import ZERO, Source

MATTERS = 0.005
"""Of a value: the effect of a disturbance on it that is flagged."""
SWING_SHARE = 0.007
"""Of a run's load: how far a swing may move its zero."""
_CREEPING = 0.03  # m/s or rps


@dataclass
class Judge:
    """Judges the windows and standstills of one run table, in the stored units."""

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
            if len(spans) < 2 or len(near) == 2:
                continue
            before, after = (self.zeros[span] for span in spans)
            if (np.isnan(before.mean) != np.isnan(after.mean))[self.takes_zero].any():
                continue
            change = np.abs(before.moved_to(after, sure=False)) * self.takes_zero
            if not (change > MATTERS * self.sizes[run]).any():
                self.run_table.confirmed_zeros.add(run)
            elif near:
                self.run_table.near_zeros[run] = near[0]
        self._assign_zeros()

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

    def flag_runs(self) -> None:
        """Once the columns are corrected."""
        self.flag_windows()
        self._allow_for_drift()
        self._flag_offsets()
        self._flag_offsets_beside_tares()
        self._flag_smeared()
        if self.takes_zero.any():
            self._flag_moving_zeros()

    def flag_windows(self) -> None:
        """Flag each run in which a setpoint or a load does not keep one level."""
        run_table = self.run_table
        sizes = self.sizes
        for run, seen in enumerate(self.runs):
            drift = seen.drift - self._creep(run) * (self.spec.tare.zero == "interpolated")
            reach = np.fmin(seen.reach, seen.rough + np.abs(drift) / 8)
            matters = (np.abs(drift) > DRIFT_SHARE * sizes[run]) | (reach > MATTERS * sizes[run])
            for row in np.flatnonzero(matters & (reach > BEYOND_CHANCE * seen.chance)).tolist():
                self._flag(run, self.names[row], *self._unsteadiness(seen, row, drift[row]))
        for span, name, message in run_table.doubts:
            if span in self.windows:
                self._flag(self.windows.index(span), name, "two_levels", message)
            elif span in run_table.rests and name in self.zeroed:
                for run in (run for run in self._neighbours(span) if self._serves(span, run)):
                    self._flag(run, name, "zero_unsteady", message)

    def _flag_offsets(self) -> None:
        """A speed or rate that does not read zero at standstill is off by as much in the runs."""
        if self.run_table.rests_given:
            return
        found = [s for s in self.standstills if s not in self.run_table.own_zeros.values()]
        if not found:
            return
        # An encoder that stops may keep its last reading. A true offset is in every standstill.
        zeros = [self.zeros[span] for span in found]
        means = np.array([zero.mean for zero in zeros])
        least = np.where(np.ptp(np.sign(means), axis=0) == 0, np.abs(means).min(axis=0), 0.0)
        is_real = least > BEYOND_CHANCE * np.fmin.reduce([zero.reach for zero in zeros])
        offset = least * np.sign(means[0])
        for run, seen in enumerate(self.runs):
            level = np.abs(seen.mean)
            is_off = is_real & (least > MATTERS * level)
            for row in np.flatnonzero(
                is_off & self.is_motion & ~self.takes_zero & (level > 3 * least)
            ):
                name, unit = self.names[row], self.sources[row].quantity.unit
                listed = ", ".join(f'"{one}"' for one in (name, *self.zeroed))
                key = f"zero_channels = [{listed}]" + (
                    "" if self.zeroed else ' and zero = "before"'
                )
                message = (
                    f"{name} reads {offset[row]:.3g} {unit} at standstill. If that is an "
                    f"offset, set {key} under [tare]. If it is a slow run, give windows."
                )
                self._flag(run, name, "offset", message)

    def _flag_offsets_beside_tares(self) -> None:
        """A load with a tare takes no zero unasked, which is right only if the tare holds it."""
        for row, name in enumerate(self.names if self.spec.tare.zero is None else ()):
            held = self.run_table.columns[name].tare_at_rest
            if held is None or self.takes_zero[row] or self.is_motion[row]:
                continue
            for run, spans in enumerate(self.brackets):
                if not spans:
                    continue
                zero = self.zeros[spans[0]]
                offset, unit = zero.mean[row], self.sources[row].quantity.unit
                least = max(MATTERS * self.sizes[run, row], BEYOND_CHANCE * zero.reach[row])
                if abs(offset) > least and held / offset < 0.5:
                    message = (
                        f"{name} reads {offset:.3g} {unit} at standstill, which its tare does not "
                        'take off. Set zero = "before" under [tare], or "none" if it is a load.'
                    )
                    self._flag(run, name, "offset", message)

    def _flag_smeared(self) -> None:
        """A low-pass filter that is too slow for the record carries the ramps into the means."""
        for row, source in enumerate(self.sources):
            if (before := unfiltered(source)) is None:
                continue
            clock = self.group.clock(source.channels[0], len(before))
            gain, change = self.group.line(source)[0], source.readings() - before
            for run, window in enumerate(self.windows):
                spans = [window, *self.brackets[run][: int(self.takes_zero[row])]]
                cuts = [clock.between(*span) for span in spans]
                shifts = [summarise(finite_values(change[cut])) for cut in cuts]
                moved = abs(gain * (shifts[0].mean - sum(zero.mean for zero in shifts[1:])))
                # The filter may rightly take a part cycle out of the mean.
                known = [summarise(finite_values(before[cut])) for cut in cuts]
                noise = abs(gain) * sum(summary.scatter for summary in known)
                if moved > max(MATTERS * self.sizes[run, row], BEYOND_CHANCE * noise):
                    name, unit = self.names[row], source.quantity.unit
                    message = f"The filter moves {name} by {moved:.3g} {unit}. Raise its lowpass."
                    self._flag(run, name, "smeared", message)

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
        size = np.fmin.reduce(self.sizes[served], axis=0)
        swings = self.takes_zero & ~self.is_motion & (zero.rough > SWING_SHARE * size)
        if not swings.any():
            return None, False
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

    def _contradicts(self, dropped: Span, run: int) -> bool:
        """Whether a standstill, for all its swing, shows that a run's zero no longer holds."""
        seen, used = self.zeros[dropped], self.zeros[self.brackets[run][0]]
        change = np.abs(seen.mean - used.mean) * self.takes_zero
        return bool((change > np.fmax(MATTERS * self.sizes[run], seen.sway())).any())

    def _creep(self, run: int) -> Floats:
        """How far the zeros move during a window, by the standstills before and after it."""
        seen, spans = self.runs[run], self.brackets[run]
        if len(spans) < 2:
            return np.zeros(len(self.names))
        first, second = (self.zeros[span] for span in spans)
        creep = (second.mean - first.mean) / (second.middle - first.middle)
        return np.asarray(np.nan_to_num(creep) * self.takes_zero * seen.seconds)

    def _allow_for_drift(self) -> None:
        """A load that still moves in its window may settle as far again beyond it."""
        own = np.array([seen.drift for seen in self.runs])
        drifts = np.fmin(np.abs(own), np.abs(own - [*map(self._creep, range(len(own)))]))
        noise = np.array([seen.drift_uncertainty for seen in self.runs])
        drifts *= (drifts > BEYOND_CHANCE * noise) & (drifts > MATTERS * self.sizes)
        drifts = np.nan_to_num(drifts)
        is_load = np.array([source.is_load for source in self.sources], dtype=bool)
        for row in np.flatnonzero(drifts.any(axis=0) & is_load).tolist():
            column, factor = self._column(row)
            spread = factor * drifts[:, row]
            column.subtract("drift", "the load has not settled in the window", 0.0, spread)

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
            return np.asarray(creep * abs(middle - first.middle))
        change, apart = first.moved_to(last, sure), last.middle - first.middle
        if all(is_parted(self.resumed, span, self.windows[run]) for span in spans):
            return np.abs(change)  # all of it may lie in either pause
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
        """The nearest and the farthest, as a creep shows best over a long time."""
        others = [other for other in self.run_table.shared_rests if other != span]
        return others[:1] + others[1:][-1:]

    def _recorded(self, start: float, end: float) -> float:
        """The seconds between two times, without the pauses."""
        spans = recorded_spans(self.group)
        return max(sum(max(min(b, end) - max(a, start), 0.0) for a, b in spans), 1e-9)

    def _unsteadiness(self, seen: Profile, row: int, drift: float) -> tuple[str, str]:
        name, unit, blocks = self.names[row], self.sources[row].quantity.unit, seen.blocks[row]
        found = levels(blocks, 2 * seen.reach[row], max(len(blocks) // 10, 5))
        if len(found) > 1 and self.sources[row].is_load:
            step = np.ptp([level.mean for level in found])
            return "two_levels", f"{name} has levels {step:.3g} {unit} apart in the window."
        if abs(drift) > 4 * seen.reach[row]:
            return "drift", f"{name} drifts by {abs(drift):.3g} {unit} in the window."
        extent = f"{blocks.min():.4g} to {blocks.max():.4g} {unit}".strip()
        return "drift", f"{name} does not hold steady in the window: it reads {extent}."

    def _flag(self, run: int, quantity: str | None, flag: str, message: str) -> None:
        self.run_table.flags.append((run, quantity, flag, message))


def flag_returns(sheet: RunTable) -> None:
    """A record that goes on while the carriage returns holds a steady stretch that is no test."""
    if "speed" in sheet.standing:
        heading = np.where(sheet.standing["speed"], 0, np.sign(sheet.columns["speed"].value))
        if heading.min() < 0 < heading.max():
            # A record may as well begin with a return, so one that begins astern settles nothing.
            doubtful = heading < 0 if heading[np.argmax(heading != 0)] > 0 else heading != 0
            message = "The record has runs in both directions. If this is a return, exclude it."
            sheet.flag(doubtful, "speed", "reverse", message)
        elif "resistance" in sheet.columns and "rate" not in sheet.columns:
            # A tachometer may know no direction, but the water does.
            column = sheet.columns["resistance"]
            load = np.nan_to_num(column.value) * (heading != 0)
            against = load * np.sign(load[np.abs(load).argmax()])
            message = "The resistance has the other sign here. If this is a return, exclude it."
            doubtful = against < -BEYOND_CHANCE * np.nan_to_num(column.own_uncertainty)
            sheet.flag(doubtful, "resistance", "reverse", message)
