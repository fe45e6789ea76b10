"""SIGKILLs its own runs, restarts each on a random number of ranks, and compares it with an undisturbed one.

Half of the kills come at a random moment, and half as soon as a checkpoint is seen being written. Each strikes one
rank or all of them. After each, the newest checkpoint must be whole and no older than the last. Linux only.
"""

import argparse
import contextlib
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from hpcopt.storage.checkpoint import read_islands
from hpcopt.storage.folder import RunFolder

SETTINGS = ("search.islands=5", "checkpoint.every=50 ms", "migration.topology=random", "problem.farfield_step_deg=5")
RANKS = (1, 2, 3, 4, 6)
PATIENCE_S = 300


class Soak:
    def __init__(self, job: str, evaluations: int, seed: int, scratch: Path) -> None:
        self._arguments = [job, *(f"--set={s}" for s in (*SETTINGS, f"stop.evaluations={evaluations}"))]
        self._random = random.Random(seed)
        self._scratch = scratch
        self._log = scratch / "log"
        self.tally: Counter[str] = Counter()
        reference = RunFolder(scratch / "undisturbed")
        began = time.monotonic()
        self._expect_success(self._start(reference, 2))
        self._span = time.monotonic() - began
        self._expected = self._fingerprint(reference)

    def one_run(self, kills: int) -> None:
        """Take a run to its end, killing it until the tally has that many."""
        folder, saved = RunFolder(self._scratch / f"run-{self.tally['runs']}"), 0
        while True:
            process = self._start(folder, self._random.choice(RANKS))
            if self.tally["kills"] >= kills or not self._strike(process, folder):
                break
            now = self._saved_evaluations(folder)
            if now < saved:
                sys.exit(f"LOST: the checkpoint went back from {saved} to {now} evaluations.")
            saved = now
        self._expect_success(process)
        if self._fingerprint(folder) != self._expected:
            sys.exit("ALTERED: the run differs from the undisturbed one.")
        self.tally["runs"] += 1

    def _start(self, folder: RunFolder, ranks: int) -> subprocess.Popen[bytes]:
        command = ["mpirun", "-n", str(ranks), sys.executable, "-m", "hpcopt", "run", "--no-report", *self._arguments]
        with self._log.open("wb") as log:
            return subprocess.Popen(
                [*command, f"--out={folder.path}"], stdin=subprocess.DEVNULL, stdout=log, stderr=log
            )

    def _strike(self, process: subprocess.Popen[bytes], folder: RunFolder) -> bool:
        """False if the run ended first."""
        leftovers = _partials(folder)
        moment = time.monotonic() + self._random.uniform(0, 0.7 * self._span)
        _until(process, lambda: time.monotonic() > moment and bool(_ranks(process.pid)), 0.01)
        ranks = _ranks(process.pid)
        if (self.tally["kills"] % 2) == 0:
            _until(process, lambda: bool(_partials(folder) - leftovers), 0.0002)
            ranks = _ranks(process.pid)
            time.sleep(self._random.uniform(0, 0.003))
        for pid in ranks if self._random.random() < 0.5 else self._random.sample(ranks, min(len(ranks), 1)):
            with contextlib.suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        if process.wait(PATIENCE_S) == 0 or not ranks:
            return False
        self.tally["kills"] += 1
        self.tally["inside a checkpoint write"] += bool(_partials(folder) - leftovers)
        return True

    def _expect_success(self, process: subprocess.Popen[bytes]) -> None:
        if process.wait(PATIENCE_S):
            sys.exit(f"FAILED with exit code {process.returncode}:\n{self._log.read_text()}")

    @staticmethod
    def _saved_evaluations(folder: RunFolder) -> int:
        return sum(
            int(state["counts"][0]) for path in folder.checkpoints()[:1] for state in read_islands(path).values()
        )

    @staticmethod
    def _fingerprint(folder: RunFolder) -> list[bytes]:
        files = [path.read_bytes() for path in (folder.result_json, *sorted(folder.path.glob("*.csv")))]
        return files + [a.tobytes() for state in read_islands(folder.checkpoint).values() for a in state.values()]


def _partials(folder: RunFolder) -> set[Path]:
    return set(folder.path.glob(".checkpoint.h5.*"))


def _until(process: subprocess.Popen[bytes], condition: Callable[[], bool], pause: float) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while process.poll() is None and not condition():
        if time.monotonic() > deadline:
            process.kill()
            sys.exit("HUNG: a run made no progress.")
        time.sleep(pause)


def _ranks(pid: int) -> list[int]:
    """The Python processes under one of our own launchers."""
    found = []
    with contextlib.suppress(OSError):
        for child in map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()):
            is_rank = Path(f"/proc/{child}/comm").read_text().startswith("python")
            found += [child] if is_rank else _ranks(child)
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("job", nargs="?", default="horn")
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--evaluations", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        soak = Soak(arguments.job, arguments.evaluations, arguments.seed, Path(scratch))
        while soak.tally["kills"] < arguments.kills:
            soak.one_run(arguments.kills)
            print(", ".join(f"{count} {name}" for name, count in soak.tally.items()), flush=True)
    print("No run was lost or altered.")


if __name__ == "__main__":
    main()
