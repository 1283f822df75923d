"""Two-fidelity correction: a model of plentiful computed data, moved onto a few measured points.

    corrected = factor * computed + shift(inputs)

The shift depends only on the inputs that the measured points vary. Along the others the computed
trends are kept, which is the assumption of Calcagni (2011, A.2.3). No measurement checks that, so
the uncertainty grows along them.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from towlab.errors import ModelError, TowlabError
from towlab.models.arrays import Bools, Floats, Ints
from towlab.models.surrogates.domain import DataDomain, Domain
from towlab.models.surrogates.fitting import FittedModel, fit
from towlab.models.surrogates.gaussian_process import GaussianProcessMethod
from towlab.models.surrogates.levels import SAME_LEVEL, repeat_numbers
from towlab.models.surrogates.method import Method
from towlab.models.surrogates.model import Model
from towlab.models.surrogates.polynomial import PolynomialMethod
from towlab.models.surrogates.rbf import RbfMethod

Form = Literal["offset", "scale", "linear", "scale_linear", "quadratic", "rbf", "gaussian_process"]
FORMS: dict[Form, tuple[int | None, bool]] = {
    "offset": (0, False),
    "scale": (0, True),
    "linear": (1, False),
    "scale_linear": (1, True),
    "quadratic": (2, False),
    "gaussian_process": (None, True),
    "rbf": (None, False),
}
"""From simple to flexible: the degree of the shift, and whether the factor is fitted."""
_WORTHWHILE = 0.8
_MOST_FOLDS = 30
_MOST_PROCESS_POINTS = 300
"""For "auto", which would tune a process once for each fold."""


@dataclass(frozen=True)
class Shift:
    """The correction of one output."""

    form: Form
    factor: float
    columns: Ints
    """The inputs that it depends on."""
    model: FittedModel
    error: float = np.nan
    """The RMS error at measured points that were left out."""
    size: float = 0.0
    """The RMS of the correction at the measured points."""
    held_at: Floats | float = np.nan
    """The value of each input that the measured points do not vary; NaN for the others."""

    def apply(self, x: Floats, computed: Floats) -> Floats:
        return self.factor * computed + self.model.predict(x[:, self.columns])[:, 0]


class CorrectedModel(Model):
    def __init__(self, base: Model, shifts: Sequence[Shift]) -> None:
        self.base, self.shifts = base, tuple(shifts)
        self.inputs, self.outputs = base.inputs, base.outputs
        measured: list[Domain] = []
        for shift in shifts:
            points = np.zeros((len(shift.model.parts[0].points), len(self.inputs)))
            points[:, shift.columns] = shift.model.parts[0].points
            if varied := np.flatnonzero(np.ptp(points, axis=0)).tolist():
                measured.append(DataDomain(points, "the measured points of the correction", varied))
        self.domains = [*base.domains, *measured]

    def predict(self, x: Floats) -> Floats:
        values = self.base.predict(x)
        for shift in self.shifts:
            output = self.outputs.index(shift.model.outputs[0])
            values[:, output] = shift.apply(x, values[:, output])
        return values

    def gradient(self, x: Floats) -> Floats:
        slopes = self.base.gradient(x)
        for shift in self.shifts:
            own = slopes[:, self.outputs.index(shift.model.outputs[0])]
            own *= shift.factor
            own[:, shift.columns] += shift.model.gradient(x[:, shift.columns])[:, 0]
        return slopes

    def uncertainty(self, x: Floats) -> Floats:
        spread = self.base.uncertainty(x)
        for shift in self.shifts:
            own = spread[:, self.outputs.index(shift.model.outputs[0])]
            of_shift = shift.model.uncertainty(x[:, shift.columns])[:, 0]
            own[:] = np.hypot(shift.factor * own, np.fmax(shift.error, of_shift))
        return np.hypot(spread, self.drift(x))

    def drift(self, x: Floats) -> Floats:
        """The part of the uncertainty that grows along the inputs that the measured points hold.

        Over the whole range of such an input, a correction may change by its own size.
        """
        drift = np.zeros((len(x), len(self.outputs)))
        for shift in self.shifts:
            away = np.sqrt(np.nansum(((x - shift.held_at) / _ranges(self.base)) ** 2, axis=1))
            drift[:, self.outputs.index(shift.model.outputs[0])] = shift.size * away
        return drift


def fit_shift(
    base: Model,
    output: str,
    x: Floats,
    measured: Floats,
    form: Form | Literal["auto"] = "auto",
    uncertainty: Floats | None = None,
) -> tuple[Shift, Floats]:
    """The correction of one output, and its prediction of each point when that is left out.

    "auto" takes a more flexible form only if it lowers that error by a fifth. A Gaussian process
    weighs the points by their standard `uncertainty`.
    """
    if len(x) == 0:
        raise ModelError(f'no measured point has a value of "{output}"')
    computed = base.predict(x)[:, base.outputs.index(output)]
    # The scatter of a set value would give the shift a slope that is only noise.
    held = np.ptp(x, axis=0) <= SAME_LEVEL * np.nan_to_num(_ranges(base))
    held_at = np.where(held, x.mean(axis=0), np.nan)
    x = np.where(held, held_at, x)
    folds = repeat_numbers(x) % _MOST_FOLDS

    def fitted(form: Form, rows: Bools) -> Shift:
        stated = None if uncertainty is None else uncertainty[rows, None]
        return _fit_form(form, x[rows], computed[rows], measured[rows], base.inputs, output, stated)

    def unseen(form: Form) -> Floats:
        predicted = np.empty(len(x))
        try:
            for fold in np.unique(folds):
                out = folds == fold
                predicted[out] = fitted(form, ~out).apply(x[out], computed[out])
        except TowlabError:
            predicted[:] = np.nan
        return predicted

    chosen: Form = "offset" if form == "auto" else form
    best = unseen(chosen)
    for rival in list(FORMS)[1:] if form == "auto" else ():
        if rival == "gaussian_process" and len(x) > _MOST_PROCESS_POINTS:
            continue
        predicted = unseen(rival)
        if np.linalg.norm(predicted - measured) < _WORTHWHILE * np.linalg.norm(best - measured):
            chosen, best = rival, predicted
    error = float(np.sqrt(np.mean((best - measured) ** 2)))
    shift = fitted(chosen, np.ones(len(x), dtype=bool))
    size = float(np.sqrt(np.mean((shift.apply(x, computed) - computed) ** 2)))
    return replace(shift, error=error, size=size, held_at=held_at), best


def _ranges(model: Model) -> Floats:
    """The width that a model covers of each input; NaN where it has none."""
    width = model.high - model.low
    return np.where(np.isfinite(width) & (width > 0), width, np.nan)


def _fit_form(
    form: Form,
    x: Floats,
    computed: Floats,
    measured: Floats,
    inputs: Sequence[str],
    output: str,
    stated: Floats | None,
) -> Shift:
    if len(x) == 0:
        raise ModelError("no measured point is left to fit")
    degree, scaled = FORMS[form]
    varied = np.flatnonzero(np.ptp(x, axis=0))
    columns = varied if len(varied) else np.zeros(1, dtype=np.int64)

    def shift(values: Floats, method: Method) -> FittedModel:
        names = [inputs[int(column)] for column in columns]
        return fit(x[:, columns], values[:, None], names, [output], method, uncertainty=stated)

    def polynomial(degree: int) -> PolynomialMethod:
        return PolynomialMethod((degree,) * len(columns), degree)

    factor = 1.0
    if scaled:
        # Joint least squares: regress what the shift cannot explain of one on that of the other.
        # A Gaussian process explains anything, so a plane stands in for it.
        trend = polynomial(1 if degree is None else degree)
        left, right = (
            v - shift(v, trend).predict(x[:, columns])[:, 0] for v in (computed, measured)
        )
        if np.linalg.norm(left) > (1e-6 if degree is not None else 0.05) * np.linalg.norm(computed):
            factor = float(left @ right / (left @ left))
        elif degree is not None:
            raise ModelError(
                f'the measured points do not determine a factor on "{output}"',
                'Use the form "offset", or add measured points',
            )
    method: Method
    if degree is None:
        method = RbfMethod() if form == "rbf" else GaussianProcessMethod()
    else:
        method = polynomial(degree)
    return Shift(form, factor, columns, shift(measured - factor * computed, method))
