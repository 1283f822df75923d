"""One judge for every window and every zero, whether it was found, given or moved by hand."""

import numpy as np

from towlab.ingest.channels.conditioned import unfiltered
from towlab.ingest.reduction.profiles import Profile
from towlab.ingest.reduction.zero_judge import ZeroJudge
from towlab.ingest.reduction.zeros import MATTERS
from towlab.ingest.runs.detection import LARGEST_OFFSET
from towlab.ingest.runs.run_table import RunTable
from towlab.models.arrays import Floats
from towlab.models.signals.statistics import finite_values, summarise
from towlab.models.signals.steadiness import BEYOND_CHANCE, DRIFT_SHARE, levels


class Judge(ZeroJudge):
    """Judges the windows of one run table as well, once its zeros are chosen."""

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
            self._flag_hidden_standstills()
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
                message = (
                    f"{name} reads {offset[row]:.3g} {unit} at standstill. If that is an "
                    f"offset, set {self._zero_key(name)} under [tare]. If it is a slow run, give "
                    "windows."
                )
                self._flag(run, name, "offset", message)

    def _flag_hidden_standstills(self) -> None:
        """A large offset of the speed turns the standstills into slow runs, first and last."""
        motions = [name for name, moves in zip(self.names, self.is_motion, strict=True) if moves]
        if motions != ["speed"] or self.run_table.split != "auto" or self.spec.tare.zero == "none":
            return
        speeds = [seen.mean[self.names.index("speed")] for seen in self.runs]
        first, highest = speeds[0], max(map(abs, speeds))
        is_slow = abs(first) < LARGEST_OFFSET * highest and "speed" not in self.zeroed
        if is_slow and abs(speeds[-1] - first) < 0.1 * abs(first):
            message = (
                f"The record starts and ends at {first:.3g} m/s, and has no standstill. If that "
                f"is an offset, set {self._zero_key('speed')} under [tare]. If not, set "
                'zero = "none".'
            )
            for run in range(len(speeds)):
                self._flag(run, "speed", "offset", message)

    def _zero_key(self, name: str) -> str:
        listed = ", ".join(f'"{one}"' for one in (name, *self.zeroed))
        return f"zero_channels = [{listed}]" + ("" if self.zeroed else ' and zero = "before"')

    def _flag_offsets_beside_tares(self) -> None:
        """A load with a tare takes no zero unasked, which is right only if the tare holds it.
        Nor does any load, once `zero_channels` lists a speed or rate alone."""
        only_motions = self.takes_zero.any() and not (self.takes_zero & ~self.is_motion).any()
        for row, name in enumerate(self.names):
            held = self.run_table.columns[name].tare_at_rest
            if self.takes_zero[row] or self.is_motion[row]:
                continue
            if only_motions and self.sources[row].is_load:
                remedy = f"but takes no zero. Set {self._zero_key(name)} under [tare]."
            elif held is not None and self.spec.tare.zero is None:
                remedy = (
                    'which its tare does not take off. Set zero = "before" under [tare], or '
                    '"none" if it is a load.'
                )
            else:
                continue
            for run, spans in enumerate(self.brackets):
                if not spans:
                    continue
                zero = self.zeros[spans[0]]
                offset, unit = zero.mean[row], self.sources[row].quantity.unit
                least = max(MATTERS * self.sizes[run, row], BEYOND_CHANCE * zero.reach[row])
                if abs(offset) > least and (held or 0.0) / offset < 0.5:
                    message = f"{name} reads {offset:.3g} {unit} at standstill, {remedy}"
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
