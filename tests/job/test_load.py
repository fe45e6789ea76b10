from pathlib import Path

import pytest

from hpcopt.job.load import load_job
from hpcopt.parallel import machine
from tests.launching import settings


@pytest.mark.parametrize(
    ("old", "new", "phrases"),
    [
        ("frequency =", "frequncy =", ["slots.toml, line 5: problem.frequncy", 'Did you mean "frequency"']),
        ("[stop]", "[stopp]", ["line 23: stopp", 'Did you mean "stop"']),
        ("interval = 100", "evaluations = 1", ["line 21", 'Did you mean "stop.evaluations"']),
        ("[problem]", "[problme]", ["problme"]),
        ('kind = "nearfield"', 'kind = "near-field"', ["line 4", 'Did you mean "nearfield"']),
        ('kind = "nearfield"', "", ["problem.kind", "required"]),
        ("GHz", "GHZZ", ["line 5", '"GHZZ" is not a unit of frequency']),
        ('"2.99792458 GHz"', "3 GHz", ["line 5", "in quotes"]),
        ('"2.99792458 GHz"', "3", ["line 5", "Give the unit"]),
        ('"100 mm", ', '"100 kg", ', ["line 12: problem.source.size[1]", "not a unit of length"]),
        ('"100 mm", ', "", ["problem.source.size", "at least 2"]),
        ('"100 mm", ', "-1, ", ["problem.source.size[1]", "more than 0"]),
        ("scan.csv", "scna.csv", ["line 6", "there is no file", "scna.csv"]),
        ('"scan.csv"', '"."', ["a folder"]),
        ("scan.csv", "C:\\Users\\scan.csv", ["forward slashes"]),
        ('"robust"', '"robst"', ['Did you mean "robust"']),
        ("islands = 6", "islands = 0", ["line 16", "at least 1"]),
        ("islands = 6", "islands = 2.5", ["whole number"]),
        ("islands = 6", "islands = true", ["whole number"]),
        ("islands = 6", "islands = 1e9", ["at most 100,000"]),
        ('"micro-ga"', '"spo"', ["search.algorithms[2]", "not an algorithm"]),
        ("islands = 6", "ga.populaton = 9", ["search.ga.populaton", 'Did you mean "population"']),
        ("islands = 6", "polish_evaluations = 5990", ["leaves the islands less"]),
        ("islands = 6", 'start_from = "nowhere"', ["search.start_from", "no checkpoint or result there"]),
        ("= 6\n", "= 2000\nga.population = 4\n", ["less than the 64,000"]),
        ("= 6000", "= 10", ["line 24", "less than the 192"]),
        ("cutoff = 1e-2", "cutoff = nan", ["finite"]),
        ("cutoff = 1e-2", "scale = 1e-30", ["out of all proportion"]),
        ("[5, 5]", "[5000, 5000]", ["the limit is 10,000"]),
        ("patches = [5, 5]", "center = [0, 0, 0.1]", ["scan.csv, line", "behind the aperture"]),
        ("seed = 3", "seed = -1", ["line 1: seed"]),
        ("seed = 3", 'objective.minimize = "residual"', ['Did you mean "residual_db"']),
        ("seed = 3", 'objective.require = ["residual_db ~ 3"]', ["not a constraint"]),
        ("seed = 3", 'objective = {minimize = "loss_db", maximize = "fitness"}', ["not both"]),
        ("seed = 3", "seed = " + "[" * 5000, ["not valid TOML"]),
    ],
)
def test_a_wrong_job_gets_one_message_and_no_folder(job, cli, old, new, phrases):
    job.write_text(job.read_text().replace(old, new, 1))
    for command in ("check", "run"):
        cli(command, job).refused(*phrases)
    assert not Path("runs").exists()


@pytest.mark.parametrize(
    ("assignment", "phrase"),
    [
        ("stop.evalutions=5", "command line: stop.evalutions"),
        ("stpo.evaluations=5", "command line: stpo"),
        ("stop.wall_time=soon", "not a time"),
        ("seed", "KEY=VALUE"),
        ("seed.x=1", "not a table"),
        ("stop.stall=", "no such key"),
        ("problem.samples=" + "a" * 5000, "cannot be looked up"),
    ],
)
def test_a_wrong_setting_is_blamed_on_the_command_line(job, cli, assignment, phrase):
    cli("check", job, *settings(assignment)).refused(phrase)


def test_a_job_too_large_for_the_memory_is_refused_with_the_figures(job, cli, monkeypatch):
    monkeypatch.setattr(machine, "memory_bytes", lambda: 50e6)
    cli("run", job).refused("MB a node, and this one has 50 MB")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_job_saved_on_windows_is_the_same_job(job, encoding):
    clean = load_job(str(job)).settings
    job.write_bytes(
        f"# Medição\n{job.read_text()}".replace("\n", "\r\n").replace('"scan.csv"', "'.\\scan.csv'").encode(encoding)
    )
    assert load_job(str(job)).settings == clean


def test_paths_are_relative_to_the_job_file_and_typed_ones_also_to_the_shell(job, tmp_path, monkeypatch):
    (tmp_path / "shell").mkdir()
    (tmp_path / "shell/mine.csv").write_text("x,y,z\n0,0,1\n")
    monkeypatch.chdir("shell")
    problem = load_job("../slots.toml", ["problem.predict=mine.csv"]).settings.problem
    assert problem.samples[0].samefile(tmp_path / "scan.csv")
    assert problem.predict.samefile("mine.csv")


def test_bare_lengths_are_in_the_length_unit(job):
    Path("scan.csv").write_text("x,y,z,ex_re,ex_im\n0,0,3,1,0\n")
    source = load_job(str(job), ["problem.length_unit=wl", 'problem.source.size=[0.5, "2 cm"]']).settings.problem.source
    assert source.size == pytest.approx([0.05, 0.02])


def test_a_budget_in_generations_has_room_for_the_polish_that_the_job_asks_for(job, cli):
    words = settings(
        "stop.evaluations=", "stop.generations=2", "search.algorithms=pso", "search.polish_evaluations=900"
    )
    assert f"{6 * 2 * 32 + 900:,} evaluations" in cli("check", job, *words).succeeded().out


def test_a_fault_that_the_problem_finds_in_a_key_names_its_line(job, cli):
    job.write_text(job.read_text().replace("cutoff = 1e-2", "scale = 1e20"))
    cli("check", job).refused("slots.toml, line 8: problem.scale: 1e+20 is out of all proportion")
