import os
import pty
import re
import subprocess
import sys
from pathlib import Path

import pytest

from hpcopt.examples import examples
from tests.launching import ROOT, command, execute, launch, result, settings


def test_check_prints_sizes_and_memory_and_writes_nothing(cli):
    out = cli("check", "horn").succeeded().out
    for phrase in ("3,137 points", "510 real parameters", "MB a node", "The job is valid."):
        assert phrase in out
    assert not os.listdir()


def test_an_example_is_listed_and_copied_but_never_over_an_edit(cli):
    assert cli("example").succeeded().out.count("\n") == len(examples())
    cli("example", "horn", "my horn").succeeded()
    cli("check", "my horn/horn.toml").succeeded()
    Path("my horn/horn.toml").write_text("edited")
    cli("example", "horn", "my horn").refused("differs")
    assert Path("my horn/horn.toml").read_text() == "edited"


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        (["rnu"], 'Did you mean "run"'),
        (["job.toml"], "hpcopt run job.toml"),
        (["run"], "JOB"),
        (["run", "hron"], 'Did you mean "horn"'),
        (["run", "horn", "--seed", "x"], "--seed"),
        (["example", "hron"], 'Did you mean "horn"'),
    ],
)
def test_a_wrong_command_line(cli, words, phrase):
    cli(*words).refused(phrase)


def test_help_imports_nothing_heavy():
    imported = execute([sys.executable, "-X", "importtime", "-m", "hpcopt", "--help"]).succeeded().err
    assert not re.search(r"numpy|pydantic|mpi4py", imported)


def test_a_batch_log_is_plain_and_sparse(job):
    out = launch("run", job, *settings("stop.evaluations=60000"), env=os.environ | {"PYTHONIOENCODING": "ascii"}).out
    assert not re.search("[\x1b\r]", out)
    assert 2 <= len(re.findall(r"(?m)^\[", out)) < 15
    assert "runs/slots" in out
    assert "farfield.csv" in out


@pytest.mark.parametrize("ranks", [None, pytest.param(2, marks=pytest.mark.mpi)])
def test_a_terminal_gets_a_live_display_also_through_mpirun(job, ranks):
    ours, theirs = pty.openpty()
    words, screen = command("run", job, ranks=ranks), b""
    with subprocess.Popen(
        words, stdin=subprocess.DEVNULL, stdout=theirs, env=os.environ | {"TERM": "xterm"}
    ) as process:
        os.close(theirs)
        try:
            while chunk := os.read(ours, 4096):
                screen += chunk
        except OSError:  # Linux ends a terminal's output so
            pass
    os.close(ours)
    assert process.returncode == 0
    assert b"\x1b[2K" in screen
    assert b"of 6,000 evaluations" in screen
    assert b"Finished" in screen.rpartition(b"\x1b[2K")[2]


def test_a_closed_pipe_does_not_end_the_run(job):
    with subprocess.Popen(command("run", job), stdout=subprocess.PIPE) as process:
        process.stdout.close()
    assert process.returncode == 0
    assert result("runs/slots")["status"] == "finished"


@pytest.mark.skipif(Path(sys.prefix) != ROOT / ".venv", reason="scripts/run would make an environment of its own")
def test_scripts_run_passes_on_the_ranks_the_arguments_and_the_exit_code(job):
    assert "3 ranks" in execute([ROOT / "scripts/run", "-n", "3", "run", job.name, "--out", "a b"]).succeeded().out
    assert result("a b")["status"] == "finished"
    execute([ROOT / "scripts/run", "check", "missing.toml"]).refused("missing.toml")
