"""`hpcopt doctor`: tries, on the ranks that it is given, each thing that a run depends on."""

import contextlib
import platform
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np
from threadpoolctl import threadpool_info

import hpcopt
from hpcopt.cli import exits
from hpcopt.cli.text import aligned, say
from hpcopt.errors import InputError
from hpcopt.formats.quantities import byte_size
from hpcopt.parallel import launcher, machine
from hpcopt.parallel.connect import connect, library
from hpcopt.parallel.world import World
from hpcopt.storage import checkpoint
from hpcopt.storage.folder import RunFolder
from hpcopt.storage.hdf5 import DamagedError, Header

_TRIAL_S = 60
_TRIAL = "from hpcopt.parallel.connect import connect; w = connect(); w.close(); raise SystemExit(w.size != 2)"


def doctor_command() -> int:
    world = connect()
    faults: list[str] = []
    facts = {"hpcopt": f"{hpcopt.__version__}, Python {platform.python_version()} ({sys.executable})"}
    facts["MPI"] = library() or "none found, so runs use one process. Load an MPI module, or: pip install mpich"
    facts["Launcher"] = _launcher(faults)
    facts["Running on"] = world.description
    driver = "h5py's mpio driver" if checkpoint.parallel_driver() == "mpio" else "collective MPI-IO"
    facts["HDF5"] = f"{h5py.version.hdf5_version}, h5py {h5py.__version__}; ranks write through {driver}"
    facts["Checkpoint"] = _try_checkpoint(world, faults)
    facts["BLAS"] = _blas() if world.is_root else ""
    free = machine.free_shared_bytes()
    shared = "" if free is None else f", {byte_size(free)} free in /dev/shm"
    facts["This node"] = f"{machine.cores()} cores for this rank, {byte_size(machine.memory_bytes())} of memory{shared}"
    if world.is_root:
        say(aligned(facts))
        say("\n".join(f"Fault: {fault}" for fault in faults) or "All is well.")
    world.close()
    return exits.BAD_INPUT if faults else exits.FINISHED


def _launcher(faults: list[str]) -> str:
    """Outside a launcher, the mpirun on the path is tried on two ranks."""
    if name := launcher.detect().name:
        return f"{name}, which matches the library"
    program = shutil.which("mpirun") or shutil.which("mpiexec")
    if program is None or library() is None:
        return program or "there is no mpirun on the path"
    try:
        command = [program, "-n", "2", sys.executable, "-c", _TRIAL]
        trial = subprocess.run(command, capture_output=True, text=True, timeout=_TRIAL_S, stdin=subprocess.DEVNULL)
    except (OSError, subprocess.TimeoutExpired) as error:
        faults.append(f"{program} could not start 2 ranks: {error}")
        return program
    if trial.returncode == 0:
        return f"{program}, which matches the library"
    lines = [line for line in trial.stderr.splitlines() if line.strip("- ")]
    ours = [line.partition("InputError: ")[2] for line in lines if "InputError: " in line]
    own = Path(sys.executable).with_name("mpirun")
    hint = f"\nThis environment has its own, {own}: activate it." * (own.exists() and not own.samefile(program))
    faults.append(f"{program} could not start 2 ranks: {' '.join(ours[:1] or lines[:3])}{hint}")
    return program


def _try_checkpoint(world: World, faults: list[str]) -> str:
    """All ranks write one in the current folder, and the root reads it back."""

    def make_folder() -> Path:
        try:
            return Path(tempfile.mkdtemp(prefix=".hpcopt-doctor-", dir=".")).absolute()
        except OSError as error:
            raise InputError(f"the current folder cannot be written: {error.strerror}.") from None

    def read_back() -> None:
        try:
            checkpoint.read_islands(folder.checkpoint)
        except DamagedError as error:
            raise InputError(f"a checkpoint did not read back as it was written: {error}.") from None

    try:
        with contextlib.ExitStack() as cleanup:
            folder = RunFolder(world.on_root(make_folder))
            if world.is_root:
                cleanup.callback(shutil.rmtree, folder.path, ignore_errors=True)
            state = {"probe": np.full(10_000, world.rank + 1.0)}
            checkpoint.write_checkpoint(world, folder, Header({}, [], ""), {}, {world.rank: state})
            world.on_root(read_back)
    except InputError as error:
        faults.append(str(error))
        return "failed"
    return "written in the current folder by every rank, and read back"


def _blas() -> str:
    matrix = np.ones((512, 512), dtype=np.complex64)
    seconds = []
    for _ in range(3):
        start = time.perf_counter()
        matrix @ matrix
        seconds.append(time.perf_counter() - start)
    pools = [pool for pool in threadpool_info() if pool["user_api"] == "blas"]
    names = ", ".join(f"{p['internal_api']} {p['version']} {p.get('architecture', '')}".strip() for p in pools)
    return f"{names or 'not identified'}; {8 * 512**3 / min(seconds) / 1e9:.0f} GFLOP/s on one thread in complex64"
