"""The checkpoint: one ordinary HDF5 file, which all ranks write at once.

The root lays the file out, with room for every island. The ranks then fill in their own islands, through h5py's `mpio`
driver where it has one, and else by collective MPI-IO at the datasets' offsets. The file is the same either way.
"""

import contextlib
import math
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from hpcopt.arrays import Array, NamedArrays
from hpcopt.errors import InputError
from hpcopt.parallel.world import World
from hpcopt.storage import atomic, hdf5
from hpcopt.storage.folder import RunFolder
from hpcopt.storage.hdf5 import DamagedError, Header

_ABSENT = -1


@dataclass(frozen=True)
class _Contents:
    """What the root must know of one island to make room for it."""

    arrays: dict[str, tuple[str, tuple[int, ...]]]  # type and shape
    checksum: int


@dataclass(frozen=True)
class _Place:
    """Where the arrays of one name go, in a flat dataset that holds them island after island."""

    offset: int  # of the dataset, in bytes
    starts: Array  # of each island, in elements


def parallel_driver() -> str:
    """How ranks write: "mpio" or "mpi-io". HPCOPT_HDF5=mpi-io turns the first off."""
    return "mpio" if h5py.get_config().mpi and os.environ.get("HPCOPT_HDF5") != "mpi-io" else "mpi-io"


def write_checkpoint(
    world: World, folder: RunFolder, header: Header, groups: dict[str, NamedArrays], islands: dict[int, NamedArrays]
) -> None:
    """Collective. `groups` counts on the root only; `islands` are this rank's, and are consecutive."""
    mine = {
        index: _Contents({name: (a.dtype.str, a.shape) for name, a in state.items()}, hdf5.checksum(state))
        for index, state in islands.items()
    }
    contents = {index: island for part in world.gather(mine) for index, island in part.items()}

    def lay_out() -> tuple[Path, dict[str, _Place]]:
        partial = atomic.aside(folder.checkpoint).absolute()
        with atomic.writing(folder.checkpoint, partial):
            return partial, _lay_out(partial, header, groups, [contents[index] for index in range(len(contents))])

    partial, places = world.on_root(lay_out)
    failure = ""
    try:
        with atomic.writing(folder.checkpoint):
            _write_islands(world, partial, places, islands)
    except InputError as error:
        failure = str(error)
    failures = world.gather(failure)

    def commit() -> None:
        if any(failures):
            with contextlib.suppress(OSError):
                partial.unlink()
            raise InputError(next(filter(None, failures)))
        with atomic.writing(folder.checkpoint, partial):
            atomic.flush(partial)
            folder.install_checkpoint(partial)

    world.on_root(commit)


def read_islands(path: Path, indices: Iterable[int] | None = None) -> dict[int, NamedArrays]:
    """The state of those islands, which are consecutive, or of all. Raises DamagedError."""
    with hdf5.reading(path) as file:
        checksums = file["islands"]["checksum"][()]
        states: dict[int, NamedArrays] = {i: {} for i in (range(len(checksums)) if indices is None else indices)}
        for name, group in file["islands/arrays"].items() if states else ():
            shapes = group["shape"][()]
            starts = _starts(shapes)
            first = starts[min(states)]
            data = group["data"][first : starts[max(states) + 1]]
            for index, state in states.items():
                if shapes[index, 0] != _ABSENT:
                    state[name] = data[starts[index] - first : starts[index + 1] - first].reshape(shapes[index])
        for index, state in states.items():
            if hdf5.checksum(state) != checksums[index]:
                raise DamagedError(f"island {index} fails its checksum")
        return states


def _starts(shapes: Array) -> Array:
    return np.concatenate([[0], np.cumsum(np.where(shapes[:, 0] == _ABSENT, 0, shapes.prod(axis=1)))])


def _lay_out(path: Path, header: Header, groups: dict[str, NamedArrays], islands: list[_Contents]) -> dict[str, _Place]:
    kinds = {name: (dtype, len(shape)) for island in islands for name, (dtype, shape) in island.arrays.items()}
    size = hdf5.METADATA_BYTES + sum(array.nbytes for group in groups.values() for array in group.values())
    size += sum(np.dtype(dtype).itemsize * math.prod(shape) + 32 for i in islands for dtype, shape in i.arrays.values())
    places = {}
    # A full disk should show as a plain error on one rank, and not deep inside HDF5 or a collective write. So the room
    # is claimed before HDF5 starts, and again after it, since it empties the file and leaves holes for the islands.
    atomic.claim_room(path, size)
    with h5py.File(path, "w", libver=hdf5.LIBRARY_VERSIONS, locking=False) as file:
        hdf5.write_header(file, header)
        for name, arrays in groups.items():
            hdf5.write_group(file, name, arrays)
        file["islands/checksum"] = np.array([island.checksum for island in islands], dtype=np.uint32)
        for name, (dtype, dimensions) in sorted(kinds.items()):
            shapes = np.array([i.arrays[name][1] if name in i.arrays else [_ABSENT] * dimensions for i in islands])
            starts = _starts(shapes)
            group = file.create_group(f"islands/arrays/{name}")
            group["shape"] = shapes
            places[name] = _Place(_reserve(group, dtype, int(starts[-1])), starts)
    atomic.claim_room(path, path.stat().st_size)
    return places


def _reserve(group: h5py.Group, dtype: str, length: int) -> int:
    """The offset of a new contiguous dataset that has its room at once, and is not filled."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    properties.set_alloc_time(h5py.h5d.ALLOC_TIME_EARLY)
    properties.set_fill_time(h5py.h5d.FILL_TIME_NEVER)
    properties.set_obj_track_times(False)
    kind, space = h5py.h5t.py_create(np.dtype(dtype)), h5py.h5s.create_simple((length,))
    return h5py.h5d.create(group.id, b"data", kind, space, properties).get_offset() or 0  # an empty one has none


def _write_islands(world: World, path: Path, places: dict[str, _Place], islands: dict[int, NamedArrays]) -> None:
    slabs = {
        name: (int(place.starts[min(islands)]), np.concatenate(parts, axis=None))
        for name, place in places.items()
        if (parts := [islands[index][name] for index in sorted(islands) if name in islands[index]])
    }
    if world.size > 1 and parallel_driver() == "mpio":
        # ROMIO takes whatever precedes a colon in a path for the name of a file system.
        with (
            contextlib.chdir(path.parent),
            h5py.File(path.name, "r+", driver="mpio", comm=world.communicator, libver=hdf5.LIBRARY_VERSIONS) as file,
        ):
            datasets = {name: file[f"islands/arrays/{name}/data"] for name in places}
            for name, (start, slab) in slabs.items():
                datasets[name][start : start + len(slab)] = slab
    else:
        pieces = [
            (places[name].offset + start * slab.itemsize, slab.tobytes()) for name, (start, slab) in slabs.items()
        ]
        world.write_into(path, pieces)
