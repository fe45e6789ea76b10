"""NumPy's .npz archives. Nothing in them is ever unpickled."""

import math
import warnings
import zipfile
from typing import IO

import numpy as np

from hpcopt.arrays import Array
from hpcopt.errors import InputError, quote
from hpcopt.formats.scans.grids import block_of, check_size
from hpcopt.formats.scans.request import Block, Request


def recognises(head: bytes) -> bool:
    """A zip archive whose first member is an array; a workbook is a zip archive too."""
    name = head[30 : 30 + int.from_bytes(head[26:28], "little")]
    return head.startswith(b"PK\x03\x04") and name.endswith(b".npy")


def read(request: Request) -> list[Block]:
    return [block_of(request, read_arrays(request))]


def read_arrays(request: Request) -> dict[str, Array]:
    """Those of numbers."""
    arrays = {}
    try:
        with zipfile.ZipFile(request.path) as archive:
            members = archive.infolist()
            check_size(request, sum(member.file_size for member in members), len(members))
            for member in members:
                # Of the other methods, zipfile unpacks without a bound.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise request.error("it is not packed as NumPy packs it. Save it with numpy.savez.")
                if member.filename.endswith(".npy"):
                    with archive.open(member) as file:
                        arrays[member.filename.removesuffix(".npy")] = read_numbers(file, member.file_size)
    except InputError:
        raise
    except Exception as error:  # zipfile, zlib and NumPy's header parser each have errors of their own
        raise request.error(f"the archive is cut short or damaged ({quote(error)}). Save it again.") from None
    return {name: array for name, array in arrays.items() if array is not None}


def read_numbers(file: IO[bytes], size: int) -> Array | None:
    """One .npy file. None for text and for Python objects."""
    npy = np.lib.format
    read_header = npy.read_array_header_1_0 if npy.read_magic(file) == (1, 0) else npy.read_array_header_2_0
    with warnings.catch_warnings(action="ignore"):  # NumPy has Python parse the header, and both remark on an odd one
        shape, fortran, dtype = read_header(file)
    if dtype.kind not in "iufc":
        return None
    needed = math.prod(shape) * dtype.itemsize
    if not 0 <= needed <= size:
        raise ValueError("an array declares more than it holds")
    return np.frombuffer(file.read(needed), dtype).reshape(shape, order="F" if fortran else "C")
