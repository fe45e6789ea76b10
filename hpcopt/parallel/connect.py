"""Chooses between MPI and one process, and refuses a launcher that does not match the MPI library."""

import functools
import os

from hpcopt.errors import InputError
from hpcopt.parallel import launcher, machine
from hpcopt.parallel.world import World

# Docker gives /dev/shm 64 MB, in which MPICH's default queues for 16 ranks do not fit.
_SMALL_SHM_BYTES = 2**30
_SMALL_SHM_SETTINGS = {"UCX_TLS": "self,sysv,tcp", "MPIR_CVAR_CH4_SHM_POSIX_IQUEUE_NUM_CELLS": "16"}


def library() -> str | None:
    """The name and version of the MPI library that mpi4py loads, if there is one. Does not start MPI."""
    try:
        import mpi4py

        mpi4py.rc.initialize = False
        mpi4py.rc.finalize = True
        from mpi4py import MPI
    except (ImportError, RuntimeError, OSError):
        return None
    name, version = MPI.get_vendor()
    return f"{name} {'.'.join(map(str, version))}"


def connect() -> World:
    """MPI is started only under a launcher: a lone process has no use for it, and some sites forbid it."""
    launch = launcher.detect()
    if launch.size == 1:
        return World("1 process" if library() else "1 process (no MPI library was found)")
    return _join(launch)


@functools.cache
def _join(launch: launcher.Launch) -> World:
    free = machine.free_shared_bytes()
    if free is not None and free < _SMALL_SHM_BYTES:
        os.environ.update({name: os.environ.get(name, value) for name, value in _SMALL_SHM_SETTINGS.items()})
    found = library()
    if found is None:
        raise InputError(
            f"Started by {launch.name}, but there is no MPI library to join the processes. "
            "Load your site's MPI module, or run: pip install mpich"
        )
    from mpi4py import MPI

    size = 1
    if not _cannot_speak_pmix(found, MPI.Get_library_version()):
        if not MPI.Is_initialized():
            MPI.Init_thread(MPI.THREAD_FUNNELED)
        size = MPI.COMM_WORLD.size
    if size != launch.size and (launch.size or size <= launch.rank):
        raise InputError(
            f"The launcher and the MPI library do not match: {launch.name} started {launch.size or 'several'} "
            f"processes, which {found} cannot join. Use the mpirun that belongs to {found}; "
            "with srun, add --mpi=pmi2 for MPICH or --mpi=pmix for Open MPI."
        )
    if size == 1:
        return World()
    from hpcopt.parallel.mpi import MpiWorld

    return MpiWorld()


def _cannot_speak_pmix(name: str, build: str) -> bool:
    """Under a PMIx launcher, an MPICH that was built without it would abort in MPI_Init, once a process."""
    pmix_only = "PMIX_RANK" in os.environ and "PMI_RANK" not in os.environ
    return pmix_only and name.startswith("MPICH") and "configure" in build and "pmix" not in build.lower()
