import os
import shutil
import sys
from pathlib import Path

import pytest

import hpcopt
from hpcopt.parallel import launcher
from tests.launching import execute, launch

NO_MPI = {"MPI4PY_LIBMPI": "/nonexistent/libmpi.so"}
SRUN = {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4"}


@pytest.mark.parametrize(
    ("env", "rank", "size"),
    [
        ({"SLURM_NTASKS": "64", "SLURM_PROCID": "0"}, 0, 1),  # a serial run inside sbatch
        (SRUN, 0, 4),
        (SRUN | {"SLURM_PTY_PORT": "1"}, 0, 1),  # a serial run in an interactive shell
        (SRUN | {"PMI_RANK": "9", "PMI_SIZE": "64"}, 9, 64),  # mpirun, whose daemons srun started
        ({"OMPI_COMM_WORLD_RANK": "2", "OMPI_COMM_WORLD_SIZE": "3"}, 2, 3),
        ({"PALS_RANKID": "5"}, 5, None),
    ],
)
def test_the_launcher_is_read_from_the_environment(monkeypatch, env, rank, size):
    monkeypatch.setattr(os, "environ", env)
    assert (launcher.detect().rank, launcher.detect().size) == (rank, size)


def test_with_no_mpi_library_it_runs_on_one_process_and_says_so(job):
    assert "no MPI library was found" in launch("run", job, env=os.environ | NO_MPI).succeeded().out
    launch("run", job, env=os.environ | NO_MPI | SRUN).refused("no MPI library")


def test_a_launcher_that_the_library_does_not_join_is_refused(job):
    launch("run", job, env=os.environ | SRUN).refused("do not match", "started 4 processes", "--mpi=pmi2")
    assert not Path("runs").exists()


def test_kernels_are_cached_even_if_the_package_and_the_home_folder_cannot_be_written(job, tmp_path):
    """A file where each cache folder would go stops root too, which permissions would not."""
    shutil.copytree(Path(hpcopt.__file__).parent, "hpcopt", ignore=shutil.ignore_patterns("__pycache__"))
    for package in Path("hpcopt").rglob("__init__.py"):
        package.with_name("__pycache__").touch()
    (tmp_path / "tmp").mkdir()
    env = {"PATH": os.environ["PATH"], "HOME": str(job), "TMPDIR": str(tmp_path / "tmp"), "NUMBA_DEBUG_CACHE": "1"}
    program = "from hpcopt.algorithms.binary import encode; encode.machine_code"
    assert f"saved to '{tmp_path}/tmp" in execute([sys.executable, "-c", program], env=env).succeeded().out
    assert "data loaded from" in execute([sys.executable, "-c", program], env=env).succeeded().out
