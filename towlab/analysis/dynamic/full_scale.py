"""The analysis `full_scale`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, ClassVar

import polars as pl
from pydantic import Field

from towlab.analysis.base import Analysis, AnalysisSpec, Context
from towlab.models.dynamic.froude import froude_factor
from towlab.schemas.answer import Answer, Headline
from towlab.schemas.data import Result, SeriesData
from towlab.schemas.kinds.dynamic import summing_up
from towlab.schemas.quantities.catalogue import Quantity
from towlab.schemas.spec import Name
from towlab.schemas.water import SeaWaterSpec, WaterSpec

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

_OF_THE_TANK = ("temperature", "density", "viscosity", "reynolds", "scale", "cf")
_WITH_FRICTION = ("resistance", "calm_resistance", "ct")


class FullScaleSpec(AnalysisSpec):
    """The model test, and the ship's scale and water."""

    series: Name
    """A series, such as one of kind `decay`, `regular_waves` or `irregular_waves`."""
    scale: float | None = Field(default=None, gt=0, le=1000)
    """Ship length over model length. By default, `scale` under the series' [model]."""
    water: SeaWaterSpec = SeaWaterSpec()
    """The water around the ship."""


class FullScale(Analysis[FullScaleSpec]):
    """Every quantity of a series at the ship's scale, by Froude's law: periods, amplitudes, RAOs,
    damping, loads and spectra. Nothing is corrected for viscosity."""

    spec = FullScaleSpec
    tables: ClassVar = {
        "ship": "Each run at full scale",
        "curves": "With irregular waves: spectra, RAOs and coherence at full scale",
        "factors": "Ship over model, for each quantity",
    }
    columns = (
        Quantity("run", "-", "Number of the run in its series"),
        Quantity("quantity", "", "Name of the quantity"),
        Quantity("unit", "", "The stored unit"),
        Quantity("factor", "-", "Ship over model"),
        Quantity("curve", "", "spectrum, target, rao, rao_phase or coherence"),
        Quantity("x", "Hz", "Frequency at full scale"),
        Quantity("y", "", "The curve's value, in the stored unit of its quantity"),
        Quantity("y_uncertainty", "", "Standard uncertainty of y"),
    )
    scale = "ship"
    row_keys: ClassVar = {
        "ship": ("run",),
        "curves": ("run", "curve", "quantity", "x"),
        "factors": ("quantity",),
    }

    def inputs(self, spec: FullScaleSpec) -> Sequence[str]:
        return [spec.series]

    def run(self, spec: FullScaleSpec, context: Context) -> Result:
        series = context.series(spec.series)
        scale = spec.scale or series.particular("scale")
        ratio = spec.water.properties()[0] / model_density(series)
        points, warnings = series.points, []
        names = {quantity.name for quantity in series.quantities} & set(points.columns)
        wanted = [
            q for q in series.quantities if q.name in names - {*_OF_THE_TANK, *_WITH_FRICTION}
        ]
        found = {q.name: froude_factor(q.unit, scale, ratio) for q in wanted}
        factors = {name: factor for name, factor in found.items() if factor is not None}
        if unknown := [name for name in found if name not in factors]:
            warnings.append(
                f"{', '.join(unknown)} cannot be scaled without a mechanical unit. Give the unit "
                "under [channels]."
            )
        if names & {"resistance", "ct"} and "added_resistance" not in names:
            warnings.append(
                "The mean resistance is left out, because friction does not follow Froude's law. "
                "Use the analysis `extrapolation` for it."
            )
        scaled = [
            pl.col(name + suffix) * (1 if suffix == "_dof" else factor)
            for name, factor in factors.items()
            for suffix in ("", "_uncertainty", "_dof")
            if name + suffix in points.columns
        ]
        tables = {"ship": points.select("run", *scaled)}
        if series.kind == "irregular_waves":
            tables["curves"] = _scaled_curves(series, context.curves(spec.series), factors, scale)
        units = [series.describe(name).unit for name in factors]
        tables["factors"] = pl.DataFrame(
            {"quantity": list(factors), "unit": units, "factor": list(factors.values())}
        )
        described = [replace(q, low=-float("inf"), high=float("inf")) for q in wanted]
        return Result(tables, warnings=warnings, columns=tuple(described))

    def answer(self, spec: FullScaleSpec, result: Result) -> Answer:
        ship = result.tables["ship"]
        main = summing_up(ship.columns)
        headlines = [Headline(result.describe(n).symbol or n.capitalize(), "ship", n) for n in main]
        return Answer(
            headlines[:4] if len(ship) == 1 else (),
            {"ship": ("run", *main) if main else ()},
            method=(
                "By Froude's law, lengths grow with the scale λ, times with √λ, and masses with λ³ "
                "times the ratio of the water's densities. Each quantity is scaled by its unit. "
                "Viscous parts, such as some of the roll damping, are not corrected.",
            ),
        )

    def figures(self, spec: FullScaleSpec, result: Result) -> "dict[str, Figure]":
        from towlab.plots.dynamic import curve_figures, point_figures

        curves = result.tables.get("curves", pl.DataFrame())
        curves = curves.rename({"y_uncertainty": "uncertainty"}, strict=False)
        figures = point_figures(result.tables["ship"], result.describe, "ship")
        return figures | curve_figures(curves, result.describe, result.tables["ship"].columns)


def model_density(series: SeriesData) -> float:
    if "density" in series.points.columns and series.points["density"].count():
        return float(series.points["density"].drop_nulls().to_numpy().mean())
    stated = series.optional_particular("density")
    return stated or WaterSpec.model_validate(series.spec.get("water", {})).properties()[0]


def _scaled_curves(
    series: SeriesData, curves: pl.DataFrame, factors: dict[str, float], scale: float
) -> pl.DataFrame:
    incident = factors.get(series.spec.get("waves", {}).get("incident", "wave"), float("nan"))
    curves = curves.filter(
        pl.col("quantity").is_in(list(factors)), pl.col("run").is_in(series.points["run"].implode())
    )
    own = pl.col("quantity").replace_strict(factors, return_dtype=pl.Float64)
    factor = (
        pl.when(pl.col("curve").is_in(["spectrum", "target"]))
        .then(own**2 * scale**0.5)
        .when(pl.col("curve") == "rao")
        .then(own / incident)
        .otherwise(1.0)
    )
    return curves.select(
        "run",
        "curve",
        "quantity",
        x=pl.col("x") / scale**0.5,
        y=pl.col("y") * factor,
        y_uncertainty=pl.col("uncertainty") * factor,
    )
