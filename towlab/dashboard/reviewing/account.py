"""What became of every second and every column of a series' files."""

from typing import Any

import polars as pl
import streamlit as st

from towlab.dashboard import markup, widgets
from towlab.lab import Lab
from towlab.plots.records import STATES, account_figure

_MOST_FILES = 40
_OF_SERIES = "project = ? AND series = ?"


def spans_of(lab: Lab, series: dict[str, Any], file: str | None, table: str) -> pl.DataFrame:
    """`series` is a row of the view of that name."""
    return lab.sql(
        f"""SELECT t_start, t_end, state, detail FROM time_account
        WHERE {_OF_SERIES} AND file = ? AND table_name = ? ORDER BY t_start""",
        [series["project"], series["name"], file, table],
    )


def of_file(lab: Lab, series: dict[str, Any], file: str, spans: pl.DataFrame) -> None:
    columns = lab.sql(
        f"""SELECT table_name AS "Table", heading AS "Column",
            coalesce(quantity, 'Left out') AS "Taken as", detail AS "Remark"
        FROM column_account WHERE {_OF_SERIES} AND file = ? ORDER BY table_name, position""",
        [series["project"], series["name"], file],
    )
    if spans.is_empty() and columns.is_empty():
        markup.remark("This file was stored without an account. A refresh makes one.")
        return
    for place, (title, frame) in zip(
        st.columns(2, gap="medium") if len(spans) else [st.container()],
        [("Every second", _told(spans)), ("Every column", columns)][not len(spans) :],
        strict=True,
    ):
        with place:
            markup.heading(title)
            markup.plain_table(frame)


def of_series(lab: Lab, series: dict[str, Any]) -> None:
    own = [series["project"], series["name"]]
    spans = lab.sql(
        f"""SELECT concat_ws(', ', file, nullif(table_name, '')) AS record, t_start, t_end, state,
            detail FROM time_account WHERE {_OF_SERIES} ORDER BY ALL""",
        own,
    )
    if len(spans):
        markup.heading("Every second")
        # Of many records, those with a gap or a steady stretch in no run are drawn.
        doubts = spans.group_by("record", maintain_order=True).agg(
            doubt=pl.col("state").is_in(["unused", "gap"]).any()
        )
        drawn = doubts.sort("doubt", descending=True, maintain_order=True)["record"][:_MOST_FILES]
        widgets.chart(
            account_figure(spans.filter(pl.col("record").is_in(drawn.implode()))), "account"
        )
        if len(drawn) < len(doubts):
            markup.remark(f"{len(drawn)} of {len(doubts)} records. The view time_account has all.")
    columns = lab.sql(
        f"""SELECT heading AS "Column", coalesce(quantity, 'Left out') AS "Taken as",
            detail AS "Remark", count(DISTINCT file) AS "Files"
        FROM column_account WHERE {_OF_SERIES} GROUP BY 1, 2, 3 ORDER BY min(position), 1""",
        own,
    )
    if len(columns):
        markup.heading("Every column")
        markup.plain_table(columns)


def _told(spans: pl.DataFrame) -> pl.DataFrame:
    names = {state: name.removesuffix("s") for state, (name, _) in STATES.items()}
    return spans.select(
        pl.col("t_start").round(2).alias("From [s]"),
        pl.col("t_end").round(2).alias("To [s]"),
        pl.col("state").replace(names).alias("State"),
        pl.col("detail").alias("Remark"),
    )
