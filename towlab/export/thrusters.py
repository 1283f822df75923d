"""The SPD and CAL tables of Pettinelli (1994, section 4.2), in their Fortran formats."""

from collections.abc import Sequence

import polars as pl

from towlab.errors import SpecError
from towlab.models.constants import GRAVITY
from towlab.schemas.data import SeriesData
from towlab.schemas.kinds.azimuth import ROLES, Thrusters

KGF, KGF_CM = 1 / GRAVITY, 100 / GRAVITY
Field = tuple[str, float, str]
"""A quantity, the factor to its printed unit, and its width and decimals."""

_SPD: Sequence[Field] = (
    ("speed", 1, "6.3"),
    ("{role}_rate", 1, "6.2"),
    ("{role}_torque", KGF_CM, "5.2"),
    *((f"{{role}}_{part}thrust", KGF, "5.2") for part in ("", "propeller_", "nozzle_", "unit_")),
    ("{role}_azimuth", 1, "6.1"),
    ("hull_spacing", 1, "4.2"),
    ("drift_angle", 1, "6.1"),
)
_CAL: Sequence[Field] = (
    ("{role}_azimuth", 1, "6.1"),
    *((f"{{role}}_kt{part}", 1, "7.4") for part in ("_propeller", "_nozzle", "_unit", "")),
    ("{role}_kq", 10, "7.4"),  # the column called KQ holds 10 KQ
    ("{role}_j", 1, "7.4"),
    ("{role}_eta", 1, "7.4"),
)
_CAL_FORCES: Sequence[Field] = (
    ("main_azimuth", 1, "6.1"),
    ("secondary_azimuth", 1, "6.1"),
    ("force_x", KGF, "7.3"),
    ("force_y", KGF, "7.3"),
    ("moment_z", KGF_CM, "8.3"),
    *((name, 1, "7.4") for name in ("kfx", "kfy", "kmz")),
)


def spd_text(series: SeriesData) -> str:
    _require_thrusters(series, "SPD")
    thrusters = Thrusters.model_validate(series.spec.get("thrusters", {}))
    main, secondary = thrusters.main, thrusters.secondary
    # The format always names two thrusters.
    other = f"{main.number % 9 + 1}/{main.position[0]}{int(main.position[1]) % 5 + 1}"
    other = f"{secondary.number}/{secondary.position}" if secondary else other
    points = series.points
    temperature = points.select(pl.mean("temperature")).item() if "temperature" in points else None
    own_name = series.spec.get("name", series.name)
    heading = (
        f"{own_name:<8.8} {main.number}/{main.position} - {other} "
        f"{temperature or 0:4.1f}{series.particular('diameter'):7.4f}\n"
    )
    return heading + "\n".join(_table(points, _SPD, role) for role in ROLES)


def cal_text(series: SeriesData) -> str:
    _require_thrusters(series, "CAL")
    tables = [_table(series.points, _CAL, role) for role in ROLES]
    if "kfx" in series.points or "kfy" in series.points:
        tables.append(_table(series.points, _CAL_FORCES, ""))
    return "\n".join(tables)


def _require_thrusters(series: SeriesData, form: str) -> None:
    if series.kind != "azimuth_thruster":
        cause = f'{form} files hold azimuth thrusters, but "{series.name}" is of kind {series.kind}'
        raise SpecError(cause, "Export CSV, xlsx or Parquet")


def _table(points: pl.DataFrame, fields: Sequence[Field], role: str) -> str:
    """What is undefined prints as 0, as for the 1994 program's idle thruster. A number too wide
    for its field widens it, where Fortran would print asterisks."""
    return "".join(
        " ".join(
            f"{(row.get(name.format(role=role)) or 0) * factor:{form}f}"
            for name, factor, form in fields
        )
        + "\n"
        for row in points.iter_rows(named=True)
    )
