"""Free decay: each release as a run, with its period and damping."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import radians, sqrt

import numpy as np

from towlab.errors import ModelError, SpecError, TowlabError
from towlab.ingest.dynamic.signals import SURROUNDINGS, Outcomes, Signals
from towlab.ingest.runs.run_table import RunTable, Span
from towlab.models.dynamic.decay import Decay, fit_decay
from towlab.models.dynamic.releases import WEAKEST_RELEASE, find_releases
from towlab.schemas.kinds.dynamic import DecayKeys
from towlab.schemas.quantities.catalogue import describe
from towlab.schemas.units import parse_value

POOR_FIT = 0.1
_BEYOND = 0.1
"""How far outside the measured amplitudes the damping may be given without a flag."""


@dataclass
class DecayTest:
    signals: Signals
    keys: DecayKeys
    warnings: list[str]

    @cached_property
    def motion(self) -> str:
        if self.keys.motion:
            return self.signals.require(self.keys.motion, "decay.motion")
        names = [name for name in self.signals.group.measured if name not in SURROUNDINGS]
        if len(names) != 1:
            cause = f"any of {', '.join(names)} could be what decays" if names else "nothing decays"
            raise SpecError(cause, 'Name it under [decay], as in motion = "roll"')
        return names[0]

    def find_runs(self) -> tuple[list[Span], list[Span]]:
        motion = self.signals.scaled(self.motion)
        windows = find_releases(*motion)
        if self.signals.spec.runs.windows:
            return windows, []
        for start, end in find_releases(*motion, WEAKEST_RELEASE / 3):
            if all(end < first or start > last for first, last in windows):
                self.warnings.append(
                    f"{self.motion} also dies away from {start:.1f} to {end:.1f} s, but from less "
                    f"than {WEAKEST_RELEASE:.0%} of its largest swing. That is taken to be a "
                    "disturbance. If it is a release, give windows under [runs]."
                )
        if not windows:
            self.warnings.append(
                f"No release was found: {self.motion} never swings freely and dies away for more "
                "than a cycle. Check `motion` under [decay], or give windows under [runs]."
            )
        return windows, []

    def before_corrections(self, table: RunTable) -> None:
        """The plain mean stays: it is near the level at which the motion ends."""

    def measure(self, out: Outcomes) -> None:
        unit = out.table.columns[self.motion].quantity.unit
        factor = radians(1) if unit == "deg" else 1.0
        for run in range(len(out.table)):
            times, values = self.signals.corrected(out.table, self.motion, run)
            try:
                decay = fit_decay(times, values * factor)
            except ModelError as error:
                out.flag(run, self.motion, "no_fit", f"No damping is given: {error.cause}.")
                continue
            self._store(out, run, decay, unit, factor)
            self.signals.check_filter(out, run, self.motion, 1 / decay.period().value)

    def _store(self, out: Outcomes, run: int, decay: Decay, unit: str, factor: float) -> None:
        first, last = (amplitude / factor for amplitude in decay.amplitudes)
        stated = self._amplitude(unit)
        amplitude = stated or sqrt(first * last)
        method = f"the equation of a free decay, fitted to {self.motion}"
        per = "1/rad" if unit == "deg" else f"1/{unit}" if unit else ""
        cycles = float(np.ptp(decay.times)) / decay.period().value
        out.put(run, "period", decay.period(), method)
        out.put(run, "linear_damping", decay.coefficient(0), method)
        quadratic = replace(describe("quadratic_damping"), unit=per)
        out.put(run, quadratic, decay.coefficient(1), method, {self.motion: -1})
        out.put(run, "damping_correlation", decay.correlation, method)
        equivalent = decay.equivalent(amplitude * factor)
        # The gauge's gain cancels in B2 a, unless the amplitude a is a stated one.
        power = decay.coefficient(0).value / equivalent.value - 1 if stated else 0.0
        gains = {self.motion: power}
        out.put(run, "equivalent_damping", equivalent, method, gains)
        out.put(run, "damping_ratio", decay.damping_ratio(amplitude * factor), method, gains)
        for name, value in (("damping", amplitude), ("first", first), ("last", last)):
            gains = {} if stated and name == "damping" else {self.motion: 1.0}
            out.put(run, replace(describe(f"{name}_amplitude"), unit=unit), value, method, gains)
        out.put(run, "natural_period", decay.natural_period(), method)
        out.put(run, "cycles", round(cycles, 1), method)
        out.curve(run, "decay", self.motion, decay.times, decay.measured / factor)
        out.curve(run, "decay_fit", self.motion, decay.times, decay.fitted / factor)
        if not (1 - _BEYOND) * last <= amplitude <= (1 + _BEYOND) * first:
            message = (
                f"The damping is given at {amplitude:.3g} {unit}, but this release goes from "
                f"{first:.3g} to {last:.3g} {unit}."
            )
            out.flag(run, "equivalent_damping", "extrapolated", message)
        if decay.misfit > POOR_FIT:
            message = (
                f"The fit misses {self.motion} by {decay.misfit:.0%} of its size. Another motion "
                "may be coupled to it, or the window may hold more than the free decay."
            )
            out.flag(run, self.motion, "poor_fit", message)
        if cycles < 1.9:
            out.flag(run, None, "short", f"The decay lasts only {cycles:.1f} cycles.")

    def _amplitude(self, unit: str) -> float | None:
        written = self.keys.amplitude
        try:
            amplitude = parse_value(written, unit) if isinstance(written, str) else written
            if amplitude is not None and amplitude <= 0:
                raise SpecError("an amplitude must be above zero")
        except TowlabError as error:
            raise error.within('key "decay.amplitude"') from None
        return amplitude
