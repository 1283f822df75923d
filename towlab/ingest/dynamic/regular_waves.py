"""Regular waves: the wave's period and length, the incident wave, and the RAOs against it."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import degrees, hypot, inf, isfinite, nan, pi, radians

import numpy as np
import polars as pl

from towlab.errors import ModelError, SpecError
from towlab.ingest.dynamic.added_resistance import add_resistance
from towlab.ingest.dynamic.harmonics import HarmonicTest
from towlab.ingest.dynamic.signals import Outcomes
from towlab.models.arrays import Floats
from towlab.models.dynamic import linear_waves
from towlab.models.dynamic.cycles import cycles_of_oscillation
from towlab.models.dynamic.estimate import Estimate, wrapped
from towlab.models.dynamic.harmonics import Harmonics, fit_harmonics
from towlab.schemas.data import SeriesData
from towlab.schemas.kinds.dynamic import RegularWavesKeys
from towlab.schemas.quantities.catalogue import Quantity
from towlab.schemas.quantities.dynamic import of_signal
from towlab.schemas.uncertainty import CALIBRATION, Source, own_uncertainty, shared_errors

SAME_PERIOD, SAME_HEIGHT, SAME_STROKE = 0.02, 0.1, 0.03
_STANDING = 0.01
"""In m/s."""
_BREAKING = pi / 7
"""The slope k ζa of a wave whose height is a seventh of its length. None is steeper."""


@dataclass(frozen=True)
class Course:
    speed: float
    heading: float
    depth: float

    def encounter(self, period: float) -> float:
        return linear_waves.encounter_frequency(period, self.speed, self.heading, self.depth)


@dataclass(frozen=True)
class Incident:
    amplitude: Estimate
    phase: Estimate | None
    """At the probe, against the run's reference; None if their clocks cannot be tied."""
    period: Estimate | None = None
    """At a fixed point, where that was measured."""
    channel: str | None = None
    """If it was recorded in this run."""


@dataclass(kw_only=True)
class RegularWavesTest(HarmonicTest):
    waves: RegularWavesKeys
    upstream: Mapping[str, SeriesData]

    def measure(self, out: Outcomes) -> None:
        if 1 not in self.keys.orders:
            raise SpecError("regular waves need order 1", "Add it", 'key "harmonics.orders"')
        for run in range(len(out.table)):
            if measured := self.measure_run(out, run):
                self._measure_waves(out, run, *measured)
        if not self.waves.has_incident and self._main_responses:
            self.warnings.append(
                "No RAOs are given. If a probe reads the undisturbed wave, name it under "
                '[waves]: incident = "wave". Or name runs without the model as incident_series.'
            )
        has_phases = any(name.endswith("_rao_phase") for name in out.columns)
        if has_phases and self.waves.probe_distance is None:
            self.warnings.append(
                "No probe_distance is given under [waves], so the phases of the RAOs refer to the "
                "probe. State probe_distance = 0 if it is abreast of the model's origin."
            )
        self._share_incident_error(out)
        if self.waves.calm_water:
            add_resistance(out, self.signals, self.upstream[self.waves.calm_water.casefold()])

    def _measure_waves(
        self, out: Outcomes, run: int, met: Estimate, fits: dict[str, Harmonics]
    ) -> None:
        course = self._course(out, run)
        incident = None
        try:
            if self.waves.incident_series:
                incident = self._from_series(out, run, met, fits, course)
            elif self.waves.incident:
                incident = self._from_probe(out, run, fits, course)
        except ModelError as error:
            out.flag(run, None, "no_incident", f"No RAOs are given: {error}")
        out.put(run, "encounter_frequency", _inverse(met), "1 / period")
        period = self._wave_period(out, run, met, course, incident)
        number = linear_waves.wave_number(period.value, course.depth) if period else nan
        if period:
            stretched = linear_waves.wave_number(period.value * 1.001, course.depth)
            share = abs(stretched / number - 1) / 0.001 * period.uncertainty / period.value
            water = "in deep water" if course.depth == inf else "at the stated water_depth"
            theory = f"linear wave theory {water}"
            if "wave_period" not in out.table.columns:
                out.put(run, "wave_period", period, f"the period, the speed and {theory}")
            out.put(run, "wave_frequency", _inverse(period), "1 / wave_period")
            k = Estimate(number, number * share, period.dof)
            out.put(run, "wave_number", k, theory)
            out.put(run, "wavelength", _inverse(k).times(2 * pi), theory)
        if incident:
            overtaking = period is not None and course.encounter(period.value) < 0
            lag = degrees(number * self.waves.probe_distance) if self.waves.probe_distance else 0.0
            self._measure_raos(out, run, fits, incident, number, -lag if overtaking else lag)

    def _measure_raos(
        self,
        out: Outcomes,
        run: int,
        fits: dict[str, Harmonics],
        incident: Incident,
        number: float,
        lag: float,
    ) -> None:
        probe = incident.channel
        origin = f"the probe {probe}" if probe else f'the series "{self.waves.incident_series}"'
        # The error of a wave from another series is shared by runs, and is added later.
        amplitude = incident.amplitude if probe else Estimate(incident.amplitude.value)
        out.put(run, "incident_amplitude", amplitude, origin, {probe: 1} if probe else {})
        for name, fit in fits.items():
            if name in (probe, "wavemaker"):
                continue
            if probe in fits and incident.phase:
                gain, phase = fit.over(fits[probe])
            else:
                size, phase = fit.polar(1)
                share = amplitude.uncertainty / amplitude.value if probe else 0.0
                gain = Estimate(size.value, hypot(size.uncertainty, share * size.value), size.dof)
                gain = gain.times(1 / amplitude.value)
                phase = _difference(phase, incident.phase or Estimate(nan))
            quantity = out.table.columns[name].quantity
            gains = {name: 1.0} | ({probe: -1.0} if probe else {})
            method = f"the first harmonic of {name} against that of {origin}"
            out.put(run, of_signal(quantity, "rao"), gain, method, gains)
            if quantity.unit == "deg":
                meaning = f"Amplitude of {name} over the wave slope k ζa"
                sloped = Quantity(f"{name}_slope_rao", "-", meaning, symbol=f"{name} / kζa")
                out.put(run, sloped, gain.times(radians(1) / number), method, gains)
            if incident.phase:
                place = "the probe" if self.waves.probe_distance is None else "the model's origin"
                meaning = f"Lead of {name} over the incident wave's crest at {place}"
                lead = phase._replace(value=wrapped(phase.value + lag))
                out.put(run, Quantity(f"{name}_rao_phase", "deg", meaning), lead, method)

    def _course(self, out: Outcomes, run: int) -> Course:
        speed, heading, depth = (
            self.signals.condition(out.table, name, run)
            for name in ("speed", "wave_heading", "water_depth")
        )
        speed = speed if speed and abs(speed) > _STANDING else 0.0
        if speed and heading is None:
            self.warnings.append(
                "No wave_heading is given under [model], so head seas are assumed."
            )
        if depth is None and self.waves.has_incident:
            self.warnings.append("No water_depth is given under [model], so deep water is assumed.")
        return Course(speed, 180.0 if heading is None else heading, depth or inf)

    def _wave_period(
        self, out: Outcomes, run: int, met: Estimate, course: Course, incident: Incident | None
    ) -> Estimate | None:
        stated = self.signals.condition(out.table, "wave_period", run)
        known = incident.period if incident and incident.period else None
        roots = linear_waves.wave_periods(met.value, course.speed, course.heading, course.depth)
        hint = known.value if known else stated
        if hint is None and incident and len(roots) > 1:
            numbers = np.array([linear_waves.wave_number(root, course.depth) for root in roots])
            roots = roots[(numbers * incident.amplitude.value < _BREAKING) | (roots == roots[0])]
        if hint is None and len(roots) != 1:
            listed = ", ".join(f"{root:.3g}" for root in roots)
            message = (
                f"In following seas, waves of {listed} s are all met with this period. "
                "Give wave_period under [conditions]."
            )
            out.flag(run, None, "wave_period", message)
            return None
        if hint and abs(abs(course.encounter(hint)) * met.value - 1) > 1.5 * SAME_PERIOD:
            message = (
                f"Waves of {hint:.4g} s would be met every {1 / abs(course.encounter(hint)):.4g} "
                f"s, but the period is {met.value:.4g} s. Check the speed and wave_heading."
            )
            out.flag(run, None, "wave_period", message)
        if known or not len(roots):
            return known
        root = float(roots[np.argmin(np.abs(roots - (hint or 0)))])
        slope = (abs(course.encounter(root * 1.001)) - 1 / met.value) / (0.001 * root)
        return Estimate(root, abs(_inverse(met).uncertainty / slope), met.dof)

    def _from_probe(
        self, out: Outcomes, run: int, fits: dict[str, Harmonics], course: Course
    ) -> Incident:
        name = self.signals.require(self.waves.incident or "", "waves.incident")
        _require_metres(self.signals.unit(name), name)
        if self.waves.probe == "fixed" and course.speed:
            if name == self.reference:
                cause = f"{name} stands in the tank, so it has not the period that the model meets"
                raise SpecError(cause, 'Name a motion under [harmonics], as in on = "heave"')
            samples = self.signals.corrected(out.table, name, run)
            cycles = cycles_of_oscillation(*samples)
            quantity = out.table.columns[name].quantity
            # These were taken at the wrong frequency.
            for part, order in product(("amplitude", "phase"), self.keys.orders):
                if column := out.columns.get(of_signal(quantity, part, order).name):
                    column.value[run] = column.uncertainty[run] = nan
            return Incident(fit_harmonics(cycles, *samples).polar(1)[0], None, cycles.period, name)
        if name not in fits:
            raise ModelError(f"{name} has no harmonics", "Add it to `channels` under [harmonics]")
        return Incident(*fits[name].polar(1), channel=name)

    def _from_series(
        self, out: Outcomes, run: int, met: Estimate, fits: dict[str, Harmonics], course: Course
    ) -> Incident:
        series = self.upstream[(self.waves.incident_series or "").casefold()]
        name = self.waves.incident or "wave"
        if series.kind != "regular_waves":
            cause = f'"{series.name}" is of kind {series.kind}'
            raise SpecError(cause, "Name a regular_waves series", 'key "waves.incident_series"')
        points = series.need(f"{name}_amplitude", "wave_period", *(self.waves.match or ()))
        _require_metres(series.describe(name).unit, name)
        ratios = [abs(course.encounter(period)) * met.value for period in points["wave_period"]]
        points = points.filter(np.abs(np.array(ratios, dtype=float) - 1) < SAME_PERIOD)
        for key in self.waves.match or ():
            if key in out.table.labels:
                points = points.filter(pl.col(key) == out.table.labels[key][run])
            elif (value := self.signals.condition(out.table, key, run)) is not None:
                points = points.filter((pl.col(key) - value).abs() <= 0.01 * abs(value))
            else:
                remedy = "Give it under [conditions]"
                raise SpecError(f'this file has no "{key}"', remedy, 'key "waves.match"')
        if not len(points):
            cause = f'"{series.name}" has no run that is met every {met.value:.4g} s'
            raise ModelError(cause, "Add that wave to it")
        has_stroke = "wavemaker_amplitude" in points.columns
        shares_wavemaker = has_stroke and "wavemaker" in fits and not course.speed
        if shares_wavemaker:
            points = _with_stroke(points, fits["wavemaker"].polar(1)[0].value, series.name)
        sizes, periods = points[f"{name}_amplitude"].to_numpy(), points["wave_period"].to_numpy()
        if np.ptp(sizes) > SAME_HEIGHT * sizes.mean() or np.ptp(periods) > 0.1 * periods.mean():
            raise ModelError(
                f'runs {", ".join(map(str, points["run"]))} of "{series.name}" have this period, '
                "but unlike waves",
                "Name the condition that tells them apart as `match` under [waves]",
            )
        if not (shares_wavemaker or self.waves.match):
            out.flag(run, None, "paired_by_period", _pairing_doubt(points, series.name, course))
        phase = None
        if shares_wavemaker:
            # The wavemaker is the clock that both runs share.
            first = points.head(1)
            ahead = _difference(_mean(first, f"{name}_phase"), _mean(first, "wavemaker_phase"))
            phase = _difference(fits["wavemaker"].polar(1)[1], ahead.times(-1))
        amplitude = _mean(points, f"{name}_amplitude")
        for source, error in _errors_of_mean(series, points, f"{name}_amplitude").items():
            self._incident_errors.setdefault(source, {})[run] = error / amplitude.value
        return Incident(amplitude, phase, _mean(points, "wave_period"))

    def __post_init__(self) -> None:
        self._incident_errors: dict[Source, dict[int, float]] = {}

    def _share_incident_error(self, out: Outcomes) -> None:
        for source, by_run in self._incident_errors.items():
            shares = np.array([by_run.get(run, 0.0) for run in range(len(out.table))])
            for name, column in out.columns.items():
                if name.endswith("_rao") or name == "incident_amplitude":
                    sign = -1 if name.endswith("_rao") else 1
                    column.add_errors(shared={source: sign * shares * column.value})


def _require_metres(unit: str, name: str) -> None:
    if unit != "m":
        cause = f'the incident wave {name} is in "{unit or "no unit"}", which is no length'
        raise SpecError(cause, "Give its unit, and any gain, under [channels]")


def _with_stroke(points: pl.DataFrame, stroke: float, series: str) -> pl.DataFrame:
    """The runs in which the wavemaker moved as far, and so made the same wave."""
    alike = points.filter((pl.col("wavemaker_amplitude") - stroke).abs() <= SAME_STROKE * stroke)
    if not len(alike):
        theirs = ", ".join(f"{size:.3g}" for size in points["wavemaker_amplitude"].drop_nulls())
        raise ModelError(
            f'the amplitude of wavemaker is {stroke:.3g}, but {theirs} in the runs of "{series}" '
            "with this period",
            "Add this wave to that series",
        )
    return alike


def _pairing_doubt(points: pl.DataFrame, series: str, course: Course) -> str:
    runs = ("runs " if len(points) > 1 else "run ") + ", ".join(map(str, points["run"]))
    other_way = "" if course.speed else ", or map the channel wavemaker in both series"
    return (
        f'The incident wave is taken from {runs} of "{series}", by the period alone. If the waves '
        "had another height there, the RAOs are wrong. Name the condition that sets the height as "
        f"`match` under [waves]{other_way}."
    )


def _mean(points: pl.DataFrame, name: str, stated: Floats | None = None) -> Estimate:
    """Of repeated runs. Their spread counts in full, as the wave of any one run is not known."""
    values = points[name].cast(float).to_numpy()
    if stated is None:
        stated = points[f"{name}_uncertainty"].cast(float).to_numpy()
    spread = values.std(ddof=1) if len(values) > 1 else 0
    return Estimate(float(values.mean()), float(max(np.nan_to_num(stated).mean(), spread)))


def _errors_of_mean(series: SeriesData, points: pl.DataFrame, name: str) -> dict[Source, float]:
    """The scatter belongs to these runs, but the probe's gain is the same at every period."""
    scatter = _mean(points, name, own_uncertainty(series.sources, points, name)).uncertainty
    own = Source(f"{series.name}: incident wave of run {points['run'][0]}", CALIBRATION)
    shared = shared_errors(series.sources, points, name)
    return {own: scatter} | {source: float(moves.mean()) for source, moves in shared.items()}


def _difference(first: Estimate, second: Estimate) -> Estimate:
    parts = [one.uncertainty for one in (first, second) if isfinite(one.uncertainty)]
    return Estimate(first.value - second.value, hypot(*parts), min(first.dof, second.dof))


def _inverse(found: Estimate) -> Estimate:
    return Estimate(1 / found.value, found.uncertainty / found.value**2, found.dof)
