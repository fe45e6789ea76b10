"""The scripts in jobs/, under a real SLURM."""

from pathlib import Path

import pytest

from tests.launching import ROOT, bits, execute, finish, result, settings, started, timing, wait_for

pytestmark = pytest.mark.cluster
WITH_SLURM, JOBS = ROOT / "scripts/with-slurm", ROOT / "jobs"


def test_one_node_an_array_of_seeds_and_a_wrong_mpi_plugin(job, cli):
    script = f"""
        sbatch --wait --ntasks=3 {JOBS}/one-node.sbatch {job} --out 'one node' || exit
        sbatch --wait --ntasks=2 --array=3-4 {JOBS}/seeds.sbatch {job} || exit
        SLURM_MPI_TYPE=none sbatch --wait --ntasks=2 --output=wrong.log {JOBS}/one-node.sbatch {job} --out wrong
        exit 0
    """
    execute([WITH_SLURM, "bash", "-c", script]).succeeded()
    cli("run", job, "--out=alone").succeeded()
    assert timing("one node")[0]["ranks"] == 3
    assert bits("one node") == bits("runs/slots-seeds/3") == bits("alone") != bits("runs/slots-seeds/4")
    assert Path("wrong.log").read_text().count("do not match") == 1
    assert not Path("wrong").exists()


def test_the_time_limits_signal_leads_to_a_requeue_and_the_same_bits(job, cli):
    """The job is endless until SLURM has interrupted it. Its budget is then lowered to a little past that point."""
    text = job.read_text().replace("interval = 100", "interval = 2000")
    job.write_text(text.replace("6000", "1e12"))
    sbatch = ["sbatch", "--wait", "--nodes=1", "--ntasks=2", "--time=1", "--signal=USR1@20", "--output=job.log"]
    rough = settings("search.polish=false")
    with started([WITH_SLURM, *sbatch, JOBS / "requeue.sbatch", job, "--out=out", "--fresh", *rough]) as process:
        wait_for(Path("out/result.json").exists)
        first = result("out")
        job.write_text(text.replace("6000", str(first["evaluations"] + 30_000)))
        finish(process).succeeded()
    assert first["stopped_by"] == "signal"
    log = Path("job.log").read_text()
    assert log.index("Stopped by a signal") < log.index("Requeueing") < log.index("Resuming") < log.index("Finished")
    cli("run", job, "--out=straight", *rough).succeeded()
    assert bits("out") == bits("straight")
