"""What a channel says of itself: its unit and its step."""

import numpy as np
import pytest

from tests.records import Reduced
from towlab.ingest.channels.naming import guess_channels
from towlab.schemas.record import Channel, Record


def test_letter_case_tells_kilonewtons_from_knots():
    channels = [Channel("Force", np.ones(3), "kN"), Channel("Log", np.ones(3), "kn")]
    assert guess_channels(channels, ["speed", "resistance"]) == {
        "speed": channels[1],
        "resistance": channels[0],
    }


@pytest.mark.parametrize(("metadata", "end"), [({"default step": "yes"}, 9.99), ({}, 999)])
def test_a_stated_rate_overrules_only_a_default_step(metadata, end):
    record = Record([Channel("Load", np.ones(1000), "N", step=1.0, metadata=metadata)])
    reduced = Reduced(record, spec='name = "a"\nfiles = "*"\n[runs]\nsample_rate = 100')
    assert reduced.runs["t_end"].to_list() == pytest.approx([end])


@pytest.mark.parametrize(("metadata", "runs"), [({"default step": "yes"}, 8), ({}, 1)])
def test_a_stated_step_makes_a_record_however_slow(metadata, runs):
    load = np.array([1.0, 5, 2, 8, 3, 9, 4, 7])
    record = Record([Channel("Load", load, "N", step=1.25, metadata=metadata)])
    assert len(Reduced(record, spec='name = "a"\nfiles = "*"').runs) == runs
