import shutil
import subprocess
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.linalg

from hpcopt.islands.finish import Finish
from hpcopt.problems.nearfield.problem import NearField
from tests.launching import bits, contents, result, settings, timing

ROUGH = settings("search.polish=false")


@pytest.fixture
def run(job, cli):
    return lambda *words, out="out": cli("run", job, f"--out={out}", *words)


def test_running_a_finished_job_again_changes_nothing(run):
    run().succeeded()
    before = bits("out")
    assert "Resuming" in run().succeeded().out
    assert bits("out") == before
    assert len(timing("out")) == 2


@pytest.mark.parametrize("ending", ["stop.target=-3", "stop.stall=600"])
def test_a_run_that_ended_early_stays_ended(run, ending):
    words = settings(ending, "stop.evaluations=1e6", "stop.stall_tolerance=1")
    run(*words).succeeded()
    before = bits("out")
    assert result("out")["stopped_by"] in ending
    run(*words).succeeded()
    assert bits("out") == before


def test_an_extended_run_is_the_run_that_was_longer_at_first(run):
    for evaluations in (1000, 2345, 6000):
        run(*ROUGH, *settings(f"stop.evaluations={evaluations}")).succeeded()
    run(*ROUGH, out="straight").succeeded()
    assert bits("out") == bits("straight")


def test_extending_never_loses_an_earlier_polish(run):
    run(*settings("problem.scale=1")).succeeded()
    polished = result("out")
    run(*ROUGH, *settings("problem.scale=1", "stop.evaluations=9000")).succeeded()
    assert result("out")["x"] == polished["x"]
    assert result("out")["evaluations"] > polished["evaluations"]
    assert result("out")["superseded_evaluations"] == polished["polish_evaluations"] > 0


def test_wall_time_stops_with_75_and_the_same_command_goes_on_to_the_same_bits(run):
    words = settings(
        "stop.wall_time=1 ms",
        "stop.evaluations=500",
        "search.polish_evaluations=40",
        "search.islands=2",
        "problem.scale=1",
    )
    stages = []
    while (finished := run(*words)).code == 75:
        assert "Run the same command again" in finished.out
        assert result("out")["status"] == "interrupted"
        stages.append("polish" if result("out")["polish_evaluations"] else "search")
        assert len(stages) < 200
    finished.succeeded()
    run(*words[1:], out="straight").succeeded()
    assert set(stages) == {"search", "polish"}
    assert bits("out") == bits("straight")


def test_a_resumed_run_reads_its_population_in_the_stored_basis(run, monkeypatch):
    """Another CPU may give singular vectors of other phases."""
    run(*ROUGH, *settings("stop.evaluations=3000")).succeeded()
    run(*ROUGH, out="straight").succeeded()
    eigh = scipy.linalg.eigh

    def turned(*arguments, **keywords):
        values, vectors = eigh(*arguments, **keywords)
        return values, 1j * vectors

    monkeypatch.setattr(scipy.linalg, "eigh", turned)
    run(*ROUGH).succeeded()
    assert bits("out") == bits("straight")
    run(*ROUGH, out="elsewhere").succeeded()
    assert bits("elsewhere") != bits("straight")


@pytest.mark.parametrize(
    ("change", "phrase"),
    [
        ("seed=4", "seed was 3 and is now 4"),
        ("search.islands=5", "search.islands was 6 and is now 5"),
        ("search.pso.inertia=0.5", "search.pso.inertia"),
        ("problem.fit=f2", 'problem.fit was "f1" and is now "f2"'),
        ("problem.scale=1", "problem.scale was unset"),
        ("search.method=direct", 'search.method was "islands" and is now "direct"'),
    ],
)
def test_a_folder_that_holds_another_job_is_refused_and_untouched(run, change, phrase):
    run().succeeded()
    before = contents("out")
    run(*settings(change)).refused(phrase, "--fresh")
    assert contents("out") == before


def test_the_same_job_spelled_otherwise_or_moved_is_the_same_job(run, job, cli):
    run().succeeded()
    Path("moved").mkdir()
    shutil.move(job, "moved")
    Path("moved/scan.csv").write_text(Path("scan.csv").read_text().replace(",", ";"), encoding="utf-16")
    same = "problem.frequency=2997.92458 MHz", "search.islands=", "objective.minimize=loss_db", "checkpoint.every=1 h"
    assert "Resuming" in cli("run", "moved/slots.toml", "--out=out", *settings(*same)).succeeded().out


@pytest.mark.parametrize("method", ["islands", "direct"])
def test_changed_input_data_are_refused(run, method):
    run(*settings(f"search.method={method}")).succeeded()
    Path("scan.csv").write_text(Path("scan.csv").read_text() + "0,0,1,1,1,,,,\n")
    run(*settings(f"search.method={method}")).refused("other input data")


def test_fresh_sets_the_old_run_aside_and_leaves_other_files(run):
    run().succeeded()
    old = contents("out")
    Path("out/notes.txt").write_text("mine")
    for seed in (4, 5):
        run("--fresh", f"--seed={seed}").succeeded()
    assert contents("out/set-aside-1") == old
    assert Path("out/set-aside-2/result.json").exists()
    assert Path("out/notes.txt").read_text() == "mine"


def test_files_that_no_run_made_are_never_overwritten(run):
    Path("out").mkdir()
    Path("out/farfield.csv").write_text("measured last year")
    run().refused("farfield.csv exists")
    run("--fresh").succeeded()
    assert Path("out/set-aside-1/farfield.csv").read_text() == "measured last year"


def test_a_result_whose_checkpoint_is_gone_is_not_overwritten(run):
    run().succeeded()
    for path in Path("out").glob("checkpoint*"):
        path.unlink()
    run().refused("no checkpoint to go on from")


def test_an_input_is_never_overwritten_or_set_aside(run):
    shutil.copy("scan.csv", "predicted.csv")
    run("--fresh", *settings("problem.samples=predicted.csv"), out=".").refused("is an input of this job")


def test_an_out_that_cannot_be_a_folder_is_refused(run):
    run(out="scan.csv").refused("is a file")
    run(out="scan.csv/below").refused("cannot be written")


@pytest.mark.parametrize("coordinates", ["singular", "amplitude-phase"])
def test_a_new_job_starts_from_another_runs_population(run, coordinates):
    run(*settings("problem.scale=1"), out="first").succeeded()
    before = contents("first")
    other = "search.algorithms=pso", "search.islands=2", "problem.cutoff=1e-3", f"problem.coordinates={coordinates}"
    run(*ROUGH, *settings(*other, "search.start_from=first", "stop.evaluations=64")).succeeded()
    assert result("out")["metrics"]["residual_db"] == pytest.approx(result("first")["metrics"]["residual_db"], abs=0.1)
    assert contents("first") == before
    run(*settings("search.start_from=first", "problem.source.patches=[4, 4]"), out="other").refused(
        "start_from", "other patches"
    )


def test_it_starts_from_an_earlier_polish_or_a_direct_solve_but_not_from_other_currents(run):
    run(*settings("problem.scale=1"), out="extended").succeeded()
    run(*ROUGH, *settings("problem.scale=1", "stop.evaluations=9000"), out="extended").succeeded()
    run(*settings("problem.fit="), out="direct").succeeded()
    for source in ("extended", "direct"):
        run(*ROUGH, *settings(f"search.start_from={source}", "stop.evaluations=200"), out=f"after {source}").succeeded()
        assert result(f"after {source}")["metrics"]["residual_db"] < result(source)["metrics"]["residual_db"] + 0.1
    run(*settings("problem.source.currents=x", "problem.fit="), out="x").succeeded()
    run(*settings("problem.source.currents=y", "search.start_from=x"), out="y").refused("other directions")
    run("--fresh", *settings("search.start_from=direct"), out="direct").refused("--fresh would move")


def test_keys_that_have_no_effect_are_pointed_out(run):
    assert "A direct solve does not use search.islands" in run(*settings("problem.fit="), out="direct").succeeded().out
    run().succeeded()
    assert "start_from is not used" in run(*settings("search.start_from=direct")).succeeded().out


def test_a_crash_in_the_polish_or_after_it_keeps_the_search(run, monkeypatch):
    for victim, name in ((Finish, "run"), (NearField, "analyse")):
        with monkeypatch.context() as patch:
            patch.setattr(victim, name, lambda *_: 1 / 0)
            with pytest.raises(SystemExit, match="70"):
                run(out=name)
        assert "Resuming after 5," in run(out=name).succeeded().out


def test_if_nothing_is_ever_finite_it_says_so(run, monkeypatch):
    monkeypatch.setattr(NearField, "finish", lambda self, total: {"loss_db": np.full(len(total), np.nan)})
    run().refused("evaluations gave a finite loss_db")


def test_the_hdf5_files_say_what_they_hold_and_need_no_pickle(run):
    run().succeeded()
    for name in ("checkpoint.h5", "result.h5"):
        with h5py.File(f"out/{name}") as file:
            assert {"format", "job", "versions", "digest"} <= set(file.attrs)
            kinds = set()
            file.visititems(lambda _, item, kinds=kinds: kinds.add(getattr(item, "dtype", np.dtype(float)).kind))
            assert kinds <= set("iufc")
        if shutil.which("h5dump"):
            subprocess.run(["h5dump", f"out/{name}"], check=True, stdout=subprocess.DEVNULL)
    with h5py.File("out/result.h5") as file:
        assert file["design/x"][()].tolist() == result("out")["x"]
