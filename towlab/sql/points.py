"""A series as one wide table, a row to a run."""

from dataclasses import replace

import numpy as np
import polars as pl

from towlab.models.uncertainty import combine
from towlab.schemas.data import SeriesData
from towlab.schemas.quantities.catalogue import CATALOGUE, UNCERTAINTY_SUFFIX, Quantity
from towlab.schemas.stored import SeriesEntry
from towlab.schemas.uncertainty import (
    DOF_SUFFIX,
    MOST_SHARED_ZEROS,
    SOURCE_COLUMNS,
    ZERO,
    family_of,
)
from towlab.sql.series import file_warnings
from towlab.sql.session import Session
from towlab.sql.summaries import by_message

_OF_SERIES = "JOIN _store.current_links l ON l.id = x.link WHERE l.series = ?"
_SHEETS = """
    SELECT link, ordinal, if(min(part) OVER file = max(part) OVER file, '', ', ' || part) AS sheet
    FROM _store.runs WINDOW file AS (PARTITION BY link)"""


def series_data(session: Session, entry: SeriesEntry, *, with_excluded: bool = False) -> SeriesData:
    """The points. `with_excluded` keeps all runs, and adds `excluded` and `flags`."""
    quantities = series_quantities(session, entry)
    points = session.frame(
        f"""SELECT l.before + x.ordinal AS run, l.name AS file, x.run_id, x.excluded, x.flags
        FROM _store.runs x {_OF_SERIES} ORDER BY run""",
        entry.id,
    )
    measured = _by_name(session, entry, "measurements", "quantity", "x.value, x.uncertainty")
    errors = _errors(session, entry)
    dofs = _dofs(errors, len(points))
    columns = []
    for name in (quantity.name for quantity in quantities):
        rows = measured.get(name)
        for field, suffix in (("value", ""), ("uncertainty", UNCERTAINTY_SUFFIX)):
            column = pl.repeat(None, len(points), dtype=pl.Float64, eager=True).alias(name + suffix)
            columns.append(column if rows is None else column.scatter(rows["run"] - 1, rows[field]))
        if name in dofs:
            columns.append(dofs[name].alias(name + DOF_SUFFIX))
    taken = {*points.columns, *(column.name for column in columns)}
    for name, rows in sorted(_by_name(session, entry, "labels", "name", "x.text").items()):
        column = pl.repeat(None, len(points), dtype=pl.String, eager=True)
        column = column.scatter(rows["run"] - 1, rows["text"])
        columns.append(column.alias(f"{name}_text" if name in taken else name))
    points = points.drop("run_id").hstack([*columns, points["run_id"]])
    if not with_excluded:
        points = points.filter(~pl.col("excluded")).drop("excluded", "flags")
    remarks = (*by_message(file_warnings(session, entry.id)), *entry.findings)
    return SeriesData(
        *(entry.name, entry.kind, entry.origin, points, entry.model, quantities),
        *(entry.spec, entry.description, remarks),
        sources=_shared(errors),
        flags=session.frame(
            f"""SELECT l.before + x.ordinal AS run, x.flag, x.message
            FROM _store.flags x {_OF_SERIES} AND x.accepted IS NOT TRUE ORDER BY ALL""",
            entry.id,
        ),
    )


def _errors(session: Session, entry: SeriesEntry) -> pl.DataFrame:
    """Each source under a name that no other series, file or sheet has for another error. One
    that comes from another series, such as the zero of a tare, has such a name already."""
    return session.frame(
        f"""SELECT l.before + x.ordinal AS run, x.quantity, CASE
            WHEN contains(x.source, ': ') THEN x.source
            WHEN x.category = '{ZERO}' THEN ? || ': ' || x.source || ' in ' || l.name || r.sheet
            ELSE ? || ': ' || x.source END AS source,
            x.category, x.contribution, x.dof
        FROM _store.uncertainty_sources x
        JOIN ({_SHEETS}) r ON r.link = x.link AND r.ordinal = x.ordinal
        {_OF_SERIES} ORDER BY ALL""",
        entry.name,
        entry.name,
        entry.id,
    ).cast(SOURCE_COLUMNS)


def _shared(errors: pl.DataFrame) -> pl.DataFrame:
    shared = errors.drop_nulls("source")
    is_zero = pl.col("category") == ZERO
    gauge = pl.col("source").str.extract(r"^(.*?: (?:drift of the )?zero of \S+)")
    many = pl.col("source").n_unique().over(gauge) > MOST_SHARED_ZEROS
    return shared.filter(~(is_zero & gauge.is_not_null() & many))


def _dofs(errors: pl.DataFrame, runs: int) -> dict[str, pl.Series]:
    """For each quantity with an estimated error: the effective degrees of freedom of its total
    uncertainty in each run.

    A series may have thousands of sources, such as zeros, but a run has few. So each run's
    sources are numbered by themselves."""
    families = (
        errors.filter(pl.col("dof").is_not_null().any().over("quantity"))
        .group_by("quantity", "run", family=family_of(pl.col("source")), maintain_order=True)
        .agg(size=pl.col("contribution").pow(2).sum().sqrt(), dof=pl.col("dof").last())
    )
    found = {}
    for (name,), own in families.partition_by("quantity", as_dict=True).items():
        order = np.argsort(own["run"].to_numpy(), kind="stable")
        run, size, dof = (own[column].to_numpy()[order] for column in ("run", "size", "dof"))
        place = np.arange(len(run)) - np.searchsorted(run, run)
        sizes, freedom = np.zeros((2, place.max() + 1, runs))
        sizes[place, run - 1], freedom[place, run - 1] = size, dof
        total = combine(sizes, freedom)[1]
        found[name] = pl.Series(np.where(np.isfinite(total), total, np.nan), nan_to_null=True)
    return found


def with_dof(measurements: pl.DataFrame, sources: pl.DataFrame) -> pl.DataFrame:
    """One run's measurements with the `dof` that its point has, from its uncertainty sources."""
    dofs = _dofs(sources.with_columns(run=1), 1)
    dof = [dofs[name][0] if name in dofs else None for name in measurements["quantity"]]
    return measurements.with_columns(pl.Series("dof", dof, pl.Float64))


def series_quantities(session: Session, entry: SeriesEntry) -> tuple[Quantity, ...]:
    rows = session.rows(
        f"""SELECT x.quantity, arg_min(x.unit, l.sort_key) AS unit,
            arg_min(x.meaning, l.sort_key) AS meaning
        FROM _store.quantities x {_OF_SERIES} GROUP BY x.quantity ORDER BY min(x.position), 1""",
        entry.id,
    )
    return tuple(_quantity(*row.values()) for row in rows)


def mixed_units(session: Session, entry: SeriesEntry) -> list[str]:
    """The quantities that the files of a series give in units that cannot be reconciled."""
    rows = session.rows(
        f"""SELECT x.quantity FROM _store.quantities x {_OF_SERIES}
        GROUP BY x.quantity HAVING count(DISTINCT x.unit) > 1 ORDER BY 1""",
        entry.id,
    )
    return [row["quantity"] for row in rows]


def _quantity(name: str, unit: str, meaning: str) -> Quantity:
    known = CATALOGUE.get(name)
    if known and known.unit == unit:
        return replace(known, meaning=meaning)
    return Quantity(name, unit, meaning)


def _by_name(
    session: Session, entry: SeriesEntry, table: str, key: str, fields: str
) -> dict[str, pl.DataFrame]:
    rows = session.frame(
        f"""SELECT x.{key} AS key, l.before + x.ordinal AS run, {fields}
        FROM _store.{table} x {_OF_SERIES}""",
        entry.id,
    )
    return {str(name): part for (name,), part in rows.partition_by("key", as_dict=True).items()}
