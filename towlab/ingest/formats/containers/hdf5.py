"""HDF5, and with it MATLAB 7.3 and netCDF-4. Nothing outside the file itself is ever opened."""

import itertools
import math
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from towlab.ingest.formats.bounds import check_expansion, check_objects
from towlab.ingest.formats.containers.attributes import (
    UNWRITTEN_INTEGERS,
    Attributes,
    attribute,
    with_limits_placed,
)
from towlab.ingest.formats.containers.library_faults import damaged, reading
from towlab.ingest.formats.containers.named_arrays import (
    Contents,
    Group,
    NamedArray,
    characters,
    to_record,
)
from towlab.ingest.formats.tabular.headings import tidy
from towlab.schemas.record import ReadOptions, Record

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_HEAP = b"GCOL\1\0\0\0"
_SCAN_BYTES = 2**23
_BOOKKEEPING = ("MATLAB_", "DIMENSION_", "REFERENCE_", "_Netcdf4", "CLASS", "H5PATH", "order")
_LISTS_OF_NUMBERS = ("missing_value", "valid_range")
_BARE_DIMENSION = "This is a netCDF dimension but not"
_TEXT_BYTES = 64
"""About what Python spends on each short text."""


def recognises(path: Path, head: bytes) -> bool:
    """The signature follows a user block of 0, 512, 1024, ... bytes."""
    return any(head.startswith(_SIGNATURE, at) for at in (0, *(512 << n for n in range(7))))


def read(path: Path, options: ReadOptions) -> Record:
    contents = Contents(path.stat().st_size)
    collect(path, contents)
    return to_record(
        contents, "Save each channel as a dataset of numbers in the file itself", options
    )


def collect(path: Path, contents: Contents) -> None:
    import h5py

    with reading("HDF5"), h5py.File(path, "r", locking=False) as file:
        if file.id.get_create_plist().get_sizes()[1] == 8:
            _check_heaps(path)
        _Walk(path, file, contents).group(file, ())


def _check_heaps(path: Path) -> None:
    """The HDF5 library loops for ever on a heap of texts whose entries do not advance."""
    with path.open("rb") as file:
        for start in _heap_starts(file):
            file.seek(start + len(_HEAP))
            at, end = start + 16, start + int.from_bytes(file.read(8), "little")
            while at + 16 <= end:
                file.seek(at)
                index, size = struct.unpack("<H6xQ", file.read(16))
                step = 16 + size + -size % 8 if index else size  # entry 0 is the free space
                if not 0 < step <= end - at:
                    raise damaged("HDF5", "a heap of texts is broken", f"byte {at}")
                at += step


def _heap_starts(file: BinaryIO) -> Iterator[int]:
    for offset in itertools.count(0, _SCAN_BYTES):
        file.seek(offset)
        block = file.read(_SCAN_BYTES + len(_HEAP) - 1)
        if not block:
            return
        yield from (offset + match.start() for match in re.finditer(_HEAP, block))


@dataclass(frozen=True)
class _Stored:
    """A dataset that is read when indexed."""

    path: Path
    name: str
    field: str | None = None
    transposed: bool = False

    def __getitem__(self, index: Any) -> Any:
        import h5py

        if self.transposed and index is not ...:
            index = index[::-1]
        with reading("HDF5", f'"{self.name}"'), h5py.File(self.path, "r", locking=False) as file:
            dataset = file[self.name]
            values = (dataset.fields(self.field) if self.field else dataset)[index]
        return values.T if self.transposed else values


class _Walk:
    def __init__(self, path: Path, file: Any, contents: Contents) -> None:
        self._path = path
        self._file = file
        self._contents = contents
        self._seen: set[Any] = {file["/"].id}
        self._objects = 0

    def group(self, node: Any, group: Group) -> None:
        import h5py

        self._contents.attributes[group] |= _attributes(node)
        for name in node:
            self._count(group)
            link = node.get(name, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                self._contents.leave_out(group, name, "a link to another file")
            elif isinstance(link, h5py.HardLink) and name not in ("#refs#", "#subsystem#"):
                self._node(node[name], group, _text(name))

    def _count(self, group: Group) -> None:
        self._objects += 1
        check_objects(self._objects, len(group))

    def _node(self, node: Any, group: Group, name: str) -> None:
        import h5py

        matlab_class = _text(node.attrs.get("MATLAB_class", b""))
        if "MATLAB_object_decode" in node.attrs or "MATLAB_sparse" in node.attrs:
            what = "sparse" if "MATLAB_sparse" in node.attrs else f"a MATLAB {matlab_class} object"
            self._contents.leave_out(group, name, what)
        elif isinstance(node, h5py.Group) and node.id not in self._seen:
            self._seen.add(node.id)
            self.group(node, (*group, name))
        elif isinstance(node, h5py.Dataset):
            if _text(node.attrs.get("NAME", b"")).startswith(_BARE_DIMENSION):
                return
            if node.is_virtual or node.external:
                self._contents.leave_out(group, name, "stored in other files")
            elif not node.size or "MATLAB_empty" in node.attrs:
                self._contents.leave_out(group, name, "empty")
            else:
                self._dataset(node, group, name, matlab_class)

    def _dataset(self, node: Any, group: Group, name: str, matlab_class: str) -> None:
        import h5py

        contents, kind = self._contents, node.dtype
        largest = max(node.size, math.prod(node.chunks or ())) * kind.itemsize
        check_expansion(largest, contents.file_bytes, f'"{name}"')
        if matlab_class == "char":
            contents.spend(_TEXT_BYTES * node.size, name)
            contents.attributes[group][name] = characters(np.atleast_2d(node[...].T))
        elif h5py.check_ref_dtype(kind) is h5py.Reference:
            self._cells(node, group, name, is_cell=bool(matlab_class))
        elif h5py.check_string_dtype(kind):
            contents.spend(node.size * (kind.itemsize + _TEXT_BYTES), name)
            contents.attributes[group][name] = _texts(node[...])
        elif kind.names and not matlab_class and kind.names != ("real", "imag"):
            self._fields(node, (*group, name))
        elif kind.kind in "biuf":
            shape = node.shape[::-1] if matlab_class else node.shape
            stored = _Stored(self._path, node.name, transposed=bool(matlab_class))
            own = with_limits_placed(_attributes(node), node.attrs, kind)
            if (fill := UNWRITTEN_INTEGERS.get(kind.str[1:])) and node.fillvalue == fill:
                own.setdefault("_FillValue", fill)
            contents.add(NamedArray(group, name, shape, stored, own))
        else:
            contents.leave_out(group, name, "not real numbers")

    def _fields(self, node: Any, group: Group) -> None:
        """A table stored as records."""
        contents = self._contents
        attributes = _attributes(node)
        units = attributes.get("units")
        contents.attributes[group] |= {k: v for k, v in attributes.items() if k != "units"}
        for index, field in enumerate(node.dtype.names):
            kind = node.dtype[field]
            if kind.kind in "biuf":
                has_unit = isinstance(units, list) and len(units) == len(node.dtype.names)
                own: Attributes = (
                    {"unit": units[index]} if has_unit and isinstance(units, list) else {}
                )
                stored = _Stored(self._path, node.name, field)
                contents.add(NamedArray(group, field, node.shape, stored, own))
            elif kind.kind == "S":
                contents.spend(node.size * (kind.itemsize + _TEXT_BYTES), field)
                contents.attributes[group][field] = _texts(node.fields(field)[...])
            else:
                contents.leave_out(group, field, "not real numbers")

    def _cells(self, node: Any, group: Group, name: str, is_cell: bool) -> None:
        """MATLAB keeps a cell array, or one field of an array of structures, as references."""
        check_objects(node.size)
        for index, reference in enumerate(np.ravel(node[...]), 1):
            self._count(group)
            if is_cell or not group:
                self._node(self._file[reference], (*group, name), str(index))
            elif node.id not in self._seen:
                self._seen.add(node.id)
                self._node(self._file[reference], (*group[:-1], f"{group[-1]}({index})"), name)
                self._seen.remove(node.id)
        self._contents.gather_cells(group, name, node.size)


def _attributes(node: Any) -> Attributes:
    attributes: Attributes = {}
    for key in node.attrs:
        if _text(key).startswith(_BOOKKEEPING):
            continue
        try:
            value = np.ravel(node.attrs[key])
        except (OSError, TypeError):  # a type that h5py cannot represent
            continue
        if value.dtype.kind in "biuf" and (value.size == 1 or key in _LISTS_OF_NUMBERS):
            attributes[_text(key)] = attribute(value)
        elif value.size and all(isinstance(item, str | bytes) for item in value):
            attributes[_text(key)] = _texts(value)
    return attributes


def _texts(values: Any) -> str | list[str]:
    texts = [_text(value) for value in np.ravel(values)]
    return texts[0] if len(texts) == 1 else texts


def _text(value: Any) -> str:
    raw = value if isinstance(value, bytes) else str(value).encode("utf-8", "surrogateescape")
    try:
        return tidy(raw[:2000].decode("utf-8"))
    except UnicodeDecodeError:
        return tidy(raw[:2000].decode("cp1252", errors="replace"))
