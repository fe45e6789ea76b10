"""Gives each reader damaged copies of valid input. It must end in a sound result or in one clear line.

The same seed makes the same cases. Each kind of failure is shrunk and saved, and the exit code is then 1. Linux only.
"""

import argparse
import faulthandler
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from scripts.fuzzing.shrink import abridged, shrink
from scripts.fuzzing.targets import TARGETS
from scripts.fuzzing.verdict import Verdict, judge, limited


def fuzz(name: str, seed: int, numbers: range, stretch: bool, folder: Path) -> int:
    """The number of cases that failed."""
    target, began, tally = TARGETS[name], time.process_time(), Counter[str]()
    path = target.set_up(folder / name)

    def run(content: bytes) -> Verdict:
        return judge(target, path, content, limited)

    for content in target.valid():  # this also loads the libraries, which no case should be timed for
        if (verdict := judge(target, path, content)).kind != "read":
            sys.exit(f"{name}: a valid input was not read: {verdict.detail}")
    for number in numbers:
        content = target.case(f"{seed} {name} {number}", stretch)
        verdict = run(content)
        tally[verdict.kind] += 1
        if verdict.failed and tally[verdict.kind] == 1:
            small, saved = shrink(content, verdict.kind, run), folder / f"{name}-{seed}-{number}"
            saved.write_bytes(small)
            print(f"FAILED: {verdict.kind}\n  {verdict.detail[:300]!r}\n  {len(small):,} bytes: {abridged(small)!r}")
            again = f"{name} --seed {seed} --first {number} --cases 1{' --stretch' * stretch}"
            print(f"  Saved as {saved}. To repeat: scripts/fuzz {again}")
    failed = len(numbers) - tally["read"] - tally["refused"]
    counts = f"{tally['read']:7,} read {tally['refused']:7,} refused {failed:5,} failed"
    print(f"{name:14} {counts} {time.process_time() - began:6.1f} s", flush=True)
    shutil.rmtree(path.parent)
    return failed


def main() -> int:
    parser = argparse.ArgumentParser("scripts/fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"of {', '.join(TARGETS)} (default: all)")
    parser.add_argument("--cases", type=int, default=1000, help="for each target (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case")
    parser.add_argument(
        "--stretch", action="store_true", help="make one piece of each text very long, to find slow code"
    )
    arguments = parser.parse_args()
    if unknown := [name for name in arguments.targets if name not in TARGETS]:
        parser.error(f"there is no target {unknown[0]}. Choose from: {', '.join(TARGETS)}.")
    folder = Path(tempfile.mkdtemp(prefix="hpcopt-fuzz-"))
    print(f"Seed {arguments.seed}. If a library crashes or hangs, its input stays in {folder}/TARGET/case.", flush=True)
    faulthandler.enable()
    faulthandler.register(signal.SIGVTALRM, chain=True)
    numbers = range(arguments.first, arguments.first + arguments.cases)
    if sum(fuzz(name, arguments.seed, numbers, arguments.stretch, folder) for name in arguments.targets or TARGETS):
        return 1
    folder.rmdir()
    return 0


if __name__ == "__main__":
    sys.exit(main())
