"""Random changes to two projects that use the same names, against a model of the folders.

The model knows each file as its rows, and each decision as the row that it was made on.
TOWLAB_WALKS=50 tries that many seeds.
"""

import os
import random
import shutil
from dataclasses import dataclass, field
from itertools import count

import pytest

from tests.projects.folders import hull, project
from tests.records import edit, ingested
from towlab import Lab

ROWS = """SELECT file, speed, resistance, excluded, run_id, run FROM resistance ORDER BY run"""


@dataclass
class Project:
    lab: Lab
    root: object
    rng: random.Random
    numbers: count
    series: str = "hull"
    files: dict = field(default_factory=dict)
    """By name: rows of speed, drag, whether excluded, and the run_id once it is known."""

    @property
    def folder(self):
        return self.root / "m"

    def new_name(self):
        letter, suffix = self.rng.choice("amz"), self.rng.choice(["csv", "CSV"])
        return f"{self.rng.choice(['', 'raw/'])}{letter}{next(self.numbers)}.{suffix}"

    def any_name(self):
        return self.rng.choice(sorted(self.files))

    def write(self, name):
        rows = "".join(f"{speed},{drag}\n" for speed, drag, *_ in self.files[name])
        (self.folder / "raw").mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(f"Speed [m/s],Drag [N]\n{rows}")

    def new_row(self, speed):
        return [speed, 10 + next(self.numbers) / 8, False, None]

    def add(self, name=None):
        name = name or self.new_name()
        self.files[name] = [self.new_row(speed) for speed in (1.0, 1.25, 1.5, 1.75)]
        self.write(name)

    def overwrite_with_another_test(self):
        self.add(self.any_name())

    def rename_file(self):
        old, new = self.any_name(), self.new_name()
        (self.folder / old).rename(self.folder / new)
        self.files[new] = self.files.pop(old)

    def exchange_files(self):
        a, b = self.rng.sample(sorted(self.files), 2)
        self.files[a], self.files[b] = self.files[b], self.files[a]
        self.write(a)
        self.write(b)

    def insert_row(self):
        name = self.any_name()
        self.files[name].insert(0, self.new_row(self.files[name][0][0] - 0.125))
        self.write(name)

    def rename_and_insert_row(self):
        old, new = self.any_name(), self.new_name()
        (self.folder / old).unlink()
        rows = self.files.pop(old)
        self.files[new] = [self.new_row(rows[0][0] - 0.125), *rows]
        self.write(new)

    def copy_file(self):
        """A copy is a file of its own, which has no reviews. It is then changed."""
        old, new = self.any_name(), self.new_name()
        self.files[new] = [[speed, drag, False, None] for speed, drag, *_ in self.files[old]]
        self.files[new].append(self.new_row(self.files[new][-1][0] + 0.125))
        self.write(new)

    def move_folder(self):
        self.root = self.root.rename(self.root.with_name(f"moved-{next(self.numbers)}"))

    def rename_series(self):
        old, self.series = self.series, f"hull-{next(self.numbers)}"
        if self.rng.random() < 0.5:
            self.lab.rename(old, self.series)
        else:
            edit(self.folder / "series.toml", f'"{old}"', f'"{self.series}"')

    def copy_folder(self):
        copy = shutil.copytree(self.root, self.root.with_name("copy"))
        edit(copy / "m" / self.any_name(), "\n1.0,", "\n1.01,")
        assert not self.lab.ingest(copy).ok
        shutil.rmtree(copy)

    def review(self):
        row = self.rng.choice(self.files[self.any_name()])
        if row[2]:
            query = """SELECT v.id FROM reviews v JOIN runs r USING (series, run)
                WHERE r.run_id = ? AND v.undone IS NULL"""
            assert self.lab.undo(self.lab.sql(query, [row[3]]).item()).ok
        else:
            assert self.lab.exclude(self.series, row[3], "a wave").ok
        row[2] = not row[2]

    def check(self):
        stored = self.lab.sql(ROWS).rows()
        assert self.lab.list_series()["name"].to_list() == [self.series]
        assert len({row[4] for row in stored}) == len(stored)
        assert {row[0] for row in stored} == set(self.files)
        for name, rows in self.files.items():
            found = [list(row[1:5]) for row in stored if row[0] == name]
            for row, (*_, run_id) in zip(rows, found, strict=True):
                row[3] = row[3] or run_id
            assert found == rows
        return stored


STEPS = (
    *(Project.review, Project.review, Project.review, Project.add, Project.rename_file),
    *(Project.exchange_files, Project.insert_row, Project.copy_file, Project.move_folder),
    *(Project.rename_series, Project.copy_folder, Project.overwrite_with_another_test),
    Project.rename_and_insert_row,
)


def walk(lab, folder, seed, rounds=1):
    """Each round takes every step once, in a random order and a random project."""
    rng, numbers, projects = random.Random(seed), count(), []
    for name in ("ferry", "tug"):
        own = Project(Lab(lab.path, project=name), project(folder / name), rng, numbers)
        own.add("day1.csv")
        own.add("day2.csv")
        spec = hull(own.folder, day1=(own.folder / "day1.csv").read_text())
        edit(spec, '"*.csv"', '"**/*.csv"')
        projects.append(own)
    ingested(lab, folder)
    for own in projects:
        own.check()
        own.review()
    seen = [own.check() for own in projects]
    for step in (step for _ in range(rounds) for step in rng.sample(STEPS, len(STEPS))):
        which = rng.randrange(2)
        print(projects[which].lab.project, step.__name__)
        step(projects[which])
        ingested(lab, rng.choice([folder, projects[which].root, projects[which].folder]))
        seen[which] = projects[which].check()
        assert projects[1 - which].lab.sql(ROWS).rows() == seen[1 - which]
    assert lab.check() == []
    assert lab.status() == []


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("TOWLAB_WALKS", 1))))
def test_the_lab_agrees_with_the_folders_after_every_step(lab, tmp_path, seed):
    walk(lab, tmp_path / "work", seed)
