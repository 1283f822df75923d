"""The warnings that go with an export: inside the file where it has room, and else beside it."""

import zipfile
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path

from towlab.analysis.engine.inherited_warnings import flag_warnings
from towlab.export.files import replacing
from towlab.schemas.data import SeriesData, StoredResult

FORMATS_WITH_ROOM = ("xlsx", "parquet")
"""Programs read the other formats, and would stumble over a line of text in them."""


def all_warnings(data: SeriesData | StoredResult, late: Sequence[str]) -> list[str]:
    """Its staleness, its own warnings, and the flags of its runs."""
    return [*late, *data.warnings, *(flag_warnings(data) if isinstance(data, SeriesData) else ())]


def warnings_path(export: Path) -> Path:
    return export.with_name(f"{export.name}.warnings.txt")


def write_warnings(path: Path, warnings: Sequence[str]) -> None:
    """One to a line. Without any, the file of an earlier export is deleted."""
    if not warnings:
        path.unlink(missing_ok=True)
        return
    with replacing(path) as draft:
        draft.write_text(_lines(warnings), encoding="utf-8")


def zipped_with_warnings(name: str, content: bytes, warnings: Sequence[str]) -> bytes:
    """An export and its warnings, for a download, which is one file."""
    packed = BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, content)
        archive.writestr(warnings_path(Path(name)).name, _lines(warnings))
    return packed.getvalue()


def _lines(warnings: Sequence[str]) -> str:
    return "".join(f"{' '.join(warning.split())}\n" for warning in warnings)
