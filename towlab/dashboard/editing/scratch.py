"""Labs that hold a preview, and are then thrown away."""

import tempfile
from functools import cache
from pathlib import Path

from towlab.lab import Lab


def empty_lab(path: Path, project: str | None) -> Lab:
    """Making the views takes longer than most previews, so each is a copy of the first."""
    path.write_bytes(_empty_file())
    return Lab(path, project=project, warn_if_stale=False)


@cache
def _empty_file() -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        lab = Lab(Path(folder) / "empty.duckdb", project="")
        lab.ingest()
        return lab.path.read_bytes()
