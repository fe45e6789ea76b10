"""What a user waits for that is not the search."""

import subprocess
import sys
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks.measure import Row, race, run_job
from hpcopt.parallel.machine import cores

# Each takes over 20 s on one rank.
LONG_RUNS = {"horn": ("stop.evaluations=900000",), "yagi-2m": ("stop.evaluations=900000",)}


def commands() -> Iterator[Row]:
    lines = {"--help": ["-m", "hpcopt", "--help"], "bare": ["-c", "pass"], "numpy": ["-c", "import numpy"]}
    jobs = "horn", "room", "yagi-2m", "reflector-geo", "array-30", "minimax-brazil"
    lines |= {f"check {job}": ["-m", "hpcopt", "check", job] for job in jobs}
    calls = {
        name: lambda words=words: subprocess.run([sys.executable, *words], check=True, stdout=subprocess.DEVNULL)
        for name, words in lines.items()
    }
    seconds = {name: float(np.median(times)) for name, times in race(calls, rounds=3).items()}
    floors = {"python -c pass": seconds.pop("bare"), "import numpy": seconds.pop("numpy")}
    for name, took in seconds.items():
        floor = "python -c pass" if name == "--help" else "import numpy"
        yield Row(f"hpcopt {name}", f"{took:.2f} s", f"{floor}: {floors[floor]:.2f} s", f"{took / floors[floor]:.1f}")


def speed_up() -> Iterator[Row]:
    """Beside what the machine allows: as many lone runs at once as there are cores, each with its share of the work."""
    for job, settings in LONG_RUNS.items():
        run_job(job, 2, "stop.evaluations=3000", report=False)  # fills numba's cache
        alone, together, apart, outside = np.transpose([_round(job, settings) for _ in range(3)])
        gains = ", ".join(f"{gain:.2f}" for gain in alone / together)
        beside = f"1 rank: {np.median(alone):.1f} s; separate processes gain {np.median(alone / apart):.2f}"
        ratio = f"{np.median(alone / together):.2f} ({gains})"
        yield Row(f"{job} on {cores()} ranks", f"{np.median(together):.1f} s", beside, ratio)
        yield Row(f"{job}: time outside evaluation and operators", f"{np.median(outside):.1%}")


def _round(job: str, settings: tuple[str, ...]) -> tuple[float, float, float, float]:
    alone, together = (run_job(job, ranks, *settings, report=False) for ranks in (1, cores()))
    share = f"stop.evaluations={alone.result['evaluations'] // cores()}"
    with ThreadPoolExecutor(cores()) as pool:
        apart = [pool.submit(run_job, job, 1, share, report=False) for _ in range(cores())]
    spent = together.timing["mean_rank_s"]
    outside = 1 - (spent["evaluation"] + spent["operators"]) / together.seconds
    return alone.seconds, together.seconds, max(run.result().seconds for run in apart), outside
