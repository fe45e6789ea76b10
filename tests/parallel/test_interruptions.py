"""Signals and kills, sent to real processes."""

import signal
import sys
from pathlib import Path

import pytest

from hpcopt.parallel.connect import library
from hpcopt.storage.checkpoint import read_islands
from tests.launching import ROOT, bits, command, execute, finish, launch, result, settings, slow, started, wait_for

pytestmark = pytest.mark.mpi

# One epoch that would last for days, so whatever stops it has done so in mid-epoch.
ENDLESS = settings("migration.interval=1e12", "stop.evaluations=1e13", "checkpoint.every=50 ms", "search.polish=false")


def assert_resumes_to_the_same_bits(job, cli, ranks):
    assert result("out")["status"] == "interrupted"
    assert Path("out/farfield.csv").exists()
    # Islands may have drifted apart, and a budget is shared out evenly, so it must cover the furthest of them.
    furthest = max(int(state["counts"][0]) for state in read_islands(Path("out/checkpoint.h5")).values())
    words = [*ENDLESS, *settings(f"stop.evaluations={6 * furthest + 1000}")]
    launch("run", job, "--out=out", *words, ranks=ranks).succeeded()
    cli("run", job, "--out=straight", *words).succeeded()
    assert bits("out") == bits("straight")


@pytest.mark.parametrize(
    ("name", "ranks"), [("USR1", 3), ("INT", None), *slow(("TERM", 2), ("INT", 2), ("TERM", None))]
)
def test_a_signal_stops_the_run_in_mid_epoch_with_75(job, cli, name, ranks):
    if ranks and name != "USR1" and library().startswith("Open MPI"):
        pytest.skip("Open MPI's mpirun kills its ranks on TERM and INT")
    with started(command("run", job, "--out=out", *ENDLESS, ranks=ranks)) as process:
        wait_for(Path("out/checkpoint.h5").exists)
        for _ in range(2 if name == "TERM" and not ranks else 1):
            process.send_signal(signal.Signals[f"SIG{name}"])
        finished = finish(process)
    assert finished.code == 75, finished.out + finished.err
    assert_resumes_to_the_same_bits(job, cli, 2 if ranks != 2 else 3)


def test_a_signal_that_reaches_one_spare_rank_stops_them_all(job):
    patch = """
import signal
from hpcopt.problems.nearfield.problem import NearField
evaluate = NearField.evaluate_block
NearField.evaluate_block = lambda *a: (rank == 1 and signal.raise_signal(signal.SIGUSR1), evaluate(*a))[1]
"""
    assert launch("run", job, "--out=out", *ENDLESS, *settings("search.islands=1"), ranks=2, patch=patch).code == 75
    assert result("out")["stopped_by"] == "signal"


@pytest.mark.parametrize(("grace", "saved"), [(10, True), (-1, False)])
def test_a_signal_during_the_set_up_finishes_it_if_that_is_quick_and_else_gives_it_up(job, grace, saved):
    patch = f"""
import signal
from hpcopt.job import run
run._SETUP_GRACE_S = {grace}
compile_kernels = run.compile_kernels
run.compile_kernels = lambda: (rank == 1 and signal.raise_signal(signal.SIGTERM), compile_kernels())
"""
    assert launch("run", job, "--out=out", *ENDLESS, ranks=2, patch=patch).code == 75
    assert Path("out/checkpoint.h5").exists() == saved


def test_a_second_run_on_a_live_folder_is_refused_but_a_killed_one_blocks_nothing(job, cli):
    with started(command("run", job, "--out=out", *ENDLESS)) as process:
        wait_for(Path("out/checkpoint.h5").exists)
        cli("run", job, "--out=out", "--fresh", *ENDLESS).refused("another run is using", f"process {process.pid}")
    again = cli("run", job, "--out=out", *ENDLESS, *settings("stop.wall_time=1 ms"))
    assert again.code == 75
    assert "Resuming" in again.out


@pytest.mark.skipif(sys.platform != "linux", reason="the soak finds its ranks through /proc")
@pytest.mark.slow
def test_a_short_soak(job):
    out = execute([sys.executable, ROOT / "scripts/soak.py", job, "--kills=4", "--evaluations=100000"]).succeeded().out
    assert "4 kills" in out
    assert "No run was lost or altered" in out
