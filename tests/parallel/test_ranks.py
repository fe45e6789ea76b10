"""Under a real mpirun."""

import os
import re
import sys
from pathlib import Path

import h5py
import pytest

from tests.launching import bits, contents, execute, launch, result, settings, slow, timing

pytestmark = pytest.mark.mpi


@pytest.fixture
def alone(job, cli):
    """The bits of the job on one process."""

    def run(*words):
        cli("run", job, "--out=alone", *words).succeeded()
        return bits("alone")

    return run


@pytest.mark.parametrize("ranks", [3, *slow((1,), (2,), (6,))])
def test_six_islands_give_the_same_bits_on_any_ranks(job, alone, ranks):
    launch("run", job, "--out=out", ranks=ranks).succeeded()
    assert timing("out")[0]["ranks"] == ranks
    assert bits("out") == alone()


@pytest.mark.slow
def test_so_does_the_horn_whose_operator_is_shared_and_whose_basis_is_stored(cli):
    words = settings("search.islands=6", "stop.evaluations=8000", "problem.farfield_step_deg=10")
    launch("run", "horn", "--out=out", *words, *settings("stop.wall_time=1 ms"), ranks=2)
    assert result("out")["status"] == "interrupted"
    launch("run", "horn", "--out=out", *words, ranks=3).succeeded()
    cli("run", "horn", "--out=alone", *words).succeeded()
    assert bits("out") == bits("alone")


@pytest.mark.parametrize(
    "assignments",
    [
        ["migration.topology=torus", "problem.fit=f3", "search.algorithms=[real-micro-ga, ga]"],
        ["migration.topology=random", "problem.coordinates=amplitude-phase", "problem.fit=", "search.method=islands"],
        ["migration.topology=full", "migration.size=5000", "stop.evaluations=2500"],  # megabytes of migrants
    ],
)
@pytest.mark.slow
def test_so_do_the_other_topologies_and_fits(job, alone, assignments):
    launch("run", job, "--out=a:b c", *settings(*assignments), ranks=4).succeeded()
    assert bits("a:b c") == alone(*settings(*assignments))


def test_spare_ranks_share_the_evaluations_and_change_no_bit(job, alone):
    count = """
import atexit, pathlib
from hpcopt.problems.nearfield.problem import NearField
blocks, evaluate = [], NearField.evaluate_block
NearField.evaluate_block = lambda *arguments: (blocks.append(1), evaluate(*arguments))[1]
atexit.register(lambda: pathlib.Path(f"blocks-{rank}").write_text(str(len(blocks))))
"""
    launch("run", job, "--out=out", *settings("search.islands=2"), ranks=5, patch=count).succeeded()
    assert all(int(Path(f"blocks-{rank}").read_text()) > 50 for rank in range(5))
    assert bits("out") == alone(*settings("search.islands=2"))


@pytest.mark.slow
def test_the_island_count_follows_the_ranks_at_the_first_start_only(job):
    launch("run", job, "--out=out", *settings("search.islands=", "stop.evaluations=2000"), ranks=5).succeeded()
    assert "5 islands" in launch("run", job, "--out=out", *settings("search.islands="), ranks=2).succeeded().out


@pytest.mark.slow
def test_a_direct_solve_is_the_same_on_several_ranks(job, cli):
    launch("run", job, "--out=out", *settings("problem.fit="), ranks=3).succeeded()
    cli("run", job, "--out=alone", *settings("problem.fit=")).succeeded()
    assert result("out")["x"] == pytest.approx(result("alone")["x"], rel=1e-8)


def test_a_matrix_is_built_by_all_ranks_and_held_once_a_node():
    program = """
import ctypes
import numpy as np
from hpcopt.parallel.connect import connect
world = connect()
matrix = world.build((10, 4), np.float64, 2, lambda rows: np.full((rows.stop - rows.start, 4), world.rank))
assert set(matrix[:, 0]) == {0, 1, 2} and not matrix.flags.writeable
world.barrier()
if world.rank == 2:
    ctypes.c_double.from_address(matrix.ctypes.data).value = 99
world.barrier()
assert matrix[0, 0] == 99
world.close()
"""
    execute(["mpirun", "-n", "3", sys.executable, "-c", program]).succeeded()


@pytest.mark.slow
def test_with_no_room_to_share_each_rank_takes_a_copy(job, alone):
    patch = "import hpcopt.parallel.node_memory as m; m._MPI_OWN_BYTES = 10**15"
    launch("run", job, "--out=out", ranks=3, patch=patch).succeeded()
    assert bits("out") == alone()


def test_each_rank_searches_with_one_blas_thread(job):
    patch = """
import os, threadpoolctl
from hpcopt.islands.island import Island
tell = Island.tell
def checked(self, *arguments):
    if not self.evaluations:
        assert {pool["num_threads"] for pool in threadpoolctl.threadpool_info() if pool["user_api"] == "blas"} == {1}
    tell(self, *arguments)
Island.tell = checked
"""
    launch("run", job, ranks=2, patch=patch, env=os.environ | {"OPENBLAS_NUM_THREADS": "8"}).succeeded()


@pytest.mark.slow
def test_kernels_are_compiled_by_one_rank_only(job, tmp_path):
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_DEBUG_CACHE": "1"}
    saved = re.findall(r"data saved to '([^']*)'", launch("run", job, ranks=3, env=env).succeeded().out)
    assert len(saved) == len(set(saved)) > 5


@pytest.mark.slow
def test_the_bytes_that_a_rank_sends_on_a_ring_do_not_grow_with_the_ranks(job):
    per_epoch = []
    for ranks in (2, 6):
        words = settings(f"search.islands={ranks}", f"stop.evaluations={3200 * ranks}", "search.polish=false")
        launch("run", job, f"--out={ranks}", *words, ranks=ranks).succeeded()
        start = timing(str(ranks))[0]
        per_epoch.append(start["most_bytes_sent"] / start["epochs"])
    assert per_epoch[1] == pytest.approx(per_epoch[0], rel=0.15)


def test_damage_to_one_ranks_island_sends_all_back_to_the_predecessor(job, cli, alone):
    for evaluations in (1000, 2000):
        cli("run", job, "--out=out", *settings("search.polish=false", f"stop.evaluations={evaluations}")).succeeded()
    with h5py.File("out/checkpoint.h5", "r+") as file:
        file["islands/arrays/best_x/data"][-1] = 0
    assert launch("run", job, "--out=out", ranks=3).succeeded().out.count("island 5 fails its checksum") == 1
    assert bits("out") == alone()


def test_a_write_that_fails_on_one_rank_leaves_the_last_checkpoint(job, cli):
    cli("run", job, "--out=out", *settings("stop.evaluations=1000")).succeeded()
    before = contents("out")
    patch = """
from hpcopt.storage import checkpoint
write = checkpoint._write_islands
def failing(*arguments):
    write(*arguments)
    if rank == 2:
        raise OSError(122, "")
checkpoint._write_islands = failing
"""
    launch("run", job, "--out=out", ranks=3, patch=patch).refused("Disk quota exceeded")
    assert contents("out") == before


@pytest.mark.parametrize(
    "words", [["run", "horn", "--set=stop.evalutions=1"], ["run", "horn", "--typo"], ["check", "nope"]]
)
def test_bad_input_is_reported_once(words):
    launch(*words, ranks=3).refused()


@pytest.mark.parametrize(
    ("fault", "code", "shown"),
    [
        ("rank == 2 and 1 / 0", 70, "ZeroDivisionError"),
        *slow(
            ("rank == 1 and sys.exit(0)", 70, "SystemExit"),
            ("1 / 0", 70, "ZeroDivisionError"),
            ("rank == 1 and hpcopt.space.Space([1], [0])", 2, "Variable 1"),
        ),
    ],
)
def test_a_fault_on_any_rank_ends_them_all_and_is_shown(job, fault, code, shown):
    patch = f"import hpcopt.islands.island\nhpcopt.islands.island.Island.end_epoch = lambda *_: {fault}"
    finished = launch("run", job, ranks=3, patch=patch)
    assert finished.code == code
    assert shown in finished.err
    assert finished.err.count("hpcopt: error:") == 1


def test_doctor_tries_the_launcher_and_a_parallel_write():
    assert "which matches the library" in launch("doctor").succeeded().out
    out = launch("doctor", ranks=3).succeeded().out
    assert out.count("All is well") == 1
    assert "3 ranks" in out
    assert ("mpio" in out) == h5py.get_config().mpi
    assert not os.listdir()
