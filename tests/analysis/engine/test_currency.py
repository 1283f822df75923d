"""A result is current only while its names, and the warnings of its inputs, stay as they were."""

from datetime import datetime

from towlab.analysis.engine.staleness import Snapshot, with_inputs_found
from towlab.analysis.registry import method_version
from towlab.schemas.stored import AnalysisEntry, ResultEntry, SeriesEntry

KIND = "load_comparison"


def reasons(used, *, findings=(), warnings=(), keys=("first", "second")):
    """Of an analysis of "x" and "y", whose result rests on the series now called `used`."""
    series = {
        name: SeriesEntry(
            *(name, "table", "tank", "", "spec", "", "", {}, "", {}, {}, list(findings)),
            fingerprint=name,
        )
        for name in "xyz"
    }
    first = {"first": "x", "second": "y"}
    spec = {key: first[key] for key in keys}
    entry = AnalysisEntry("a", KIND, "", "", spec, "d", [], refers_to={n: n for n in spec.values()})
    result = ResultEntry(
        *(1, "a", 1, KIND, first, "d", {name: name for name in used}, method_version(KIND)),
        *(0, 0.0, datetime(2026, 1, 1), list(warnings), ""),
    )
    snapshot = Snapshot(series, {}, {"a": result})
    snapshot.analyses["a"] = with_inputs_found(entry, {}, snapshot.names_from(None))
    return snapshot.own_reasons("a")


def test_inputs_that_exchange_their_names_make_it_stale():
    assert reasons("xy") == []
    assert reasons("yx") == ["its inputs have exchanged their names"]
    assert reasons("xy", keys=("second", "first")) == []


def test_a_finding_that_came_after_the_result_makes_it_stale():
    """Ingest stores a series' findings after its runs, so a refresh can come between them."""
    finding = "Its runs repeat."
    assert reasons("xy", findings=[finding], warnings=[f'From "x": {finding}']) == []
    assert 'input "x" has a new warning' in reasons("xy", findings=[finding])
