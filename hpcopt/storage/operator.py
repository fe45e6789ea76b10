"""operator.h5."""

import h5py

from hpcopt.arrays import NamedArrays
from hpcopt.storage import atomic, hdf5
from hpcopt.storage.folder import RunFolder

GROUP = "operator"


def write_operator(folder: RunFolder, header: hdf5.Header, arrays: NamedArrays) -> None:
    partial = atomic.aside(folder.operator)
    with atomic.writing(folder.operator, partial):
        atomic.claim_room(partial, hdf5.METADATA_BYTES + sum(array.nbytes for array in arrays.values()))
        with h5py.File(partial, "w", libver=hdf5.LIBRARY_VERSIONS, locking=False) as file:
            hdf5.write_header(file, header)
            hdf5.write_group(file, GROUP, arrays)
        atomic.flush(partial)
        partial.replace(folder.operator)
