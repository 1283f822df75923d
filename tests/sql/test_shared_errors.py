"""Which runs share an error, by the names that a series gives its sources."""

import numpy as np
import polars as pl
import pytest

from towlab.analysis.uncertainty.responses import Cause, Responses
from towlab.schemas.data import Result
from towlab.schemas.stored import Reduction, ResultEntry, SeriesEntry
from towlab.schemas.uncertainty import GAIN, ZERO, Source, shared_errors
from towlab.sql import projects, series
from towlab.sql.analyses import latest_results
from towlab.sql.database import Database
from towlab.sql.points import series_data
from towlab.sql.results import load_result, save_result
from towlab.sql.session import now

pytestmark = pytest.mark.slow

OWN = "zero of thrust at 0 to 8 s"
OF_TARE = f"hub: {OWN} in hub.csv"


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    with Database(tmp_path_factory.mktemp("errors") / "lab.duckdb").write() as session:
        yield session


def sharing(session, files, sources, parts=("", ""), name=""):
    """The runs that move with each zero, where each file has a run in each of `parts`."""
    name = name or f"series {session.new_ids()[0]}"
    entry = SeriesEntry(name, "open_water", "tank", "", "spec", "", "", {}, "", {}, {})
    entry.id = series.save_series(session, entry)
    runs = pl.DataFrame({"part": list(parts), "excluded": False}).with_row_index("ordinal", 1)
    errors = pl.DataFrame(sources, ["source", "category"], orient="row")
    tables = {
        "runs": runs.with_columns(anchor=pl.col("ordinal").cast(pl.String)),
        "uncertainty_sources": runs.select(
            "ordinal", quantity=pl.lit("thrust"), contribution=0.1
        ).join(errors, how="cross"),
    }
    series.add_versions(session, entry.id, [(f, None, Reduction("", dict(tables))) for f in files])
    data = series_data(session, entry)
    moves = shared_errors(data.sources, data.points, "thrust")
    return sorted((m.nonzero()[0] + 1).tolist() for s, m in moves.items() if s.category == ZERO)


def test_the_zero_of_a_tare_series_is_common_to_all_files_that_use_it(session):
    found = sharing(session, ["a", "b"], [(OWN, ZERO), (OF_TARE, ZERO)])
    assert found == [[1, 2], [1, 2, 3, 4], [3, 4]]


def test_a_computed_series_keeps_the_zeros_that_it_rests_on(session):
    assert sharing(session, [None], [(OF_TARE, ZERO)]) == [[1, 2]]


def test_each_sheet_has_its_own_zeros(session):
    assert sharing(session, ["a"], [(OWN, ZERO)], "xxyy") == [[1, 2], [3, 4]]


def test_other_sources_do_not_count_among_the_many_zeros_of_a_gauge(session):
    gauges = [(f"gauge {number}", GAIN) for number in range(13)]
    assert sharing(session, ["a"], [("drift of the zero of thrust", ZERO), *gauges]) == [[1, 2]]


def test_an_error_keeps_one_name_when_its_owner_is_renamed(session):
    sharing(session, ["a"], [("gauge", GAIN)], name="strüt")
    sharing(session, ["a"], [("strüt: gauge", GAIN)], name="hull")
    causes = [Cause(Source(name, GAIN)) for name in ("strüt: gauge", "old strüt: gauge")]
    arrays = Responses(causes, {("", "x"): np.ones((2, 1))}).arrays()
    entry = ResultEntry(0, "fit", 1, "", {}, "", {}, 1, 0, 0.0, now(), [], "")
    save_result(session, entry, Result({}, arrays), {})
    projects.rename(session, "strüt", "ferry", "strut")
    for name in ("ferry/strut", "hull"):
        sources = series_data(session, series.find_series(session, name)).sources
        assert set(sources["source"]) == {"ferry/strut: gauge"}
    stored = Responses.of(load_result(session, latest_results(session)["fit"]))
    assert [c.source.name for c in stored.causes] == ["ferry/strut: gauge", "old strüt: gauge"]
