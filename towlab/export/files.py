"""Writing a file so that it appears whole or not at all."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any
from uuid import uuid4

from towlab.errors import TowlabError
from towlab.sql.sharing.drafts import put_in_place, write_remedy


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A draft beside `path`, which takes its place if all goes well."""
    if path.suffix.lower() == ".duckdb":
        raise TowlabError("this would overwrite a database", "Choose another name", str(path))
    draft = path.with_name(f".{uuid4().hex}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield draft
        put_in_place(draft, path)
    except OSError as error:
        remedy = write_remedy(error)
        raise TowlabError(
            f"cannot be written: {error.strerror or error}", remedy, str(path)
        ) from None
    finally:
        with suppress(OSError):
            draft.unlink()


def spec_text(spec: Mapping[str, Any]) -> str:
    """As TOML, which has no null: a key that a dict set to None is left out."""
    import tomli_w

    def stated(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: stated(item) for key, item in value.items() if item is not None}
        return [*map(stated, value)] if isinstance(value, list) else value

    return tomli_w.dumps(stated(spec))


def safe_name(name: str) -> str:
    """A user's name as a file name that is valid everywhere and stays in its folder."""
    safe = re.sub(r"[^\w.+ -]", "_", name).strip(". ")[:120] or "_"
    is_device = re.fullmatch(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", safe, re.IGNORECASE)
    return f"_{safe}" if is_device else safe
