"""Records and series that need no file and no lab."""

import tomllib
from types import SimpleNamespace

import numpy as np
import polars as pl

from tests.records import as_record
from towlab.ingest.reduction.reduce import Reducer
from towlab.schemas.data import SeriesData
from towlab.schemas.kinds.registry import series_spec
from towlab.schemas.quantities.catalogue import Quantity
from towlab.schemas.uncertainty import SOURCE_COLUMNS


class Runs:
    """The runs of one record. `upstream` holds the series that its keys name."""

    def __init__(self, keys, columns, *upstream):
        spec = series_spec(tomllib.loads(f'name = "test"\nfiles = "*.csv"\n{keys}'), "spec")
        reducer = Reducer(spec, "", {one.name: one for one in upstream})
        reduction = reducer.reduce("run.csv", as_record(columns), "", "")
        self.tables, self.warnings = reduction.tables, " ".join(reduction.warnings)

    def values(self, quantity, column="value"):
        return self._rows("measurements", quantity=quantity)[column].to_list()

    def __getitem__(self, quantity):
        return self.values(quantity)[0]

    def __contains__(self, quantity):
        return any(value is not None for value in self.values(quantity))

    def uncertainty(self, quantity):
        return self.values(quantity, "uncertainty")[0]

    def moves(self, quantity, source):
        """How far a quantity moves with a shared error, in the runs that it reaches."""
        rows = self._rows("uncertainty_sources", quantity=quantity, source=source)
        return rows["contribution"].to_list()

    def curve(self, curve, quantity):
        """x, y and the uncertainty."""
        rows = self._rows("run_curves", curve=curve, quantity=quantity)
        return rows["x", "y", "uncertainty"].to_numpy().T

    @property
    def flags(self):
        return (
            dict(self.tables["flags"]["flag", "message"].rows()) if "flags" in self.tables else {}
        )

    def _rows(self, table, **wanted):
        rows = self.tables[table]
        return rows.filter(np.all([rows[k].to_numpy() == v for k, v in wanted.items()], axis=0))


def series(name, kind, columns, model=None, spec=None, sources=()):
    """Headings may end in a unit, as "fy [N]". Uncertainties that are left out are unknown."""
    points = pl.DataFrame({heading.split()[0]: values for heading, values in columns.items()})
    quantities = tuple(
        Quantity(name, unit.strip("[]"), "")
        for name, _, unit in (heading.partition(" ") for heading in columns)
        if not name.endswith(("_uncertainty", "_dof"))
    )
    unknown = pl.Series([None] * len(points), dtype=pl.Float64)
    absent = [n for q in quantities if (n := f"{q.name}_uncertainty") not in points.columns]
    points = points.hstack(
        [*map(unknown.alias, absent), pl.Series("run", range(1, len(points) + 1))]
    )
    shared = pl.DataFrame(list(sources), SOURCE_COLUMNS, orient="row")
    return SeriesData(
        name, kind, "tank", points, model or {}, quantities, spec or {}, sources=shared
    )


def analysed(kind, *inputs, curves=None, result=None, **keys):
    """The result of a kind on these series, without the errors that their runs share."""
    by_name = {one.name: one for one in inputs}
    context = SimpleNamespace(
        series=lambda name, *_: by_name[name], curves=lambda _: curves, result=lambda *_: result
    )
    spec = kind.spec(name="test", kind="test", **keys)
    return getattr(kind(), "evaluate", kind().run)(spec, context)
