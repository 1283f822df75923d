"""Released modules and names that have moved. Each stays importable under its old name.

`towlab` installs the finder below when it is imported. New code uses the new names.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import find_spec
from pkgutil import resolve_name
from types import ModuleType
from typing import Any

# Names are relative to `towlab`. "module:Name" is one name, and "package:*" all that its
# __init__.py had. "a.{b c}": "d.{}" moves a.b to d.b and a.c to d.c. A package takes its
# modules along, so the line for one of those names the package by its new name.
MOVES = {
    "analysis.{azimuth_map drag_curve drag_tow_fit extrapolation}": "analysis.tank.{}",
    "analysis.{open_water_fit self_propulsion vehicle}": "analysis.tank.{}",
    "analysis.{panel_open_water sweep unsteady_loads}": "analysis.propeller.{}",
    "analysis.{boat manoeuvre vpp}": "analysis.sailing.{}",
    "analysis.engine.offered": "analysis.engine.computed_series",
    "analysis.engine.computed_series:offered_{entry runs}": ":computed_{}",
    "analysis.engine.recipes": "analysis.engine.spec_files",
    "analysis.fit_{inputs tables}": "analysis.fits.{}",
    "analysis.propeller_design": "analysis.propeller.design",
    "analysis.propeller_series": "analysis.propeller.virtual_series",
    "analysis.propellers": "analysis.propeller.common",
    "analysis.propeller.design.posing": "analysis.propeller.design.problem_setup",
    "analysis.propeller.design.problem_setup:pose": ":set_up_problem",
    "analysis.propeller.design.problem_setup:pose_reference": ":set_up_reference",
    "analysis.propeller.design.source": "analysis.propeller.design.propeller_data",
    "analysis.propeller.design.propeller_data:Source": ":PropellerData",
    "analysis.propeller.design.propeller_data:load_source": ":load_propeller_data",
    "analysis.propeller.{design unsteady_loads}:*": "analysis.propeller.{}.kind",
    "analysis.sailing.boat.links": "analysis.sailing.boat.variable_uses",
    "analysis.sailing.boat.variable_uses:Links": ":VariableUses",
    "analysis.sailing.boat.variables:pose_problem": ":set_up_problem",
    "analysis.sailing.{manoeuvre vpp}:*": "analysis.sailing.{}.kind",
    "analysis.surrogate:*": "analysis.surrogate.kind",
    "analysis.tank.{azimuth_map drag_tow_fit extrapolation}:*": "analysis.tank.{}.kind",
    "analysis.tank.{open_water_fit self_propulsion vehicle}:*": "analysis.tank.{}.kind",
    "cli:*": "cli.entry",
    "cli.unused_imports": "old_names",
    "dashboard.review": "dashboard.reviewing.review",
    "dashboard.screens.compare_page:Source": ":ComparedPoints",
    "examples:*": "examples.catalogue",
    "ingest.{bare discover jobs prefetch reading table_file}": "ingest.files.{}",
    "ingest.{binding file_values naming}": "ingest.channels.{}",
    "ingest.{calibration corrections derive means reduce tables zeros}": "ingest.reduction.{}",
    "ingest.{detection unpack}": "ingest.runs.{}",
    "ingest.anchors": "ingest.runs.run_keys",
    "ingest.channels.binding:Part": ":ChannelGroup",
    "ingest.clock": "ingest.channels.time_base",
    "ingest.channels.time_base:Clock": ":TimeBase",
    "ingest.reduction.reduce:Recipe": ":Reducer",
    "ingest.sheet": "ingest.runs.run_table",
    "ingest.runs.run_table:Sheet": ":RunTable",
    "ingest.runs.run_table:Step": "ingest.runs.run_column:Step",
    "ingest.source": "ingest.channels.bound_quantity",
    "ingest.channels.bound_quantity:Source": ":BoundQuantity",
    "ingest.channels.bound_quantity:{mapped own}_source": ":{}_quantity",
    "ingest.sweep": "ingest.files.case_parameters",
    "ingest.formats.{catman_ascii catman_binary lvm lvm_times}": "ingest.formats.acquisition.{}",
    "ingest.formats.{spd tdms}": "ingest.formats.acquisition.{}",
    "ingest.formats.{cells columns header headings}": "ingest.formats.tabular.{}",
    "ingest.formats.{numerals spill time_axis}": "ingest.formats.tabular.{}",
    "ingest.formats.{cut_off decoding delimited dialect text text_file}": "ingest.formats.plain.{}",
    "ingest.formats.{hdf5 library_faults matlab named_arrays}": "ingest.formats.containers.{}",
    "ingest.formats.{parquet workbook workbook_bounds}": "ingest.formats.containers.{}",
    "ingest.formats.clock": "ingest.formats.tabular.time_stamps",
    "ingest.formats.tabular.time_stamps:ClockColumn": ":TimeStampColumn",
    "ingest.formats.tabular.time_stamps:clock_share": ":time_stamp_share",
    "ingest.formats.solvers.source": "ingest.formats.solvers.solver_text",
    "ingest.formats.solvers.solver_text:Source": ":SolverText",
    "models.{convergence plateaus settling signal_faults statistics}": "models.signals.{}",
    "models.{drag_laws fitting open_water_curves periodic tare_curve}": "models.fits.{}",
    "models.{falling_weight submerged_body}": "models.vehicle.{}",
    "models.{power_chain propulsion_factors}": "models.ship.{}",
    "models.design.referee": "models.design.solver_check",
    "models.design.solver_check:Referee": ":SolverCheck",
    "models.expression:propagate": "models.propagation:propagate_independent",
    "models.fits.fitting:{propagate spread}": "models.propagation:{}",
    "models.propeller.tables:*": "models.propeller.tables.reading",
    "models.ship_resistance": "models.ship.resistance",
    "models.surrogates.fitting:Part": ":OutputGroup",
    "schemas.data:Offered": ":ComputedSeries",
    "schemas.kinds:*": "schemas.kinds.registry",
    "schemas.quantities:*": "schemas.quantities.catalogue",
    "schemas.stored:Link": ":FileVersion",
    "sql.claims": "sql.locks",
    "sql.locks:claim": ":lock_name",
    "sql.series:add_link": ":add_version",
    "sql.series:{current retire}_links": ":{}_versions",
    "sql.series:link_warnings": ":file_warnings",
    "ingest.reduction.corrections:flag_returns": "ingest.reduction.judge:flag_returns",
    "plots.{azimuth_map drag_curve fits open_water_fit powering vehicles}": "plots.results.{}",
    "plots.{propeller propeller_design unsteady_loads polar manoeuvre}": "plots.results.{}",
    "plots.{reference_curve surrogate surrogate_slices}": "plots.results.{}",
}


def _spelt_out() -> tuple[dict[str, str], dict[str, dict[str, str]]]:
    """The new name of each module, and by module the new place of each name."""
    modules: dict[str, str] = {}
    names: dict[str, dict[str, str]] = {}
    for pattern, target in MOVES.items():
        head, _, rest = pattern.partition("{")
        choices, _, tail = rest.partition("}")
        for choice in choices.split() or [""]:
            module, _, name = f"towlab.{head}{choice}{tail}".partition(":")
            new = (module if target.startswith(":") else "towlab.") + target.format(choice)
            if name:
                names.setdefault(module, {})[name] = new
            else:
                modules[module] = new
    return modules, names


_MODULES, _NAMES = _spelt_out()


def present_name(module: str) -> str:
    moved = (old for old in _MODULES if module == old or module.startswith(f"{old}."))
    old = max(moved, key=len, default=None)
    return present_name(_MODULES[old] + module.removeprefix(old)) if old else module


def _moved_name(module: ModuleType, name: str) -> Any:
    moved = _NAMES[module.__name__]
    if name in moved:
        return resolve_name(moved[name])
    # `from package import module` asks for an attribute first, and must not load anything else.
    if "*" in moved and not name.startswith("_") and not find_spec(f"{module.__name__}.{name}"):
        return getattr(import_module(moved["*"]), name)
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


class _OldNames:
    """An import hook. An old module is the new one itself, so that patching either is alike."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith("towlab."):
            return None
        if (new := present_name(name)) != name:
            return ModuleSpec(name, self) if find_spec(new) else None  # type: ignore[arg-type]
        if name not in _NAMES or (spec := PathFinder.find_spec(name, path)) is None:
            return None
        assert spec.loader is not None
        execute = spec.loader.exec_module

        def with_old_names(module: ModuleType) -> None:
            execute(module)
            vars(module)["__getattr__"] = lambda name: _moved_name(module, name)

        spec.loader.exec_module = with_old_names  # type: ignore[method-assign]
        return spec

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(present_name(module.__name__))


def treat_as_absent(*names: str) -> None:
    """Does nothing: hiding an installed library from others would break plugins that use it."""


def install() -> None:
    sys.meta_path.insert(0, _OldNames())
