"""Several hosts, another MPI, another HDF5 driver, and the limits that sites set."""

import shlex
import subprocess
from pathlib import Path

import pytest

from tests.launching import ROOT, bits, command, contents, execute, launch, result, settings, timing

pytestmark = pytest.mark.cluster
OPEN_MPI = ROOT / ".venv-openmpi/bin"
HORN = ["run", "horn", *settings("stop.evaluations=8000", "problem.farfield_step_deg=10", "checkpoint.every=0.1 s")]


def after_mounting(mounts, words):
    return execute(["unshare", "--mount", "sh", "-c", f"{mounts} && exec {shlex.join(words)}"])


@pytest.mark.parametrize(("ranks", "islands"), [(5, 6), (4, 1)])
def test_two_hosts_give_the_bits_of_one_process(cli, ranks, islands):
    words = [*HORN, *settings(f"search.islands={islands}")]
    stopped = command(*words, "--out=out", *settings("stop.wall_time=1 ms"), ranks=ranks)
    assert execute([ROOT / "scripts/with-two-hosts", *stopped]).code == 75
    execute([ROOT / "scripts/with-two-hosts", *command(*words, "--out=out", ranks=ranks)]).succeeded()
    cli(*words, "--out=alone").succeeded()
    assert [start["nodes"] for start in timing("out")] == [2, 2]
    assert bits("out") == bits("alone")


def test_the_mpio_driver_and_mpi_io_resume_each_others_checkpoints(job, cli):
    def with_mpio(*words):
        return execute([OPEN_MPI / "mpirun", "-n", 3, OPEN_MPI / "python", "-m", "hpcopt", *words])

    def budget(evaluations, out="out"):
        return ["run", job, f"--out={out}", *settings("search.polish=false", f"stop.evaluations={evaluations}")]

    assert "mpio driver" in with_mpio("doctor").succeeded().out
    assert "collective MPI-IO" in launch("doctor", ranks=2).succeeded().out
    with_mpio(*budget(1000)).succeeded()
    assert "Resuming" in launch(*budget(2000), ranks=2).succeeded().out
    assert "Resuming" in with_mpio(*budget(3000)).succeeded().out
    launch(*budget(3000, "straight"), ranks=2).succeeded()
    assert bits("out") == bits("straight")
    subprocess.run(["h5diff", "out/checkpoint.h5", "straight/checkpoint.h5", "/islands"], check=True)


def test_the_mpirun_of_another_mpi_is_refused_once(job):
    execute([OPEN_MPI / "mpirun", "-n", 3, *command("run", job)]).refused("do not match", "Open MPI's mpirun")
    assert not Path("runs").exists()


def test_16_ranks_run_in_dockers_64_mb_of_shared_memory():
    words = command(*HORN, "--out=out", ranks=16)
    after_mounting("mount -t tmpfs -o size=64m tmpfs /dev/shm", words).succeeded()
    assert result("out")["metrics"]["farfield_error_db"] < -60


def test_a_disk_that_really_fills_keeps_the_last_checkpoint(job, cli):
    cli("run", job, "--out=before", *settings("stop.evaluations=1000")).succeeded()
    Path("disk").mkdir()
    room = sum(map(len, contents("before").values())) + 100_000
    run = shlex.join(command("run", job, "--out=disk", ranks=2))
    words = ["sh", "-c", f"cp before/* disk && {run}; code=$?; cp -r disk after; exit $code"]
    after_mounting(f"mount -t tmpfs -o size={room} tmpfs disk", words).refused("No space left on device")
    assert contents("after") == contents("before")


def test_a_read_only_folder_is_refused_before_the_work(job, cli):
    cli("run", job, "--out=out").succeeded()
    words = command("run", job, "--out=out", ranks=2)
    after_mounting("mount --bind -o ro out out", words).refused("cannot be written: Read-only file system")
