import base64
import json
import os
import shutil
from pathlib import Path

import matplotlib
import pytest

from hpcopt.report.page import write_report
from hpcopt.storage.folder import RunFolder
from tests.launching import ROOT, contents, settings
from tests.report.folders import Page, beam, farfield, make_run

HOSTILE = '<script>alert("$\\x{$")</script><img src=x onerror=1>&amp;'
PATTERN = {"farfield.csv": farfield(beam(), step=10)}


@pytest.fixture
def run(cli, job):
    cli("run", job, "--out", "run").succeeded()
    return Path("run")


def test_the_page_holds_its_images_and_links_only_to_files_that_exist():
    folder = make_run("run", PATTERN, {"hpbw_e_deg": 25.26, "own": 1.5, "sidelobe_db": float("nan")})
    names = write_report(folder)
    page = Page(folder)
    assert names == ["report.html", "report-cuts.png", "report-pattern.png"]
    embedded = [base64.b64decode(source.removeprefix("data:image/png;base64,")) for source in page.values("src")]
    assert embedded == [(folder / name).read_bytes() for name in names[1:]]
    assert page.values("href") == ["farfield.csv", "result.h5", "result.json"]
    for words in ("Residual of the fit−41.23 dB", "E-plane25.3°", "own1.5", "the folder has no currents.csv"):
        assert words in page.text
    assert "sidelobe" not in page.text
    assert "Convergence" not in page.text


def test_hostile_text_stays_text():
    name, metric = HOSTILE.replace("/", ""), '"><b>$_$'
    folder = make_run(name, metrics={metric: 1.0}, warnings=[HOSTILE])
    (folder / 'javascript:a"<i>#').touch()
    (folder / os.fsdecode(b"\xff.txt")).touch()
    write_report(folder)
    page = Page(folder)
    assert not {"script", "img", "b", "i"} & {tag for tag, _ in page.tags}
    assert all(text in page.text for text in (HOSTILE, name, metric))
    assert {"javascript%3Aa%22%3Ci%3E%23", "%FF.txt"} < set(page.values("href"))


def test_the_users_matplotlib_settings_change_nothing():
    folder = make_run("run", PATTERN)
    write_report(folder)
    plain = (folder / "report-cuts.png").read_bytes()
    with matplotlib.rc_context({"text.usetex": True, "axes.facecolor": "k", "savefig.dpi": 20}):
        write_report(folder)
        assert matplotlib.rcParams["text.usetex"]
    assert (folder / "report-cuts.png").read_bytes() == plain


@pytest.mark.parametrize("text", ["", "theta_deg,phi_deg\n", "theta_deg,phi_deg\n1,2\n", "a,b\n1,x\n", "\0\1"])
@pytest.mark.slow
def test_a_damaged_table_costs_only_its_figures_and_a_renamed_copy_is_kept(text):
    folder = make_run("run", PATTERN)
    write_report(folder)
    shutil.copy(folder / "report-cuts.png", folder / "report-kept.png")
    (folder / "farfield.csv").write_text(text)
    assert write_report(folder, pytest.fail) == ["report.html"]
    assert "Left out: farfield.csv" in Page(folder).text
    assert [path.name for path in folder.glob("*.png")] == ["report-kept.png"]


def test_a_live_run_with_only_a_checkpoint_is_reported_and_left_alone(run):
    for path in [*run.glob("result.*"), *run.glob("*.csv")]:
        path.unlink()
    before, lock = contents(run), RunFolder(run).claim()
    try:
        assert write_report(run) == ["report.html", "report-convergence.png"]
    finally:
        lock.release()
    assert before.items() < contents(run).items()
    assert all(words in Page(run).text for words in ("Unfinished", "best so far"))


@pytest.mark.slow
def test_a_result_older_than_the_checkpoint_is_called_so(cli, job, run):
    write_report(run)
    assert "older than" not in Page(run).text
    old = {path: path.read_bytes() for path in run.glob("result.*")}
    cli("run", job, "--out", run, *settings("stop.evaluations=9000")).succeeded()
    for path, content in old.items():
        path.write_bytes(content)
    write_report(run)
    assert all(words in Page(run).text for words in ("older than the checkpoint", "of 9,000 evaluations"))


def test_a_damaged_checkpoint_gives_way_to_its_predecessor(run):
    (run / "checkpoint.h5").write_bytes((run / "checkpoint.h5").read_bytes()[:5000])
    assert "report-convergence.png" in write_report(run)
    assert all(words in Page(run).text for words in ("checkpoint.h5 is damaged", "stood in checkpoint.previous.h5"))
    assert "older than" not in Page(run).text


@pytest.mark.parametrize("name", ["islands", "simplex"])
def test_a_folder_of_format_1_is_reported(name):
    folder = Path(shutil.copytree(ROOT / "tests/storage/format-1" / name, name))
    assert write_report(folder, pytest.fail) == ["report.html", "report-convergence.png"]
    assert ("the folder has no farfield.csv" in Page(folder).text) == (name == "islands")
    assert "older than" not in Page(folder).text


def test_a_small_design_is_listed_by_name(cli):
    Path("f.py").write_text("def f(x):\n    return float(((x - [1, 2]) ** 2).sum())\n")
    problem = 'kind = "python"\nfunction = "f.py:f"\nlower = [0, 0]\nupper = [3, 3]\nnames = ["gap", "width"]'
    Path("job.toml").write_text(f"[problem]\n{problem}\n[stop]\nevaluations = 2000\n")
    cli("run", "job.toml", "--out", "run").succeeded()
    write_report(Path("run"), pytest.fail)
    gap, width = json.loads(Path("run/result.json").read_text())["x"]
    assert f"gap{gap:.10g}width{width:.10g}" in Page("run").text


def test_a_design_that_is_drawn_is_not_listed_again_as_bare_numbers(cli):
    cli("run", "minimax", "--set=case=tissi", "--out", "run").succeeded()
    write_report(Path("run"), pytest.fail)
    assert "Its 12 values are in result.h5" in Page("run").text
    assert "x12" not in Page("run").text
