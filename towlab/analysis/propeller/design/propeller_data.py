"""The propeller data of a design: a built-in series, a stored surrogate, or a hybrid of two."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from towlab.analysis.base import Context
from towlab.analysis.propeller.design.spec import DesignSpec, HybridSpec
from towlab.errors import SpecError, TowlabError
from towlab.models.arrays import Bools, Floats
from towlab.models.design.curves import NOZZLE, Curves, HybridCurves, ModelCurves
from towlab.models.design.problem import State
from towlab.models.panels.accuracy import Conditions, SolverError, solver_error
from towlab.models.surrogates.correction import CorrectedModel
from towlab.models.surrogates.series import BUILT_IN_SERIES, FIXED_PARTICULARS, built_in
from towlab.models.surrogates.storage import from_arrays

SHAPE = ("blades", "area_ratio", "pitch_ratio")
_NOZZLE_WITH_BLADES = np.array([[1, 0, 0], [1, 0, 0], [0, 0, 1]])


@dataclass(frozen=True)
class PropellerData:
    curves: Curves
    outputs: tuple[str, ...]
    fixed: Mapping[str, float]
    """Particulars that all the propellers of the data share."""
    rms: Floats
    """By coefficient, the error on unseen points; NaN if it is unknown. Only a hybrid needs the
    nozzle's apart; otherwise the first is that of the total thrust."""
    assumed_error: float
    """The relative error in efficiency that is assumed for a built-in series."""
    computed: Curves | None = None
    """The uncorrected surrogate, if it is one of the panel solver's results alone."""
    overruled: tuple[float, ...] = (0.0, 0.0, 0.0)
    """By coefficient, 1 if the solver has the last word on it."""
    measured_rms: Floats | None = None
    """The part of the error that no check by the solver removes."""
    from_solver: bool = False
    """Whether thrust or torque rests on the panel method alone, and so carries its error."""
    drift: Callable[[State], Floats] = lambda _: np.zeros(3)
    """By coefficient, the error of a correction away from the propellers that were measured."""

    @property
    def ducted(self) -> bool:
        return bool({"kt_nozzle", "kt_total"} & set(self.outputs))

    def relative_error(self, state: State, verified: bool) -> float:
        """The standard error of a design's efficiency that comes from its data."""
        return float(np.linalg.norm([*self.load_errors(state, verified), self.assumed_error]))

    def load_errors(self, state: State, verified: bool) -> Floats:
        """The relative errors of the fit in total thrust and in torque."""
        rms = self.measured_rms if verified and self.measured_rms is not None else self.rms
        rms = np.hypot(rms, self.drift(state))
        return np.array([np.hypot(*rms[:2]) / state["kt_total"][0], rms[2] / state["kq"][0]])

    def solver_error(self, state: State) -> SolverError:
        """The panel method's error at a design, whether or not these data carry it."""
        sizes = (float(state[name][0]) for name in (*SHAPE, "j", "kt_total"))
        return solver_error(Conditions(self.ducted, *sizes))


def load_propeller_data(spec: DesignSpec, context: Context) -> PropellerData:
    source = _load(spec.propeller, spec, context, nozzle_only=False)
    return _hybrid(source, spec.hybrid, spec, context) if spec.hybrid else source


def _load(name: str, spec: DesignSpec, context: Context, nozzle_only: bool) -> PropellerData:
    try:
        if name in BUILT_IN_SERIES:
            series = built_in(name, spec.reynolds_correction)
            curves = ModelCurves(series, nozzle_only)
            fixed = FIXED_PARTICULARS[name]
            return PropellerData(curves, series.outputs, fixed, np.zeros(3), spec.series_error)
        stored = context.result(name, "surrogate")
        model = from_arrays(stored.arrays)
        curves = ModelCurves(model, nozzle_only)
    except TowlabError as error:
        raise error.within(f'key "{"hybrid.nozzle" if nozzle_only else "propeller"}"') from None
    checks = stored.tables["errors"].select("output", "check", "rms").rows()
    hardest = {output: rms for output, check, rms in checks if check != "training"}
    # An output that enters one thrust and leaves the other adds no error to their total.
    used = (curves.mixing if spec.hybrid else curves.mixing @ _NOZZLE_WITH_BLADES) != 0
    rms = _by_coefficient(np.array([hardest.get(name, np.nan) for name in model.outputs]), used)
    constants = dict(stored.tables["constants"].rows()) if "constants" in stored.tables else {}
    source = PropellerData(
        curves, model.outputs, {n: constants[n] for n in SHAPE if n in constants}, rms, 0
    )
    trained_on = np.atleast_1d(stored.spec["series"]).tolist()
    unmeasured = {name for name, row in zip(model.outputs, used, strict=True) if row.any()}
    if isinstance(model, CorrectedModel):
        unmeasured -= {shift.model.outputs[0] for shift in model.shifts if np.isfinite(shift.error)}
        source = replace(source, drift=partial(_drift, model, used))
    if unmeasured and any(map(context.is_analysis, trained_on)):
        source = replace(source, from_solver=True)
    if stored.spec["series"] not in (spec.geometry, [spec.geometry]) or nozzle_only:
        return source
    if isinstance(model, CorrectedModel):
        return replace(source, computed=ModelCurves(model.base), overruled=(1, 1, 1))
    return replace(source, computed=curves, overruled=(1, 1, 1), measured_rms=np.zeros(3))


def _by_coefficient(errors: Floats, used: Bools) -> Floats:
    """From the errors of the outputs, and which outputs enter each coefficient."""
    return np.asarray(np.linalg.norm(np.where(used, errors[:, None], 0), axis=0))


def _drift(model: CorrectedModel, used: Bools, state: State) -> Floats:
    x = np.column_stack([state[name] for name in model.inputs])
    return _by_coefficient(model.drift(x)[0], used)


def _hybrid(
    source: PropellerData, hybrid: HybridSpec, spec: DesignSpec, context: Context
) -> PropellerData:
    if len({"kt", "kt_nozzle", "kt_total"} & set(source.outputs)) < 2:
        raise SpecError(
            f'"{spec.propeller}" does not tell the thrust of the blades from that of a nozzle',
            "A hybrid needs the blades' thrust inside the nozzle: fit kt and kt_nozzle",
        )
    measured = _load(hybrid.nozzle, spec, context, nozzle_only=True)
    varied = set(source.curves.ranges) | set(measured.curves.ranges)
    if strange := set(hybrid.measured_on) - (varied | set(SHAPE)) | set(hybrid.measured_on) & {"j"}:
        raise SpecError(
            f'hybrid.measured_on names "{min(strange)}", which is no particular of the propeller',
            f"Use {', '.join(SHAPE)}",
        )
    # What the measurements' own data say of the tested propeller need not be typed again.
    tested = {**measured.fixed, **hybrid.measured_on} if hybrid.measured_on else {}
    if not tested and "pitch_ratio" in varied - set(measured.curves.ranges):
        raise SpecError(
            f'"{hybrid.nozzle}" does not vary the pitch, which governs the thrust of a nozzle',
            "State the tested propeller, as in measured_on = {pitch_ratio = 1.0}",
        )
    nozzle = np.arange(3) == NOZZLE
    from_tests = np.where(nozzle, measured.rms, 0)

    def combined(rms: Floats) -> Floats:
        return np.asarray(np.hypot(rms if tested else np.where(nozzle, 0, rms), from_tests))

    return replace(
        source,
        curves=HybridCurves(source.curves, measured.curves, tested),
        rms=combined(source.rms),
        assumed_error=max(source.assumed_error, measured.assumed_error),
        overruled=source.overruled if tested else tuple(np.where(nozzle, 0, source.overruled)),
        measured_rms=None if source.measured_rms is None else combined(source.measured_rms),
    )
