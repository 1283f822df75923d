"""Synthetic records of a ferry's resistance test on two days. They come without a series.toml,
because the browser tutorial makes one."""

from pathlib import Path

import numpy as np

LENGTH, WETTED_AREA, FORM_FACTOR, WAVE_FACTOR = 5.0, 4.6, 0.15, 0.2
DENSITY, VISCOSITY = 998.2072, 1.0034e-6  # fresh water at 20 °C: ITTC 7.5-02-01-03, table 1
DAYS = {"day_1": (0.85, 1.0, 1.15, 1.3, 1.5), "day_2": (1.7, 1.7, 1.9, 2.1)}
"""The model's speed in each run."""
DISTURBED_RUN, DISTURBED_FROM = 5, 33.0
"""From this time on, a cable drags on the model in that run."""


def resistance(speed: float) -> float:
    """The ITTC-57 line with a form factor, and a wave resistance that grows as Fr⁴."""
    friction = 0.075 / (np.log10(speed * LENGTH / VISCOSITY) - 2) ** 2
    waves = WAVE_FACTOR * (speed**2 / (9.80665 * LENGTH)) ** 2
    return float(0.5 * DENSITY * speed**2 * WETTED_AREA * ((1 + FORM_FACTOR) * friction + waves))


def write(folder: Path) -> None:
    rng, time = np.random.default_rng(0), np.arange(0, 50, 0.02)
    runs = [(day, speed) for day, speeds in DAYS.items() for speed in speeds]
    for number, (day, steady) in enumerate(runs, 1):
        share = np.interp(time, [8, 14, 42, 47], [0, 1, 1, 0])
        force = resistance(steady) * rng.normal(1, 0.002) * share**2
        if number == DISTURBED_RUN:
            force *= np.interp(time - DISTURBED_FROM, [0, 0.3], [1, 1.08])
        force += 0.4 + rng.normal(0, 1, len(time)) * (0.02 + 0.25 * share)
        speed = steady * share + rng.normal(0, 0.001, len(time))
        (folder / day).mkdir(exist_ok=True)
        np.savetxt(
            folder / day / f"run_{number}.csv",
            np.column_stack([time, speed, force]),
            ("%.2f", "%.4f", "%.3f"),
            ",",
            header="Time [s],Speed [m/s],Rtm [N]",
            comments="",
        )
