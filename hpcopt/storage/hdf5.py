"""What the checkpoint and the result have in common: a header, and groups of arrays with checksums."""

import contextlib
import functools
import json
import platform
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpcopt import __version__
from hpcopt.arrays import NamedArrays
from hpcopt.errors import InputError

FORMAT = 1
# HDF5 1.8's structures carry checksums of their own, and any h5dump still in use reads them.
LIBRARY_VERSIONS = ("v108", "v108")
METADATA_BYTES = 2**18  # at most, beside the arrays


class DamagedError(Exception):
    """A file cannot be read, or does not hold what was written."""


@dataclass(frozen=True)
class Header:
    """Which job a file belongs to."""

    job: dict[str, Any]  # resolved: defaults filled in, quantities in SI units
    given: list[str]  # the dotted keys that the user set; the others are defaults
    digest: str  # of the input data


def checksum(arrays: NamedArrays) -> int:
    """CRC-32 of each array's name, type, shape and bytes, in the order of their names."""
    crc = 0
    for name in sorted(arrays):
        array = np.asarray(arrays[name], order="C")
        crc = zlib.crc32(f"{name} {array.dtype.str} {list(array.shape)}".encode(), crc)
        crc = zlib.crc32(array.reshape(-1).view(np.uint8).data, crc)
    return crc


@functools.cache
def _versions() -> dict[str, str]:
    versions = {"hpcopt": __version__, "python": platform.python_version(), "hdf5": h5py.version.hdf5_version}
    for package in ("numpy", "scipy", "numba", "h5py", "mpi4py"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def write_header(file: h5py.File, header: Header) -> None:
    file.attrs["format"] = FORMAT
    # Strings of fixed length stay inside the checksummed structures; those of variable length would not.
    for name, value in {"job": header.job, "given": header.given, "versions": _versions()}.items():
        file.attrs[name] = np.bytes_(json.dumps(value))
    file.attrs["digest"] = np.bytes_(header.digest)


def read_header(file: h5py.File) -> Header:
    return Header(json.loads(file.attrs["job"]), json.loads(file.attrs["given"]), file.attrs["digest"].decode())


def write_group(file: h5py.File, name: str, arrays: NamedArrays) -> None:
    group = file.create_group(name)
    group.attrs["checksum"] = np.uint32(checksum(arrays))
    for key, array in arrays.items():
        group.create_dataset(key, data=array)


def read_group(file: h5py.File, name: str) -> NamedArrays:
    arrays = {key: np.asarray(dataset[()]) for key, dataset in file[name].items()}
    if checksum(arrays) != file[name].attrs["checksum"]:
        raise DamagedError(f"/{name} fails its checksum")
    return arrays


@contextlib.contextmanager
def reading(path: Path) -> Iterator[h5py.File]:
    """Open a file of a format that this version knows. Whatever then goes wrong in reading it is a DamagedError."""
    try:
        # HDF5's own locking fails on some NFS mounts, and a file is never changed once it has its name.
        with h5py.File(path, "r", locking=False) as file:
            if file.attrs["format"] > FORMAT:
                raise InputError(
                    f"{path}: it has format {file.attrs['format']}, from a newer hpcopt; this one reads up to format "
                    f"{FORMAT}. Upgrade hpcopt, or choose another --out."
                )
            yield file
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"{path}: cannot be read: Permission denied.") from None
    except (OSError, KeyError, ValueError, RuntimeError, TypeError, IndexError, AttributeError) as error:
        raise DamagedError(str(error).strip("'\"").splitlines()[0]) from None
