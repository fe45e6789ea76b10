"""MATLAB's .mat files: versions 5 to 7 through SciPy, and 7.3, which is HDF5, through h5py."""

import io
import math
import struct
import warnings
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from hpcopt.arrays import Array
from hpcopt.errors import InputError, quote
from hpcopt.formats.scans.grids import block_of, check_size
from hpcopt.formats.scans.request import Block, Request
from hpcopt.formats.table import MAX_BYTES
from hpcopt.formats.text import read_bytes

_HEADER = 128
_VERSION_5, _VERSION_7_3 = (b"\x00\x01IM", b"\x01\x00MI"), (b"\x00\x02IM", b"\x02\x00MI")
# The codes of data types and of array classes in "MAT-File Format".
_MATRIX, _COMPRESSED, _NUMBER_TYPES = 14, 15, (1, 2, 3, 4, 5, 6, 7, 9, 12, 13)
_STRUCT, _NUMBER_CLASSES, _COMPLEX_FLAG = 2, range(6, 16), 0x800


def recognises(head: bytes) -> bool:
    return head[124:_HEADER] in (*_VERSION_5, *_VERSION_7_3)


def read(request: Request) -> list[Block]:
    return [block_of(request, read_arrays(request))]


def read_arrays(request: Request) -> dict[str, Array]:
    """The numeric arrays, and those of any struct that is not itself an array."""
    head = read_bytes(request.path, MAX_BYTES, _HEADER)
    try:
        return _version_5(request) if head[124:] in _VERSION_5 else _version_7_3(request)
    except InputError:
        raise
    except Exception as error:  # SciPy, zlib and h5py each have errors of their own
        raise request.error(f"the MAT-file is cut short or damaged ({quote(error)}). Save it again.") from None


def _version_5(request: Request) -> dict[str, Array]:
    """SciPy trusts a file's sizes and type codes, and crashes on wrong ones. So it is given only checked arrays."""
    from scipy.io import loadmat

    content = memoryview(read_bytes(request.path, MAX_BYTES))
    order = "<" if bytes(content[126:_HEADER]) == b"IM" else ">"
    arrays, size = dict[str, Array](), 0
    for count, (kind, body) in enumerate(_elements(content[_HEADER:], order), start=1):
        if kind == _COMPRESSED:
            unpacked = zlib.decompressobj().decompress(body, MAX_BYTES - size + 9)
            check_size(request, size + len(unpacked) - 8)
            kind, body = next(_elements(memoryview(unpacked), order))
        size += len(body)
        check_size(request, size, count)
        for name, parts in _numeric_arrays(body, order) if kind == _MATRIX else ():
            check_size(request, size, len(arrays) + 1)
            parts[2] = (1, memoryview(b"a"))
            matrix = b"".join(struct.pack(f"{order}II", k, len(p)) + p + bytes(-len(p) % 8) for k, p in parts)
            alone = bytes(content[:_HEADER]) + struct.pack(f"{order}II", _MATRIX, len(matrix)) + matrix
            with warnings.catch_warnings(action="ignore"):
                arrays[name] = loadmat(io.BytesIO(alone))["a"]
    return {name: array for name, array in arrays.items() if name}  # MATLAB's own workspace data have no name


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each data element's type and bytes."""
    at = 0
    while at < len(content):
        kind, size = struct.unpack_from(f"{order}II", content, at)
        if kind >> 16:  # up to four bytes share the tag
            yield kind & 0xFFFF, content[at + 4 : at + 4 + min(kind >> 16, 4)]
            at += 8
            continue
        if at + 8 + size > len(content):
            raise ValueError("an array declares more than it holds")
        yield kind, content[at + 8 : at + 8 + size]
        at += 8 + size + (-size % 8 if kind != _COMPRESSED else 0)


def _numeric_arrays(
    matrix: memoryview, order: str, name: str | None = None
) -> Iterator[tuple[str, list[tuple[int, memoryview]]]]:
    """The name and the elements of a numeric array, or of each one in a single struct. A field is given its `name`."""
    elements = _elements(matrix, order)
    parts = [part for _, part in zip(range(5), elements, strict=False)]
    flags = struct.unpack_from(f"{order}I", parts[0][1])[0] if parts else 0
    if flags & 0xFF in _NUMBER_CLASSES:
        whole = len(parts) == 4 + bool(flags & _COMPLEX_FLAG) and len(parts[0][1]) == 8
        if not whole or any(kind not in _NUMBER_TYPES for kind, _ in parts[3:]):
            raise ValueError("an array is not whole")
        yield name or bytes(parts[2][1]).decode("latin-1"), parts
    elif flags & 0xFF == _STRUCT and not name and (np.frombuffer(parts[1][1], f"{order}i4") == 1).all():
        width, labels = struct.unpack_from(f"{order}i", parts[3][1])[0], parts[4][1]
        for start, (_, body) in zip(range(0, len(labels), width), elements, strict=False):
            label = bytes(labels[start : start + width]).partition(b"\0")[0]
            yield from _numeric_arrays(body, order, (bytes(parts[2][1]) + b"." + label).decode("latin-1"))


def _version_7_3(request: Request) -> dict[str, Array]:
    import h5py

    def members(group: Any, prefix: str) -> Iterator[tuple[str, Any]]:
        check_size(request, 0, len(group))
        for key in group:
            # Links and external storage would lead to other files.
            if key.startswith("#") or not isinstance(group.get(key, getlink=True), h5py.HardLink):
                continue
            item = group[key]
            if isinstance(item, h5py.Group) and not prefix:
                yield from members(item, f"{key}.")
            elif isinstance(item, h5py.Dataset) and _holds_numbers(item):
                yield prefix + key, item

    with h5py.File(request.path, "r", locking=False) as file:
        datasets, size = {}, 0
        for name, item in members(file, ""):
            datasets[name] = item
            size += max(math.prod(item.shape), math.prod(item.chunks or ())) * item.dtype.itemsize
            check_size(request, size, len(datasets))
        arrays = {name: np.asarray(item[()]).T for name, item in datasets.items()}  # MATLAB's first axis is HDF5's last
    return {name: _joined(array) if array.dtype.names else array for name, array in arrays.items()}


def _holds_numbers(item: Any) -> bool:
    kind = item.dtype
    numeric = (
        all(kind[part].kind in "iuf" for part in kind.names) if kind.names == ("real", "imag") else kind.kind in "iufc"
    )
    other = _is_text(item) or {"MATLAB_empty", "MATLAB_object_decode"} & set(item.attrs)
    return numeric and not (other or item.is_virtual or item.external or item.shape is None)


def _is_text(item: Any) -> bool:
    """MATLAB's labels have a fixed length. Any other lies in a heap, where damage sends HDF5 into an endless loop."""
    if "MATLAB_class" not in item.attrs:
        return False
    label = item.attrs.get_id("MATLAB_class")
    if label.dtype.kind == "S" and label.shape in ((), (1,)):
        return bool(item.attrs["MATLAB_class"] == b"char")
    return bool(item.dtype == np.uint16)


def _joined(parts: Array) -> Array:
    values = parts["real"].astype(np.result_type(parts.dtype["real"], np.complex64))
    values.imag = parts["imag"]
    return values
