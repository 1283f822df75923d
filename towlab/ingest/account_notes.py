"""The accounts of a series' files, in sentences."""

from collections import defaultdict

from towlab.schemas.stored import SeriesEntry
from towlab.sql.session import Row, Session
from towlab.sql.summaries import some

_READ_AS = {
    "auto": "records with steady windows",
    "whole": "records, with one run to each unbroken stretch",
    "rows": "tables, with a run to each row",
}
_MOST_SPANS = 40


def splits(session: Session, entry: SeriesEntry) -> list[Row]:
    """Each `split` of the current files, with the `reason` and `name` of the first file in which
    it was told from the numbers. Both are None if it is stated for all."""
    return session.rows(
        """SELECT split, arg_min(split_reason, sort_key) AS reason,
            arg_min(name, sort_key) FILTER (split_reason IS NOT NULL) AS name
        FROM _store.links WHERE series = ? AND superseded IS NULL AND split IS NOT NULL
        GROUP BY split ORDER BY split""",
        entry.id,
    )


def split_notes(found: list[Row]) -> list[str]:
    """What was decided from the numbers, and not by a key, the kind or the format."""
    return [
        f"Its files are read as {_READ_AS[row['split']]}: in {row['name']}, {row['reason']}."
        + ' If they are records, set split = "auto" or "whole" under [runs].'
        * (row["split"] == "rows")
        for row in found
        if row["split"] in _READ_AS and row["reason"] is not None
    ]


def left_out_notes(session: Session, entry: SeriesEntry) -> list[str]:
    rows = session.rows(
        """SELECT u.heading, u.part FROM _store.column_uses u JOIN _store.links l ON l.id = u.link
        WHERE l.series = ? AND l.superseded IS NULL AND u.quantity IS NULL
        GROUP BY ALL ORDER BY min(u.position), 1, 2""",
        entry.id,
    )
    names = [_column(row) for row in rows]
    return [f"Columns left out: {some(names)}."] if names else []


def full_accounts(session: Session, entry: SeriesEntry) -> list[str]:
    """A note on the time of each file, and one on the columns of the files that have the same."""
    times: dict[str, list[Row]] = defaultdict(list)
    columns: dict[str, list[str]] = defaultdict(list)
    query = """SELECT l.name, a.* FROM _store.{} a JOIN _store.links l ON l.id = a.link
        WHERE l.series = ? AND l.superseded IS NULL ORDER BY l.sort_key, {}"""
    for row in session.rows(query.format("spans", "a.part, a.t_start"), entry.id):
        times[row["name"] + (f', "{row["part"]}"' if row["part"] else "")].append(row)
    for row in session.rows(query.format("column_uses", "a.position"), entry.id):
        use = f"gives {row['quantity']}" if row["quantity"] else "is left out"
        columns[row["name"]].append(f"{_column(row)} {use}{_bracketed(row['detail'])}")
    files: dict[str, list[str]] = defaultdict(list)
    for name, uses in columns.items():
        files[", ".join(uses)].append(name)
    return [
        *(f"{name}, time: {_time_text(spans)}" for name, spans in times.items()),
        *(f"{some(names)}, columns: {uses}." for uses, names in files.items()),
    ]


def _time_text(spans: list[Row]) -> str:
    """The whole time, then a line for each state. What is ordinary is only summed."""
    by_state: dict[str, list[Row]] = defaultdict(list)
    for span in spans:
        by_state[span["state"] + _bracketed(span["detail"])].append(span)
    lines = [f"{spans[0]['t_start']:.2f} to {spans[-1]['t_end']:.2f} s"]
    for state, own in sorted(by_state.items()):
        if state in ("standstill", "transient"):
            text = f"{sum(span['t_end'] - span['t_start'] for span in own):.1f} s in all"
        else:
            text = some([f"{s['t_start']:.1f} to {s['t_end']:.1f} s" for s in own], _MOST_SPANS)
        lines.append(f"  {state}: {text}")
    return "\n".join(lines)


def _column(row: Row) -> str:
    return f'"{row["heading"]}"' + (f' in "{row["part"]}"' if row["part"] else "")


def _bracketed(detail: str | None) -> str:
    return f" ({detail[0].lower()}{detail[1:]})" if detail else ""
