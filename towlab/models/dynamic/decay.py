"""The fit of x'' + B1 x' + B2 x' |x'| + C1 (x - x0) = 0 to a free decay.

The equation is integrated and compared with the record, so the record is never differentiated.
Angles must be in radians for B2 to be per radian.
"""

from dataclasses import dataclass
from math import pi, sqrt

import numpy as np
from scipy.integrate import odeint

from towlab.errors import ModelError
from towlab.models.arrays import Floats
from towlab.models.dynamic.decay_law import equivalent_damping
from towlab.models.dynamic.estimate import Estimate
from towlab.models.dynamic.releases import extremes

_POINTS_PER_CYCLE = 60
_NOISE_LINES = 8
_NAMES = ("linear", "quadratic", "stiffness", "level", "start", "velocity")


@dataclass(frozen=True)
class Decay:
    coefficients: Floats
    """B1, B2 and C1."""
    covariance: Floats
    dof: float
    times: Floats
    measured: Floats
    fitted: Floats
    level: float
    amplitudes: tuple[float, float]
    """At the start and at the end."""

    def coefficient(self, index: int) -> Estimate:
        return self._estimate(self.coefficients[index], np.eye(3)[index])

    @property
    def correlation(self) -> float:
        """Between B1 and B2."""
        return float(self.covariance[0, 1] / sqrt(self.covariance[0, 0] * self.covariance[1, 1]))

    @property
    def misfit(self) -> float:
        """The root mean square of the residual over that of the motion."""
        return float(np.std(self.measured - self.fitted) / np.std(self.measured))

    def natural_period(self) -> Estimate:
        """Without damping."""
        period = 2 * pi / sqrt(self.coefficients[2])
        return self._estimate(period, period * self._of_frequency)

    def period(self) -> Estimate:
        """As the record shows it, with the damping at its middle amplitude."""
        ratio, of_ratio = self._ratio(sqrt(self.amplitudes[0] * self.amplitudes[1]))
        slowing = max(1 - ratio**2, 1e-6)
        period = self.natural_period().value / sqrt(slowing)
        return self._estimate(period, period * (ratio * of_ratio / slowing - self._of_frequency))

    def equivalent(self, amplitude: float) -> Estimate:
        """B1 + 8 / (3π) ω a B2, in 1/s."""
        return self._estimate(*self._equivalent(amplitude))

    def damping_ratio(self, amplitude: float) -> Estimate:
        """The equivalent damping as a share of the critical one."""
        return self._estimate(*self._ratio(amplitude))

    @property
    def _of_frequency(self) -> Floats:
        """The slopes of ln ω against the coefficients."""
        return np.array([0, 0, 0.5 / self.coefficients[2]])

    def _equivalent(self, amplitude: float) -> tuple[float, Floats]:
        """The value, and its slopes against the coefficients."""
        linear, quadratic, _ = self.coefficients
        factor = equivalent_damping(0.0, 1.0, self.natural_period().value, amplitude)
        slopes = np.array([1, factor, 0]) + factor * quadratic * self._of_frequency
        return linear + factor * quadratic, slopes

    def _ratio(self, amplitude: float) -> tuple[float, Floats]:
        damping, slopes = self._equivalent(amplitude)
        critical = 2 * sqrt(self.coefficients[2])
        return damping / critical, (slopes - damping * self._of_frequency) / critical

    def _estimate(self, value: float, slopes: Floats) -> Estimate:
        return Estimate(
            float(value), sqrt(max(float(slopes @ self.covariance @ slopes), 0)), self.dof
        )


def fit_decay(times: Floats, values: Floats) -> Decay:
    import lmfit

    known = np.isfinite(values)
    times, values = times[known], values[known]
    period, damping = _first_guess(times, values)
    times, values = _thinned(times, values, period / _POINTS_PER_CYCLE)
    # In units of the largest amplitude and of the period over 2π, all unknowns are near one.
    omega, middle, size = 2 * pi / period, float(np.median(values)), float(np.ptp(values)) / 2
    along, scaled = omega * (times - times[0]), (values - middle) / size
    early = along < 2 * pi
    fading = np.exp(-damping / omega / 2 * along[early])
    shapes = np.c_[fading * np.cos(along[early]), fading * np.sin(along[early])]
    start, velocity = np.linalg.lstsq(shapes, scaled[early])[0]
    # lmfit steps each parameter by a share of its value, so none may sit at zero.
    guess = np.array([damping / omega, 0.0, 1.0, 0.0, start, velocity])
    parameters = lmfit.create_params(**dict(zip(_NAMES, guess + 10, strict=True)))

    def solution(found: lmfit.Parameters) -> Floats:
        return np.array([found[name].value - 10 for name in _NAMES])

    for reach in (8 * pi, np.inf):  # a long record has false minima, a whole cycle out of step
        used = along <= reach
        result = lmfit.minimize(
            lambda found, used=used: _motion(along[used], solution(found)) - scaled[used],
            parameters,
            scale_covar=False,
            epsfcn=1e-13,
            ftol=1e-6 if used.all() else 1e-2,
            max_nfev=600,
        )
        parameters = result.params
        if used.all():
            break
    best = solution(parameters)
    if not result.success or getattr(result, "covar", None) is None or best[2] <= 0:
        raise ModelError("the equation of a free decay does not fit")
    fitted = _motion(along, best)
    variance, dof = _noise_near_resonance(along, scaled - fitted)
    units = np.array([omega, 1 / size, omega**2])
    covariance = variance * result.covar[:3, :3] * np.outer(units, units)
    speed = np.gradient(fitted, along, edge_order=2)
    envelope = size * np.hypot(fitted - best[3], speed / sqrt(best[2]))
    return Decay(
        best[:3] * units,
        covariance,
        dof,
        times,
        values,
        middle + size * fitted,
        middle + size * float(best[3]),
        (float(envelope[0]), float(envelope[-1])),
    )


def _motion(times: Floats, unknowns: Floats) -> Floats:
    linear, quadratic, stiffness, level, start, velocity = unknowns.tolist()

    def rates(state: Floats, _: float) -> tuple[float, float]:
        x, v = state.tolist()
        v = min(max(v, -1e3), 1e3)  # a trial with negative damping must not overflow
        return v, -(linear + quadratic * abs(v)) * v - stiffness * (x - level)

    return np.asarray(odeint(rates, (start, velocity), times, rtol=1e-9, atol=1e-10)[:, 0])


def _first_guess(times: Floats, values: Floats) -> tuple[float, float]:
    """The period, and a linear damping."""
    if len(times) < 16:
        raise ModelError("the window holds less than one cycle")
    # Mirroring the record lets an extreme at either end of the window count.
    even, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    pad = len(times) // 4
    mirrored = np.pad(np.interp(even, times, values), pad, "reflect")
    found = extremes(times[0] + step * np.arange(-pad, len(times) + pad), mirrored)
    slack = 0.02 * (times[-1] - times[0])
    inside = (found.times >= times[0] - slack) & (found.times <= times[-1] + slack)
    when, swings = found.times[inside], np.abs(np.diff(found.values[inside])) / 2
    if len(swings) < 2:
        raise ModelError("the window holds less than one cycle")
    large = swings > 0.1 * swings.max()
    period = 2 * float(np.median(np.diff(when)[large]))
    slope = np.polyfit(when[1:], np.log(swings), 1, w=swings)[0]
    return period, max(-2 * float(slope), 1e-3 / period)


def _thinned(times: Floats, values: Floats, step: float) -> tuple[Floats, Floats]:
    size = int(step / np.median(np.diff(times)))
    if size < 2:
        return times, values
    count = len(times) // size * size
    blocks = times[:count].reshape(-1, size)
    unbroken = np.ptp(blocks, axis=1) < 2 * step
    return blocks.mean(axis=1)[unbroken], values[:count].reshape(-1, size).mean(axis=1)[unbroken]


def _noise_near_resonance(along: Floats, residual: Floats) -> tuple[float, float]:
    """The variance of white noise with the residual's spectrum near the natural frequency, and
    its degrees of freedom. Only that part disturbs the fit, and waves in the tank lie there."""
    spacing = 2 * pi / along[-1]
    frequencies = 1 + spacing * np.arange(-_NOISE_LINES, _NOISE_LINES + 1)
    frequencies = frequencies[frequencies > spacing / 2]
    lines = np.exp(-1j * np.outer(frequencies, along)) @ residual
    dof = 2 * len(frequencies) - 5  # the fit took five of them
    return max(float(2 * (np.abs(lines) ** 2).sum() / len(along) / dof), 1e-24), dof
