"""The analysis kinds: built in, or added through the entry point group `towlab.analyses`."""

from functools import cache
from importlib.metadata import EntryPoint, entry_points
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from towlab.errors import SpecError, suggest

if TYPE_CHECKING:
    from towlab.analysis.base import Analysis

# Each kind's class and the version of its method. The version stands here so that `status` can
# compare it without importing lmfit or numba; raise it when a kind's numbers change.
BUILT_IN = {
    "open_water_fit": ("tank.open_water_fit.kind:OpenWaterFit", 3),
    "drag_curve": ("tank.drag_curve:DragCurve", 3),
    "extrapolation": ("tank.extrapolation.kind:Extrapolation", 3),
    "self_propulsion": ("tank.self_propulsion.kind:SelfPropulsion", 3),
    "azimuth_map": ("tank.azimuth_map.kind:AzimuthMap", 3),
    "drag_tow_fit": ("tank.drag_tow_fit.kind:DragTowFit", 3),
    "vehicle": ("tank.vehicle.kind:Vehicle", 3),
    "surrogate": ("surrogate.kind:Surrogate", 2),
    "panel_open_water": ("propeller.panel_open_water:PanelOpenWater", 2),
    "propeller_series": ("propeller.virtual_series:PropellerSeries", 2),
    "propeller_design": ("propeller.design.kind:PropellerDesign", 3),
    "unsteady_loads": ("propeller.unsteady_loads.kind:UnsteadyLoads", 3),
    "derivatives": ("dynamic.derivatives:Derivatives", 2),
    "balance_matrix": ("dynamic.balance_matrix:BalanceMatrix", 2),
    "full_scale": ("dynamic.full_scale:FullScale", 2),
    "load_comparison": ("dynamic.load_comparison:LoadComparison", 2),
    "vpp": ("sailing.vpp.kind:Vpp", 3),
    "manoeuvre": ("sailing.manoeuvre.kind:Manoeuvre", 3),
}


def kind_names() -> list[str]:
    return [*BUILT_IN, *_plugins()]


@cache
def load_kind(kind: str) -> "Analysis[Any]":
    if kind in BUILT_IN:
        built_in: Analysis[Any] = resolve_name(f"towlab.analysis.{BUILT_IN[kind][0]}")()
        return built_in
    if kind not in _plugins():
        raise SpecError(f'there is no analysis kind "{kind}"', suggest(kind, kind_names(), 30))
    try:
        plugin: Analysis[Any] = _plugins()[kind].load()()
    except Exception as error:  # other people's code may raise anything
        raise SpecError(
            f'the analysis kind "{kind}" failed to load from {_plugins()[kind].value}: {error!r}',
            "Mend or reinstall that package",
        ) from error
    return plugin


def method_version(kind: str) -> int:
    return BUILT_IN[kind][1] if kind in BUILT_IN else load_kind(kind).version


@cache
def _plugins() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="towlab.analyses")}
