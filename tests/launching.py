"""Running hpcopt as a user does, and reading what it leaves."""

import contextlib
import json
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import pytest

from hpcopt.storage.checkpoint import read_islands

ROOT = Path(__file__).parents[1]
PATIENCE_S = 240  # only there to end a hang


@dataclass
class Finished:
    code: int
    out: str
    err: str

    def succeeded(self):
        assert self.code == 0, self.out + self.err
        return self

    def refused(self, *phrases):
        """Exit code 2, with one message that has all the phrases and no traceback."""
        assert self.code == 2, self.out + self.err
        assert self.err.count("hpcopt: error:") == 1, self.err
        assert "Traceback" not in self.err
        for phrase in phrases:
            assert phrase in self.err


def settings(*assignments):
    return [f"--set={assignment}" for assignment in assignments]


def slow(*cases):
    """Cases of a test that only the full suite runs."""
    return [pytest.param(*case, marks=pytest.mark.slow) for case in cases]


def command(*words, ranks=None, patch=""):
    """`patch` is Python that each rank runs first, with `rank` defined."""
    program = ["-m", "hpcopt"]
    if patch:
        before = "import sys\nfrom hpcopt.cli.main import launcher, machine, main\nmachine.start_blas_with_one_thread()"
        program = ["-c", f"{before}\nrank = launcher.detect().rank\n{patch}\nsys.exit(main())"]
    return [*(["mpirun", "-n", str(ranks)] if ranks else []), sys.executable, *program, *map(str, words)]


@contextlib.contextmanager
def started(words, **options):
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([str(word) for word in words], text=True, **pipes, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def finish(process):
    out, err = process.communicate(timeout=PATIENCE_S)
    return Finished(process.returncode, out, err)


def execute(words, **options):
    with started(words, **options) as process:
        return finish(process)


def launch(*words, ranks=None, patch="", **options):
    return execute(command(*words, ranks=ranks, patch=patch), **options)


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.02)


def result(folder):
    return json.loads(Path(folder, "result.json").read_text())


def timing(folder):
    return json.loads(Path(folder, "timing.json").read_text())["starts"]


def bits(folder):
    """All that must not depend on the ranks or on interruptions."""
    files = {path.name: path.read_bytes() for path in [Path(folder, "result.json"), *Path(folder).glob("*.csv")]}
    islands = read_islands(Path(folder, "checkpoint.h5"))
    return files | {f"{i} {name}": array.tobytes() for i, state in islands.items() for name, array in state.items()}


def contents(folder):
    return {
        str(p.relative_to(folder)): p.read_bytes() for p in Path(folder).rglob("*") if p.is_file() and p.name != ".lock"
    }
