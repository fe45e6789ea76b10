"""The files in format-1/ were written by the first release. Every version must resume them: never write them again."""

import shutil
from pathlib import Path

import pytest

from tests.launching import result, settings

# Evaluations and objective when saved, and the objective at the end.
RUNS = {"islands": (194, -8.207015377, -24.796714547), "simplex": (83, 0.579240542, 0)}


@pytest.fixture(params=RUNS)
def name(request):
    shutil.copytree(Path(__file__).with_name("format-1"), ".", dirs_exist_ok=True)
    return request.param


def test_it_resumes_with_nothing_lost_and_finishes(name, cli):
    evaluations, saved, final = RUNS[name]
    first = cli("run", f"{name}.toml", f"--out={name}", *settings("stop.wall_time=1 ms"))
    assert first.code == 75
    assert f"Resuming after {evaluations} evaluations" in first.out
    assert "damaged" not in first.out
    assert result(name)["objective"] <= saved + 1e-5
    cli("run", f"{name}.toml", f"--out={name}").succeeded()
    assert result(name)["objective"] == pytest.approx(final, abs=1e-5)


@pytest.mark.parametrize("file", ["checkpoint.h5", "result.h5"])
def test_a_new_job_starts_from_it(name, cli, file):
    words = f"search.start_from={name}/{file}", "search.polish=false", "search.algorithms=ga", "search.islands=1"
    cli("run", f"{name}.toml", "--out=new", *settings(*words, "stop.evaluations=32")).succeeded()
    assert result("new")["objective"] <= RUNS[name][1] + 1e-5


def test_a_users_file_whose_name_is_now_an_output_is_moved_and_not_overwritten(cli):
    shutil.copytree(Path(__file__).with_name("format-1"), ".", dirs_exist_ok=True)
    Path("islands/farfield.ffe").write_text("mine")
    for _ in range(2):
        cli("run", "islands.toml", "--out=islands").succeeded()
    assert [path.read_text() for path in Path("islands").glob("set-aside-*/*")] == ["mine"]
