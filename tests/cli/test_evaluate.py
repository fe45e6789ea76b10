from pathlib import Path

import pytest

from tests.launching import contents, launch, result, settings
from tests.yagis import THREE, write_yagi

SHORT = settings("stop.evaluations=1000")


def test_it_analyses_the_design_with_no_search(cli):
    cli("evaluate", write_yagi(**THREE)).succeeded()
    found = result("runs/yagi")
    assert (found["status"], found["evaluations"]) == ("finished", 0)
    assert found["x"] == [*THREE["lengths"], *THREE["spacings"]]
    assert not Path("runs/yagi/checkpoint.h5").exists()


def test_it_evaluates_the_start_of_your_own_function(cli):
    Path("f.py").write_text("def f(x):\n    return (x**2).sum()\n")
    Path("f.toml").write_text('[problem]\nkind = "python"\nfunction = "f.py:f"\nlower = [-5, -5]\nupper = 5\n')
    cli("evaluate", "f.toml").refused("Add problem.start")
    cli("evaluate", "f.toml", *settings("problem.start=[3, 4]")).succeeded()
    assert result("runs/f")["objective"] == 25


def test_a_job_with_no_design_is_refused_before_anything_is_written(cli, job):
    cli("evaluate", write_yagi(elements=3)).refused("no design", "problem.lengths")
    cli("evaluate", job).refused("gives no design")
    assert not Path("runs").exists()


def test_an_earlier_evaluation_is_set_aside_but_a_search_is_never_touched(cli):
    job = write_yagi(**THREE)
    for _ in range(2):
        cli("evaluate", job, "--out=out").succeeded()
    first = result("out")
    assert "set-aside-1" in cli("evaluate", job, "--out=out", *settings("problem.radius=0.001")).succeeded().out
    assert result("out/set-aside-1") == first != result("out")
    cli("run", job, "--out=out", *SHORT).succeeded()
    before = contents("out")
    cli("evaluate", job, "--out=out").refused("holds a run", "--out")
    assert contents("out") == before


@pytest.mark.mpi
def test_it_speaks_once_under_mpirun():
    assert launch("evaluate", write_yagi(**THREE), ranks=2).succeeded().out.count("Evaluated.") == 1
