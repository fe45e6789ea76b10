"""Runs one solver to its end, its time-out or a signal, and leaves none of its processes behind."""

import contextlib
import os
import signal
import subprocess
import time
from collections.abc import Callable
from pathlib import Path
from typing import IO

from hpcopt.errors import InterruptedEvaluationError

# A solver that is itself an MPI program would otherwise take itself for one of our ranks.
_LAUNCHER_PREFIXES = ("PMI_", "PMIX_", "OMPI_", "HYDRA_", "HYDI_", "MPI_LOCAL", "PRTE_", "PALS_")
_LOOK_EVERY_S = 0.1


def run_solver(
    words: list[str], folder: Path, out: IO[bytes], err: IO[bytes], timeout: float, signalled: Callable[[], bool]
) -> str:
    """Returns what went wrong, or ""."""
    env = {name: value for name, value in os.environ.items() if not name.startswith(_LAUNCHER_PREFIXES)}
    deadline = time.monotonic() + timeout
    try:
        process = subprocess.Popen(
            words, cwd=folder, env=env, stdin=subprocess.DEVNULL, stdout=out, stderr=err, start_new_session=True
        )
    except OSError as error:
        return f"it could not be started: {error.strerror}"
    try:
        while process.poll() is None and not signalled() and time.monotonic() < deadline:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(min(_LOOK_EVERY_S, max(deadline - time.monotonic(), 0)))
        code = process.poll()
    finally:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    if code and code < 0 and not signalled():
        time.sleep(_LOOK_EVERY_S)  # a batch system signals all of a job's processes, and may have come to ours last
    if code != 0 and signalled():
        raise InterruptedEvaluationError
    if code is None:
        return f"it timed out after {timeout:g} s"
    return "" if code == 0 else f"it exited with code {code}" if code > 0 else f"it was killed by signal {-code}"
