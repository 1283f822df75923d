"""When a record's channels have samples."""

from towlab.ingest.channels.binding import ChannelGroup
from towlab.ingest.channels.time_base import TimeBase
from towlab.ingest.runs.run_table import Span


def record_span(group: ChannelGroup) -> Span:
    """The first and the last time of any channel."""
    spans = [clock.span for clock in clocks_of(group) if clock.count] or [(0.0, 0.0)]
    return min(span[0] for span in spans), max(span[1] for span in spans)


def clocks_of(group: ChannelGroup) -> list[TimeBase]:
    first = (source.channels[0] for source in group.measured.values())
    channels = {(c.table, c.time_channel, c.step, c.start): c for c in first}
    return [group.clock(channel, len(channel.values())) for channel in channels.values()]


def recorded_spans(group: ChannelGroup) -> list[Span]:
    """The stretches in which any channel has samples."""
    spans: list[Span] = []
    for start, end in sorted(span for clock in clocks_of(group) for span in clock.recorded):
        if spans and start <= spans[-1][1]:
            start, end = spans[-1][0], max(end, spans.pop()[1])
        spans.append((start, end))
    return spans
