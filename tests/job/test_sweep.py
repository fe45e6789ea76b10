"""Several frequencies in one job, and named cases."""

import csv
from pathlib import Path

import numpy as np
import pytest

from scripts import scan_data
from scripts.scan_data import emitters_field
from tests.launching import contents, launch, result, settings
from tests.scans import WAVELENGTH, cloud, emitters_pattern, pattern_error_db, save, write_job

GIGAHERTZ = (0.8, 1.0)


@pytest.fixture
def sweep():
    """The emitters keep their places in wavelengths, so the pattern keeps its shape."""
    points, field = cloud(150), emitters_field(cloud(150))
    columns = {"freq [GHz]": np.repeat(GIGAHERTZ, 150)}
    columns |= {
        f"{axis} [m]": np.concatenate([points[:, i] * WAVELENGTH / f for f in GIGAHERTZ])
        for i, axis in enumerate("xyz")
    }
    scan_data.save(Path("scan.csv"), columns | {f"e{axis}": np.tile(field[:, i], 2) for i, axis in enumerate("xyz")})
    return write_job(frequency='["1 GHz", "800 MHz"]')


def test_each_frequency_has_its_own_pattern_and_the_summary_has_them_all(sweep, cli, monkeypatch):
    monkeypatch.delenv("HPCOPT_REPORT")
    assert "Frequencies  2" in cli("check", sweep).succeeded().out
    cli("run", sweep, "--out=out").succeeded()
    assert pattern_error_db("out/1GHz") < -50
    assert pattern_error_db("out/800MHz", exact=lambda *angles: emitters_pattern(*angles) / 0.8) < -50
    summary = result("out")
    assert (summary["status"], [run["frequency"] for run in summary["runs"]]) == ("finished", [8e8, 1e9])
    assert summary["objective"] == max(run["objective"] for run in summary["runs"])
    rows = list(csv.DictReader(Path("out/frequencies.csv").read_text().splitlines()))
    assert float(rows[1]["directivity_dbi"]) == result("out/1GHz")["metrics"]["directivity_dbi"]
    assert "800MHz/report.html" in Path("out/report.html").read_text()


def test_a_stopped_sweep_goes_on_and_fresh_loses_nothing(sweep, cli):
    assert cli("run", sweep, "--out=out", *settings("stop.wall_time=1 ms")).code == 75
    assert (result("out")["status"], len(result("out")["runs"])) == ("interrupted", 1)
    assert "1 are finished" in cli("run", sweep, "--out=out").succeeded().out
    before = contents("out")
    cli("run", sweep, "--out=out", *settings("problem.cutoff=0.01")).refused("different job")
    cli("run", sweep, "--out=out", *settings("problem.frequency=1 GHz")).refused("--fresh")
    assert contents("out") == before
    cli("run", sweep, "--out=out", "--fresh", *settings("problem.cutoff=0.01")).succeeded()
    assert contents("out/set-aside-1") == before


def test_a_file_must_say_which_frequency_it_is_for(cli):
    save("a.csv", cloud(100))
    save("b.csv", cloud(100), 2 * emitters_field(cloud(100)))
    cli("run", write_job('"a.csv"', frequency="[1e9, 2e9]")).refused("a.csv", "does not say which")
    job = write_job(
        '[{ file = "a.csv", frequency = "1 GHz" }, { file = "b.csv", frequency = 2e9 }]', frequency="[1e9, 2e9]"
    )
    cli("run", job, "--out=out").succeeded()
    assert max(pattern_error_db("out/1GHz"), pattern_error_db("out/2GHz")) < -45


@pytest.mark.parametrize(
    ("listed", "phrase"),
    [("[]", "from 1 to"), ('[1e9, "1 GHz"]', "twice"), ("[1e9, 3e9]", "At 3GHz"), ("[1e9, 2]", "2 Hz")],
)
def test_a_bad_list_is_refused_before_anything_runs(sweep, cli, listed, phrase):
    cli("run", sweep, *settings(f"problem.frequency={listed}")).refused(phrase)
    assert not Path("runs").exists()


def test_each_frequency_starts_from_its_own_earlier_run_and_constraints_are_summed_up(sweep, cli):
    cli("run", sweep, "--out=first").succeeded()
    words = (
        "search.start_from=first",
        "stop.evaluations=200",
        "search.polish=false",
        'objective.require="residual_db < -300"',
    )
    cli("run", sweep, "--out=out", *settings(*words)).succeeded()
    for earlier, later in zip(result("first")["runs"], result("out")["runs"], strict=True):
        assert later["objective"] == pytest.approx(earlier["objective"], abs=0.1)
    assert (result("first")["feasible"], result("out")["feasible"]) == (True, False)


def test_the_folder_of_a_single_run_is_not_taken_over(sweep, cli):
    cli("run", sweep, "--out=out", *settings("problem.frequency=1 GHz")).succeeded()
    cli("run", sweep, "--out=out").refused("not part of a run of several")
    cli("study", sweep, "--seeds=1").refused("--vary problem.frequency")


@pytest.mark.mpi
@pytest.mark.parametrize("method", ["direct", "islands"])
@pytest.mark.slow
def test_ranks_share_a_sweep_and_change_no_bit(sweep, cli, method):
    words = settings(f"search.method={method}", "search.islands=2", "stop.evaluations=500")
    cli("run", sweep, "--out=one", *words).succeeded()
    launch("run", sweep, "--out=two", *words, ranks=2).succeeded()
    assert result("two") == result("one")


CASES = """
[problem]
kind = "benchmark"
function = "rastrigin"
[stop]
evaluations = 400
[cases.two]
[cases.three]
problem.variables = 3
stop.evaluations = 500
"""


def test_the_first_case_is_the_default_and_the_command_line_has_the_last_word(cli):
    Path("job.toml").write_text(CASES)
    cli("run", "job.toml", "--out=a").succeeded()
    cli("run", "job.toml", "--out=b", *settings("stop.evaluations=300", "case=three")).succeeded()
    assert (len(result("a")["x"]), len(result("b")["x"])) == (2, 3)
    assert result("b")["evaluations"] <= 300
    cli("run", "job.toml", *settings("case=tree")).refused('Did you mean "three"')


def test_a_study_compares_all_cases_unless_one_is_named(cli):
    Path("job.toml").write_text(CASES)
    cli("study", "job.toml", "--seeds=1", "--out=all").succeeded()
    cli("study", "job.toml", "--seeds=1", "--out=one", "--set=case=three").succeeded()
    assert [row[0] for row in csv.reader(Path("all/study.csv").read_text().splitlines())] == ["case", "two", "three"]
    assert len(Path("one/study.csv").read_text().splitlines()) == 2
