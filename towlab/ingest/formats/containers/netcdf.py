"""Classic netCDF, through scipy. netCDF-4 is HDF5, and is read as such."""

import io
from pathlib import Path
from typing import Any

import numpy as np

from towlab.errors import ReadError
from towlab.ingest.formats.bounds import check_objects
from towlab.ingest.formats.containers.attributes import (
    UNWRITTEN_INTEGERS,
    Attributes,
    attribute,
    with_limits_placed,
)
from towlab.ingest.formats.containers.library_faults import reading
from towlab.ingest.formats.containers.named_arrays import Contents, NamedArray, to_record
from towlab.ingest.formats.tabular.headings import tidy
from towlab.schemas.record import ReadOptions, Record

_CLASSIC, _WIDE = (b"CDF\1", b"CDF\2"), b"CDF\5"


def recognises(path: Path, head: bytes) -> bool:
    return head.startswith((*_CLASSIC, _WIDE))


def read(path: Path, options: ReadOptions) -> Record:
    from scipy.io import netcdf_file

    raw = path.read_bytes()
    if raw.startswith(_WIDE):
        remedy = "Convert it with: nccopy -k netCDF-4 old.nc new.nc"
        raise ReadError("the CDF-5 form of netCDF is not read", remedy)
    contents = Contents(len(raw))
    # From memory, a size that the file overstates ends in a short read and not in an allocation.
    with reading("netCDF"), netcdf_file(io.BytesIO(raw)) as file:
        contents.attributes[()] = _attributes(file)
        check_objects(len(file.variables))
        for written, variable in file.variables.items():
            name, data = _text(written.encode("latin-1")), variable.data
            if data.dtype.kind == "S":
                check_objects(data.size // max(data.shape[-1:] or (1,)) if data.size else 0)
                texts = [_text(row.tobytes()) for row in np.atleast_2d(data)]
                contents.attributes[()][name] = texts[0] if len(texts) == 1 else texts
            else:
                own = with_limits_placed(_attributes(variable), variable._attributes, data.dtype)
                if "_Unsigned" not in own and (fill := UNWRITTEN_INTEGERS.get(data.dtype.str[1:])):
                    own.setdefault("_FillValue", fill)
                contents.add(NamedArray((), name, data.shape, data, own))
    return to_record(contents, "Save each channel as a variable of numbers", options)


def _attributes(node: Any) -> Attributes:
    return {
        tidy(key): _text(value) if isinstance(value, bytes) else attribute(value)
        for key, value in node._attributes.items()
    }


def _text(raw: bytes) -> str:
    return tidy(raw[:2000].decode("utf-8", errors="replace"))
