import errno
from pathlib import Path

import pytest

from hpcopt.report import convergence, page
from tests.launching import contents, launch, result, settings
from tests.report.folders import Page, beam, farfield, make_run

QUICK = "run", "rastrigin", "--out", "run", *settings("stop.evaluations=2000")
REPORT = Path("run/report.html")


@pytest.fixture(autouse=True)
def _reports_on(monkeypatch):
    monkeypatch.delenv("HPCOPT_REPORT")


def test_a_run_ends_with_a_report_that_fresh_sets_aside(cli):
    assert "Report: run/report.html" in cli(*QUICK).succeeded().out
    first = REPORT.read_bytes()
    Path("run/report-mine.png").write_text("mine")
    cli(*QUICK, "--fresh", "--no-report").succeeded()
    assert Path("run/set-aside-1/report.html").read_bytes() == first
    assert Path("run/set-aside-1/report-convergence.png").exists()
    assert [path.name for path in Path("run").glob("report*")] == ["report-mine.png"]


def test_the_environment_turns_off_the_runs_report_but_not_the_command(cli, monkeypatch):
    monkeypatch.setenv("HPCOPT_REPORT", "0")
    cli(*QUICK).succeeded()
    assert not REPORT.exists()
    cli("report", "run").succeeded()
    assert "Finished" in Page("run").text


def test_a_report_left_alone_in_a_folder_does_not_keep_a_run_out(cli):
    cli(*QUICK).succeeded()
    for path in Path("run").iterdir():
        if not path.name.startswith("report"):
            path.unlink()
    assert "Report:" in cli(*QUICK).succeeded().out


@pytest.mark.parametrize("name", ["report.html", "report-convergence.png"])
def test_a_file_of_the_users_is_never_overwritten(cli, name):
    Path("run").mkdir()
    Path("run", name).write_text("mine")
    assert f"{name} was not written by hpcopt" in cli(*QUICK, "--fresh").succeeded().out
    cli("report", "run").refused(name, "not written by hpcopt")
    assert {path.name: path.read_text() for path in Path("run").glob("report*")} == {name: "mine"}


def test_a_stopped_run_says_how_to_get_its_report(cli):
    stopped = cli(*QUICK, *settings("stop.evaluations=100000000", "stop.wall_time=0.3"))
    assert (stopped.code, REPORT.exists()) == (75, False)
    assert "hpcopt report run" in stopped.out
    cli("report", "run").succeeded()
    assert "Interrupted" in Page("run").text
    assert "older than" not in Page("run").text


@pytest.mark.parametrize(("module", "name"), [(convergence, "draw"), (page, "write_report")])
def test_a_failure_to_draw_is_only_a_warning(cli, monkeypatch, module, name):
    monkeypatch.setattr(module, name, lambda *_: 1 / 0)
    out = cli(*QUICK).succeeded().out
    assert "Warning" in out
    assert "ZeroDivisionError" in out
    assert result("run")["status"] == "finished"
    assert REPORT.exists() == (name == "draw")


def test_a_full_disk_leaves_the_old_report_whole(cli, monkeypatch):
    def full(path):
        raise OSError(errno.ENOSPC, "")

    cli("report", make_run("run", {"farfield.csv": farfield(beam(), step=10)})).succeeded()
    before = contents("run")
    monkeypatch.setattr("hpcopt.storage.atomic.flush", full)
    cli("report", "run").refused("No space left")
    assert contents("run") == before


def test_what_is_not_a_run_gets_one_message(cli):
    make_run("runs/horn")
    cli("report", "nowhere").refused("no such folder")
    cli("report", "runs").refused("not a run folder", "Did you mean runs/horn?")
    cli("report", "runs/horn/result.json").refused("a file, not a folder")
    Path("runs/horn/result.h5").write_text("junk")
    cli("report", "runs/horn").refused("result.h5 is damaged")


def test_the_command_needs_no_mpi_pyplot_or_compiler():
    heavy = "{'mpi4py', 'matplotlib.pyplot', 'numba'}"
    patch = f"import atexit\natexit.register(lambda: print({heavy} & set(sys.modules)))"
    assert launch("report", make_run("run"), patch=patch).succeeded().out.endswith("set()\n")


@pytest.mark.mpi
@pytest.mark.slow
def test_ranks_share_the_figures_and_spare_the_root(cli, job):
    patch = "import atexit\natexit.register(lambda: 'matplotlib' in sys.modules and open(f'drew-{rank}', 'w').close())"
    patch += "\nmachine.cores = lambda: 2"
    out = launch("run", job, "--out", "run", ranks=3, patch=patch).succeeded().out
    assert out.count("Report: run/report.html") == 1
    assert "could not be drawn" not in out
    assert {path.name for path in Path().glob("drew-*")} == {"drew-1", "drew-2"}
    assert "on 3 ranks" in Page("run").text
    assert {"report-cuts.png", "report-source.png", "report-convergence.png"} < set(contents("run"))
    shared = {name: content for name, content in contents("run").items() if name.endswith(".png")}
    cli("report", "run").succeeded()
    assert shared.items() < contents("run").items()
