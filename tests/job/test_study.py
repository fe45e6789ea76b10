import csv
import statistics
from pathlib import Path

import pytest

from hpcopt.job.study import split_values
from hpcopt.report.study import Cell, Trial, write_study
from tests.launching import contents, launch, result, settings, timing

JOB = ["rastrigin", *settings("problem.variables=2", "stop.evaluations=600", "stop.target=0.5", "search.islands=1")]
STUDY = [*JOB, "--vary=search.algorithms=ga,pso", "--vary=problem.shift=true,false"]


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def tables(folder):
    return rows(f"{folder}/study.csv"), rows(f"{folder}/runs.csv")


def test_its_figures_are_those_of_the_separate_runs(cli):
    out = cli("study", *STUDY, "--seeds=5", "--out=s").succeeded().out
    runs = []
    for seed in range(1, 6):
        cli("run", *JOB, f"--out={seed}", f"--seed={seed}", *settings("search.algorithms=pso")).succeeded()
        runs.append(result(str(seed)))
    efforts, row = [run["evaluations"] for run in runs if run["objective"] <= 0.5], rows("s/study.csv")[2]
    assert 1 < len(efforts) < 5
    assert (row["search.algorithms"], row["problem.shift"]) == ("pso", "true")
    assert float(row["success_percent"]) == 20 * len(efforts)
    assert float(row["evaluations_mean"]) == pytest.approx(statistics.mean(efforts))
    assert float(row["evaluations_sd"]) == pytest.approx(statistics.stdev(efforts))
    assert len(rows("s/runs.csv")) == 20
    assert "Success %" in out
    assert Path("s/study.png").read_bytes().startswith(b"\x89PNG")


def test_it_resumes_and_grows_without_running_anything_twice(cli):
    assert cli("study", *STUDY, "--seeds=2", "--out=s", *settings("stop.wall_time=1 ms")).code == 75
    cli("study", *STUDY, "--seeds=2", "--out=s").succeeded()
    assert "8 are finished already" in cli("study", *STUDY, "--seeds=3", "--out=s").succeeded().out
    cli("study", *STUDY, "--seeds=3", "--out=straight").succeeded()
    assert tables("s") == tables("straight")
    assert all(len(timing(folder)) == 1 for folder in Path("s").glob("*/seed-2"))
    assert (
        "0 are finished"
        in cli("study", *STUDY, "--seeds=3", "--out=s", *settings("stop.evaluations=700")).succeeded().out
    )


@pytest.mark.mpi
def test_ranks_share_the_runs_and_change_no_figure(cli):
    launch("study", *STUDY, "--seeds=2", "--out=ranks", ranks=3).succeeded()
    cli("study", *STUDY, "--seeds=2", "--out=alone").succeeded()
    assert tables("ranks") == tables("alone")


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        (["--seeds=2", "--vary=search.ga.population=20,50"], "No island runs ga"),
        (["--seeds=0"], "0 runs"),
        (["--seeds=1000000"], "1,000,000 runs"),
        (["--seeds=2", "--vary=search.algorithms"], "KEY=A,B"),
        (["--seeds=2", "--vary=search.algorithms=ga,ga"], "repeated"),
        (["--seeds=2", "--vary=search.algorithms=ga,spo"], "not an algorithm"),
    ],
)
def test_every_combination_is_checked_before_any_is_run(cli, words, phrase):
    cli("study", *JOB, *words).refused(phrase)
    assert not Path("runs").exists()


def test_a_folder_with_another_study_is_refused_and_untouched(cli):
    cli("study", *JOB, "--seeds=1", "--out=s").succeeded()
    before = contents("s")
    cli("study", *JOB, "--seeds=1", "--out=s", *settings("problem.variables=3")).refused("problem.variables was 2")
    assert contents("s") == before


def test_a_run_with_nothing_finite_is_a_failure_and_runs_share_no_state(cli):
    Path("f.py").write_text(
        "calls = []\ndef bad(x): return float('nan')\ndef count(x): calls.append(1); return len(calls)"
    )
    Path("f.toml").write_text('problem = {kind = "python", lower = 0, upper = 1}\nstop.evaluations = 40')
    cli("study", "f.toml", "--seeds=2", "--vary=problem.function=f.py:bad,f.py:count", "--out=s").succeeded()
    bad, counting = rows("s/study.csv")
    assert (bad["runs"], bad["success_percent"], bad["objective_mean"]) == ("2", "0.0", "")
    assert (counting["success_percent"], counting["objective_sd"]) == ("100.0", "0.0")


def test_values_split_only_at_their_own_commas():
    assert split_values('[ga,pso], "a,b",{x=1,y=[2,3]},4') == ["[ga,pso]", '"a,b"', "{x=1,y=[2,3]}", "4"]


def test_users_text_stays_text():
    cells = [Cell({"key": text}, [Trial(1, False, 5, -1.0, {})]) for text in ("=1+1", "-3", r"$\nope{$")]
    summary, _, _ = write_study(cells, "value")
    assert [line.split(",")[0] for line in summary.decode().splitlines()[1:]] == ["'=1+1", "-3", r"$\nope{$"]
