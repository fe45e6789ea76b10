"""Timing, and running the program as a user does."""

import io
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from hpcopt.job.load import load_job
from hpcopt.parallel.world import World
from hpcopt.problems.base import Problem

LEAST_SQUARES = ("problem.fit=least-squares", "search.method=islands", "search.polish=false")

# Starts hpcopt as `python -m hpcopt` does, and leaves the rank's memory use in the current folder.
_RANK = """
import os, pathlib, sys
from hpcopt.cli.main import main
code = main()
figures = [pathlib.Path("/proc/self", name).read_text() for name in ("status", "smaps_rollup")]
pathlib.Path(f"{os.getpid()}.memory").write_text("".join(figures))
sys.exit(code)
"""


class Row(NamedTuple):
    figure: str
    ours: str
    beside: str = ""
    ratio: str = ""


@dataclass(frozen=True)
class Run:
    seconds: float
    result: dict[str, Any]
    timing: dict[str, Any]
    peak_mb: float  # resident, of the largest rank
    private_mb: float  # of the mean rank, as it ends
    node_mb: float  # the most that all ranks held together: their own and their shared memory, without the libraries
    files: dict[str, bytes]  # the tables, decks and JSON of the run folder

    @property
    def pattern(self) -> np.ndarray:
        return np.loadtxt(io.BytesIO(self.files["farfield.csv"]), delimiter=",", skiprows=1)


def _private_mb(pid: int) -> float:
    """The anonymous memory of a process and its descendants. Proportional sizes would not add up while ranks end."""
    try:
        words = Path(f"/proc/{pid}/status").read_text().split()
        children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
        return int(words[words.index("RssAnon:") + 1]) * 1024 / 1e6 + sum(_private_mb(int(child)) for child in children)
    except (OSError, ValueError):
        return 0.0


def _shared_mb() -> float:
    words = Path("/proc/meminfo").read_text().split()
    return int(words[words.index("Shmem:") + 1]) * 1024 / 1e6


def run_horn(ranks: int, *assignments: str, report: bool = True) -> Run:
    return run_job("horn", ranks, *assignments, report=report)


def run_job(job: str | Path, ranks: int, *assignments: str, report: bool = True) -> Run:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = ["mpirun", "-n", str(ranks), sys.executable, "-c", _RANK, "run", str(job), "--out", "."]
        command += ["--no-report"] * (not report)
        start, shared = time.perf_counter(), _shared_mb()
        with subprocess.Popen(
            [*command, *(f"--set={a}" for a in assignments)], cwd=folder, stdout=subprocess.DEVNULL
        ) as ranks_run:
            node = 0.0
            while ranks_run.poll() is None:
                node = max(node, _private_mb(ranks_run.pid) + _shared_mb() - shared)
                time.sleep(0.05 + 0.005 * ranks)
        if ranks_run.returncode:
            raise subprocess.CalledProcessError(ranks_run.returncode, command)
        seconds = time.perf_counter() - start
        reports = [path.read_text().split() for path in folder.glob("*.memory")]
        peak, private = ([int(r[r.index(key) + 1]) * 1024 / 1e6 for r in reports] for key in ("VmHWM:", "Pss_Anon:"))
        result, timing = (json.loads((folder / f"{stem}.json").read_text()) for stem in ("result", "timing"))
        files = {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix in (".csv", ".json", ".nec")}
        return Run(seconds, result, timing["starts"][0], max(peak), float(np.mean(private)), node, files)


def horn_problem(*assignments: str) -> Problem[Any]:
    problem = load_job("horn", assignments).problem
    problem.prepare(World(), None)
    return problem


def race(contestants: dict[str, Callable[[], object]], rounds: int = 100) -> dict[str, np.ndarray]:
    """Seconds a call, round by round. They take turns, so that noise falls on all alike, each on a warm cache."""
    seconds: dict[str, list[float]] = {name: [] for name in contestants}
    for _ in range(rounds):
        for name, call in contestants.items():
            call()
            start = time.perf_counter()
            call()
            seconds[name].append(time.perf_counter() - start)
    return {name: np.array(times) for name, times in seconds.items()}
