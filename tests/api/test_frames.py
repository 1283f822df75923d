"""Frames whose times, index or columns are not plain. All data is synthetic."""

import pandas as pd
import pytest

from towlab import TowlabError
from towlab.api.arguments import as_frame
from towlab.ingest.files.bare import frame_job

SUMMER_TIME_BEGINS = pd.date_range("2025-03-30 01:59:59", periods=3, freq="s", tz="Europe/Oslo")
DRAG = {"drag": [1.0, 2.0, 3.0]}


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(DRAG, index=SUMMER_TIME_BEGINS),
        pd.DataFrame(DRAG, index=SUMMER_TIME_BEGINS - SUMMER_TIME_BEGINS[0]),
        pd.DataFrame(DRAG | {"time": SUMMER_TIME_BEGINS}),
        DRAG | {"time": SUMMER_TIME_BEGINS},
    ],
)
def test_times_keep_their_steps_in_an_index_and_in_a_time_zone(table):
    assert as_frame(table)["time"].diff().dt.total_seconds().to_list() == [None, 1, 1]


def test_what_cannot_be_stored_is_named(tmp_path):
    binned = as_frame(pd.DataFrame(DRAG | {"bin": pd.cut(DRAG["drag"], 2)}))
    with pytest.raises(TowlabError, match='column "bin" holds Python objects'):
        frame_job(binned, {"name": "hull"}, tmp_path, "")
    with pytest.raises(TowlabError, match="headings on several levels"):
        as_frame(pd.DataFrame({("drag", "N"): [1.0]}))
