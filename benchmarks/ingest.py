"""Ingest as a whole process, beside a process that only reads the same files with polars."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import Figure

LOADS = 16
BARE_READ = """
import pathlib, sys, polars
for path in pathlib.Path(sys.argv[1]).glob("*.csv"):
    polars.read_csv(path)
"""
SPEC = """
name = "synthetic"
kind = "open_water"
files = "*.csv"
[model]
diameter = "250 mm"
[water]
temperature = 18
[tare]
zero = "interpolated"
[channels]
speed = "Speed"
rate = "Shaft"
torque = "Torque"
thrust = "F0"
""" + "".join(f'force_{number} = "F{number}"\n' for number in range(1, LOADS))
ROWS_PER_MB = 6900
_BLOCK_ROWS = 105_000


@dataclass(frozen=True)
class Usage:
    seconds: float
    gigabytes: float


def run(command: Sequence[str | Path]) -> Usage:
    """Wall time and peak memory; the memory is NaN where the system does not tell it."""
    start = time.perf_counter()
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        peak = float("nan")
        if sys.platform == "linux":
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode, peak = (
                os.waitstatus_to_exitcode(status),
                usage.ru_maxrss * 1024 / 1e9,
            )
    if process.returncode:
        raise RuntimeError(f"{command} failed")
    return Usage(time.perf_counter() - start, peak)


def write_records(folder: Path, files: int, megabytes: float, seed: int = 0) -> None:
    """Synthetic records of 20 channels. Each 105 s holds three runs between rests."""
    folder.mkdir()
    (folder / "series.toml").write_text(SPEC, encoding="utf-8")
    rng = np.random.default_rng(seed)
    rows = int(megabytes * ROWS_PER_MB)
    block = min(rows, _BLOCK_ROWS)
    clock = np.arange(block) * 105 / block
    speed = np.interp(clock, [10, 13, 37, 40, 64, 67, 91, 94], [0, 1, 1, 1.5, 1.5, 2, 2, 0])
    rate = np.interp(clock, [10, 13, 91, 94], [0, 900, 900, 0])
    levels = {"Speed [m/s]": speed, "Shaft [rpm]": rate, "Torque [Nm]": rate / 90 - speed}
    levels |= {f"F{number} [N]": rate / 9 - 9 * speed for number in range(LOADS)}
    for number in range(files):
        noisy = {
            name: level + rng.normal(0, 0.002 * level.max(), block)
            for name, level in levels.items()
        }
        frame = pl.DataFrame(noisy).select(pl.all().round(4))
        with (folder / f"record_{number}.csv").open("wb") as file:
            for repeat in range(round(rows / block)):
                timed = frame.select(
                    pl.Series("Time [s]", (clock + 105 * repeat).round(4)), pl.all()
                )
                timed.write_csv(file, include_header=repeat == 0)
            file.flush()
            os.fsync(file.fileno())  # or the ingest's commits would wait for these writes


def measure(files: int, megabytes: float, repeats: int = 1) -> tuple[Usage, Usage, float]:
    """towlab's usage, the bare read's, and the gigabytes read."""
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "records"
        write_records(folder, files, megabytes)
        size = sum(path.stat().st_size for path in folder.iterdir()) / 1e9
        read = [sys.executable, "-c", BARE_READ, str(folder)]
        bare, ours = [run(read)], []
        for _ in range(repeats):  # in turns, since a machine's speed drifts
            with tempfile.TemporaryDirectory() as lab:
                command = ["towlab", "ingest", str(folder), "--db", f"{lab}/lab.duckdb"]
                ours.append(run([sys.executable, "-m", *command]))
            bare.append(run(read))
    return min(ours, key=_seconds), min(bare, key=_seconds), size


def figures() -> Iterable[Figure]:
    usual = yield from _case("20 files", 20, 15, most=5)
    large = yield from _case("200 files", 200, 15, most=4)
    yield Figure("Time for ten times the bytes", large / usual, "×", at_most=11)
    few = yield from _case("100 files", 100, 0.3)
    many = yield from _case("1,000 files", 1000, 0.3, most=15)
    yield Figure("Time for ten times the files", many / few, "×", at_most=11)
    short = yield from _case("one file", 1, 200)
    long = yield from _case("one file", 1, 2000)
    yield Figure("Time for a file ten times as long", long / short, "×", at_most=11)
    yield unchanged_lab(200, 10)


def unchanged_lab(series: int, files: int) -> Figure:
    """Ingest of a whole lab in which nothing has changed, beside that of one of its series."""
    with tempfile.TemporaryDirectory() as scratch:
        root = Path(scratch) / "lab"
        root.mkdir()
        for number in range(series):
            folder = root / f"series_{number}"
            write_records(folder, files, 0.3, seed=number)
            (folder / "series.toml").write_text(SPEC.replace("synthetic", folder.name), "utf-8")
        command = [sys.executable, "-m", "towlab", "ingest", "--db", f"{scratch}/lab.duckdb"]
        run([*command, root])
        one, every = (
            min(run([*command, path]).seconds for _ in range(3)) for path in (folder, root)
        )
    name = f"Ingest {series} unchanged series of {files} files ({every:.1f} s)"
    return Figure(name, every / one, "× one series", at_most=3)


def _case(
    title: str, files: int, megabytes: float, most: float | None = None
) -> Generator[Figure, None, float]:
    ours, bare, size = measure(files, megabytes, repeats=3 if most else 1)
    name = f"Ingest {size:.2g} GB in {title}"
    yield Figure(f"{name} ({ours.seconds:.1f} s)", ours.seconds / bare.seconds, "× polars", most)
    yield Figure(f"{name}: peak memory", ours.gigabytes, "GB", at_most=2)
    return ours.seconds


def _seconds(usage: Usage) -> float:
    return usage.seconds
