"""The time from launch to a far field of -40 dB on the horn, with every core."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

from benchmarks.measure import Row, Run, run_horn
from benchmarks.peers import GOAL_DB, PATIENCE_S
from hpcopt.parallel.machine import cores

ROOT = Path(__file__).parents[2]
PEERS = ("pygmo sade", "pygmo pso", "pymoo ga", "pymoo cma-es", "Propulate")
ALONE = "search.polish=false"
NO_GRADIENT = "Islands alone, a CMA-ES a core"


def _shortest(*assignments: str, budget: int) -> Run:
    """The run with the least budget that reaches the goal, in steps of a tenth."""
    while True:
        run = run_horn(cores(), *assignments, f"stop.evaluations={budget}", report=False)
        if run.result["metrics"]["farfield_error_db"] <= GOAL_DB:
            return run
        budget = budget * 11 // 10


def _propulate_command() -> list[str] | None:
    """It pins an old NumPy, and so gets an environment of its own."""
    folder = ROOT / ".venv-propulate"
    if not list(folder.glob("lib/*/site-packages/propulate")):
        install = [sys.executable, "-m", "pip", "--python", folder / "bin/python", "install", "--quiet", "propulate"]
        subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
        if subprocess.run([*install, "--editable", f"{ROOT}[mpich]"], stdout=sys.stderr).returncode:
            return None
    # Its workers all send before they receive, which deadlocks at 510 variables unless MPI sends at once.
    eagerly = "-genv", "MPIR_CVAR_NOLOCAL", "1", "-genv", "UCX_RNDV_THRESH", "inf"
    return [str(folder / "bin/mpirun"), *eagerly, "-n", str(cores()), str(folder / "bin/python")]


def times() -> Iterator[Row]:
    """hpcopt's times include writing its files and its checkpoint. The peers' end when their best is good enough."""
    run_horn(2, "stop.evaluations=1000", report=False)  # fills numba's cache
    ours = {
        "Islands and the polish": _shortest(budget=1000),
        NO_GRADIENT: _shortest(ALONE, "search.algorithms=['cma-es']", f"search.islands={cores()}", budget=10_000),
        "Islands alone, the example's GA, micro-GA and PSO": _shortest(ALONE, budget=170_000),
        "Islands alone, the default mix, whose memetic island has gradients": _shortest(
            ALONE, "search.algorithms=", budget=1000
        ),
        "The direct solve": run_horn(cores(), "search.method=direct", report=False),
    }
    for label, run in ours.items():
        error, evaluations = run.result["metrics"]["farfield_error_db"], run.result["evaluations"]
        yield Row(label, f"{run.seconds:.1f} s: {error:.1f} dB after {evaluations:,} evaluations")
    seconds = [ours[label].seconds for label in ("Islands and the polish", NO_GRADIENT)]
    for peer in PEERS:
        python = _propulate_command() if peer == "Propulate" else [sys.executable]
        if not python:
            yield Row(f"Beside {peer}", "", "it does not install")
            continue
        with tempfile.TemporaryDirectory() as folder:
            words = [*python, "-m", "benchmarks.peers", peer, str(time.time())]
            ended = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=5 * PATIENCE_S)
        line = next((line for line in ended.stdout.splitlines() if line.startswith("{")), None)
        if not line:
            raise RuntimeError(f"{peer} failed:\n{ended.stderr}")
        found = json.loads(line)
        beside = "{seconds:.1f} s: {error_db:.1f} dB after {evaluations:,} evaluations".format(**found)
        ratio = "over " * (found["error_db"] > GOAL_DB) + ", ".join(f"{found['seconds'] / s:.1f}" for s in seconds)
        yield Row(f"Beside {peer}", "{:.1f} s, and {:.1f} s with no gradient".format(*seconds), beside, ratio)
