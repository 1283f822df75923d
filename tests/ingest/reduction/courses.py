"""A synthetic record without random noise, so that each figure of its reduction follows by hand."""

import numpy as np

from tests.records import RESISTANCE, Reduced

SPEED, LOAD, ZERO = 1.7, 23.0, 3.1
TIME = np.arange(440) / 10
MOVING = np.interp(TIME, [8, 10, 30, 32], [0, 1, 1, 0])
RIPPLE = 1e-4 * (-1.0) ** np.arange(440)
"""It keeps a gauge from seeming dead, and cancels in each span below."""
WINDOW, BEFORE, AFTER = [12, 27.9], [1, 6.9], [36, 41.9]
SHARE = 16 / 35
"""How far the run's middle lies on the way from the middle of one standstill to the other."""


def within(span):
    return (span[0] - 0.01 < TIME) & (span[1] + 0.01 > TIME)


def slope(span):
    """Rises by 1 over the samples of a span, about a mean of 0."""
    return within(span) * (TIME - sum(span) / 2) / (span[1] - span[0] + 0.1)


def swing(span, period=2):
    """Whole cycles whose reach over the span is 1, for a period of 2 s."""
    wave = np.cos(2 * np.pi / period * (TIME - span[0] + 0.05))
    return within(span) * wave * within(span).sum() * np.sin(np.pi / 20)


def course(drag=0.0, speed=0.0, **columns):
    """With what is added to the drag and to the speed."""
    return {
        "Time [s]": TIME,
        "Speed [m/s]": SPEED * MOVING + speed,
        "Drag [N]": ZERO + LOAD * MOVING**2 + RIPPLE + drag,
        **columns,
    }


def keys(tare="", zeros=(BEFORE, AFTER)):
    given = f"zero_windows = {list(zeros)}" if zeros else ""
    return f"\n[runs]\nwindows = [{WINDOW}]\n[tare]\n{given}\n{tare}\n"


def judged(drag=0.0, tare="", zeros=(BEFORE, AFTER), speed=0.0, spec=RESISTANCE):
    return Reduced(course(drag, speed), keys(tare, zeros), spec)


def with_keys(column, more):
    return RESISTANCE.replace(f'"{column}"', f'{{ column = "{column}", {more} }}')


def added(reduced, correction):
    """The standard uncertainty that a step adds to the first run; 0 if there is no such step."""
    return reduced.tables["corrections"].filter(correction=correction)["uncertainty"].sum()
