"""A costly operator is kept in the run folder, so that no later start assembles it again."""

from collections.abc import Callable

from hpcopt.arrays import NamedArrays
from hpcopt.errors import InputError
from hpcopt.job.identity import check_same_job
from hpcopt.job.load import Job
from hpcopt.storage import hdf5
from hpcopt.storage.folder import RunFolder
from hpcopt.storage.hdf5 import DamagedError, Header
from hpcopt.storage.operator import GROUP


def read_operator(folder: RunFolder, job: Job, header: Header, warn: Callable[[str], None]) -> NamedArrays:
    """On the root. A file that is damaged, or of another problem, is set aside."""
    if not folder.operator.exists():
        return {}
    try:
        with hdf5.reading(folder.operator) as file:
            old = hdf5.read_header(file)
            check_same_job(
                folder.path, old, Header({"problem": header.job["problem"]}, header.given, header.digest), job
            )
            return hdf5.read_group(file, GROUP)
    except DamagedError as error:
        fault, label = f"is damaged ({error})", "damaged"
    except InputError:
        fault, label = "is not of this problem", "set-aside"
    warn(f"{folder.operator} {fault}, and was moved to {folder.set_aside([folder.operator], label)}.")
    return {}
