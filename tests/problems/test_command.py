import json
import math
import os
import shutil
import signal
import subprocess
from pathlib import Path

import pytest

from hpcopt.problems.command import numbers, template
from tests.launching import bits, command, finish, launch, result, settings, started, wait_for

SOLVER = r"""#!/bin/sh
[ "$(ls)" = "$(printf 'in.txt\nsolver.sh')" ] && [ -z "$PMI_RANK$OMPI_COMM_WORLD_RANK" ] || exit 9
touch litter
read -r a n < in.txt
%s
awk "BEGIN { print \"iteration 1: cost = 99\"; printf \"cost = %%.9E\\n\", ($a - 0.3)^2 + ($n - 2)^2 }" | tr E D
"""
JOB = """
[problem]
kind = "command"
command = "sh solver.sh"
template = "in.txt"
scratch = "scratch"
names = ["a", "n"]
lower = [0, 0]
upper = [1, 4]
integer = [false, true]
[search]
islands = 2
[stop]
evaluations = 120
"""


def solver(extra=""):
    Path("solver.sh").write_text(SOLVER % extra)


@pytest.fixture
def run(cli):
    solver()
    Path("scratch").mkdir()
    Path("in.txt").write_text("{{a:.12f}} {{ n }}\n")
    Path("job.toml").write_text(JOB)
    return lambda *assignments, out="out": cli("run", "job.toml", f"--out={out}", *settings(*assignments))


def gone(pid):
    stat = Path(f"/proc/{pid}/stat")
    try:
        return stat.read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


@pytest.mark.parametrize("assignments", [[], ["problem.metrics.cost=cost = {number}"]])
def test_each_design_is_solved_in_a_scratch_folder_of_its_own(run, assignments):
    run(*assignments, "stop.evaluations=200").succeeded()
    assert result("out")["x"] == [pytest.approx(0.3, abs=0.02), 2]
    assert result("out")["failed_evaluations"] == 0
    assert Path("out/best-input.txt").read_text() == f"{result('out')['x'][0]:.12f} 2\n"
    assert not os.listdir("scratch")


def test_failures_rank_last_and_are_logged_and_a_time_out_leaves_no_process(run, tmp_path):
    hang = f"sleep 99 & echo $! >>{tmp_path}/pids; wait"
    solver(f"case $n in 0) echo singular >&2; exit 3;; 1) echo NaN; exit;; 4) {hang};; esac")
    assert "See failures.log" in run("problem.timeout=0.5 s", "stop.evaluations=60").succeeded().out
    failures = [json.loads(line) for line in Path("out/failures.log").read_text().splitlines()]
    assert {(f["variables"]["n"], f["failure"], f["stderr"]) for f in failures} >= {
        (0, "it exited with code 3", "singular\n"),
        (1, "its output gives no finite value", ""),
        (4, "it timed out after 0.5 s", ""),
    }
    assert result("out")["x"][1] == 2
    wait_for(lambda: all(map(gone, Path("pids").read_text().split())))


@pytest.mark.parametrize("pattern", [numbers.LAST_NUMBER, "S = {number}"])
@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-12.75dB", -12.75),
        ("3.5e-3V", 0.0035),
        ("−12.5 dB.", -12.5),
        ("0.1234-100", 0.1234e-100),
        ("1.5D+02", 150),
        ("7", 7),
        ("12,5", math.nan),
        ("NaN", math.nan),
        ("-Infinity", -math.inf),
    ],
)
def test_a_number_is_read_whole_or_not_at_all(pattern, text, value):
    found = numbers.last_match(numbers.compile_pattern(pattern), f"S = 40.0\nS = {text}\ninformation\n")
    assert found == pytest.approx(value, abs=0, rel=1e-12, nan_ok=True)


def test_fortrans_stars_are_a_failure_and_commas_may_separate_columns():
    assert math.isnan(numbers.last_match(numbers.compile_pattern("S = {number}"), "S = 1\nS = *****"))
    assert numbers.last_match(numbers.compile_pattern(numbers.LAST_NUMBER), "3,0.25,1.5") == 1.5


def test_files_reach_the_solver_as_they_were_saved(run):
    Path("in.txt").write_bytes("{{a}} {{n}} 5 µm\r\n".encode("cp1252"))
    for folder in ("lib", "other"):
        Path(folder).mkdir()
        Path(folder, "m.inc").write_text("1")
    run(
        "problem.command=cat lib/m.inc other/m.inc", "problem.files=[lib/m.inc, other/m.inc]", "stop.evaluations=20"
    ).succeeded()
    assert result("out")["objective"] == 11
    assert Path("out/best-input.txt").read_bytes().endswith(b" 5 \xb5m\n")


@pytest.mark.parametrize(
    ("saved", "given"), [("a\u00a0b".encode(), b"a b"), ("a b".encode("utf-16"), b"a b"), (b"\x81\x90", b"\x81\x90")]
)
def test_a_template_is_made_plain_but_no_code_page_is_guessed(saved, given):
    Path("in.txt").write_bytes(saved)
    text, encoding = template.read(Path("in.txt"))
    assert text.encode(encoding) == given


def test_a_program_beside_the_job_is_part_of_it_and_needs_unix_line_ends(run):
    program = Path("own.sh")
    program.touch(0o755)
    for text, phrase in (("#!/bin/sh\necho 1", ""), ("#!/bin/sh\necho 2", "other input"), ("#!/bin/sh\r\n", "Windows")):
        program.write_bytes(text.encode())
        finished = run("problem.command=./own.sh", "stop.evaluations=20")
        finished.refused(phrase) if phrase else finished.succeeded()


def test_if_it_never_works_the_log_is_pointed_to(run):
    run("problem.output=missing.txt", "stop.evaluations=20").refused("None of", "out/failures.log")
    assert "missing.txt cannot be read" in Path("out/failures.log").read_text()


def test_there_is_no_shell_so_words_stay_text(run, tmp_path):
    run(f'problem.command=["echo", "$(touch {tmp_path}/x); {{{{a}}}}"]', "stop.evaluations=40").succeeded()
    assert result("out")["objective"] == result("out")["x"][0]
    assert not Path("x").exists()


@pytest.mark.parametrize(
    ("assignment", "phrase"),
    [
        ("problem.command=no-such-solver", "neither on the path"),
        ("problem.command=./solver.sh", "not executable"),
        ("problem.command=sh solver.sh > out", "without a shell"),
        ("problem.command=sh {{b}}", 'no variable "b"'),
        ("problem.command=sh {{a:d}}", "not a format"),
        ("problem.template=", "{{a}}"),
        ("problem.output=../x", "inside the scratch folder"),
        ("problem.metrics.cost=cost", "one {number}"),
        ("problem.metrics.cost=(", "not a regular expression"),
        ("problem.scratch=nowhere", "problem.scratch"),
        ("objective.minimize=gain", "Choose from: value"),
    ],
)
def test_what_is_wrong_is_named_before_any_run(run, assignment, phrase):
    run(assignment).refused(phrase)
    assert not Path("out").exists()


def test_a_changed_solver_script_is_another_job(run):
    run("stop.evaluations=20").succeeded()
    solver("true")
    run("stop.evaluations=20").refused("other input data")


@pytest.mark.parametrize("ranks", [None, pytest.param(4, marks=pytest.mark.mpi)])
@pytest.mark.slow
def test_a_signal_ends_a_long_solver_and_loses_no_finished_evaluation(run, tmp_path, ranks):
    """After 15 evaluations the solver hangs, until the file "hang" is removed."""
    solver(f"cd {tmp_path}; echo >>count; [ -e hang -a $(wc -l <count) -gt 15 ] && echo $$ >>pids && exec sleep 999")
    Path("hang").touch()
    with started(command("run", "job.toml", "--out=out", ranks=ranks)) as process:
        wait_for(Path("pids").exists)
        process.send_signal(signal.SIGUSR1)
        assert finish(process).code == 75
    assert all(map(gone, Path("pids").read_text().split()))
    assert 0 < result("out")["evaluations"] <= 15
    assert ranks or result("out")["evaluations"] == 15
    Path("hang").unlink()
    launch("run", "job.toml", "--out=out", ranks=ranks and 3).succeeded()
    run(out="straight").succeeded()
    assert bits("out") == bits("straight")


@pytest.mark.skipif(not shutil.which("nec2c"), reason="nec2c is not installed")
@pytest.mark.slow
def test_the_example_drives_nec2c_to_a_design_that_nec2c_confirms(cli):
    cli("run", "nec-yagi", "--out=out", *settings("stop.evaluations=600", "search.islands=2")).succeeded()
    metrics = result("out")["metrics"]
    assert result("out")["feasible"]
    assert metrics["gain_dbi"] > 7.5
    subprocess.run(["nec2c", "-i", "out/best-input.txt", "-o", "again.txt"], check=True)
    lines = Path("again.txt").read_text().splitlines()
    feed = lines[next(i for i, line in enumerate(lines) if "ANTENNA INPUT" in line) + 3].split()
    assert [float(value) for value in feed[6:8]] == [metrics["resistance_ohm"], metrics["reactance_ohm"]]
    assert (
        float(next(line for line in lines if line.split()[:2] == ["90.00", "0.00"]).split()[4]) == metrics["gain_dbi"]
    )
