"""Linear arrays: the masks and operators of Pérez 2005, section 4.7, Dolph's optimum, feed networks and size."""

import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Row
from hpcopt.examples import examples
from hpcopt.islands.clock import Clock
from hpcopt.job.load import load_job
from hpcopt.job.reporter import Reporter
from hpcopt.job.run import run
from hpcopt.parallel.machine import cores
from hpcopt.parallel.world import World

GA_30 = (
    "problem.elements=30",
    f"problem.mask='{examples()['array-30'].with_name('mask-30.csv')}'",
    "search.ga.population=120",
    "stop.evaluations=800_000",
)
# The mean evaluations of tables 4.3 and 4.4. Boundary mutation never met the chapter's mask.
PRINTED = {
    "discrete": 26_184,
    "continuous": 124_820,
    "convex": 77_932,
    "heuristic": 47_908,
    "creep": 108_928,
    "boundary": None,
    "non-uniform-2": 59_692,
    "multi-non-uniform-1": 2_112_840,
    "multi-non-uniform-2": 2_537_484,
    "multi-non-uniform-3": 22_344,
    "uniform": 50_413,
}
GENERAL = "search.algorithms=['cma-es', 'l-shade']", "search.polish=false", "stop.evaluations=100_000"


def _trial(job: str, assignments: tuple[str, ...], seed: int) -> tuple[float, int, float, float]:
    """The violation, the evaluations, the processor's seconds and the objective."""
    loaded, start = load_job(job, [*assignments, f"seed={seed}"]), time.process_time()
    outcome = run(World(), loaded, None, Clock(0, lambda: False), Reporter())
    metrics, seconds = outcome.metrics, time.process_time() - start
    return metrics["mask_violation_db"], outcome.found.evaluations, seconds, metrics[loaded.objective.metric]


def _trials(job: str, seeds: int, *assignments: str) -> np.ndarray:
    _trial(job, (*assignments, "stop.evaluations=1000"), 1)  # so that loading the kernels is not timed
    with ProcessPoolExecutor(min(cores(), seeds)) as pool:
        return np.array(list(pool.map(partial(_trial, job, assignments), range(1, seeds + 1)))).T


def _tally(trials: np.ndarray) -> str:
    """A run that fails counts with its whole budget."""
    violation, evaluations, seconds, _ = trials
    met = f"met in {np.sum(violation == 0)} of {len(violation)}"
    return f"{met}; mean {evaluations.mean():,.0f} evaluations, most {evaluations.max():,.0f}; {seconds.mean():.2f} s"


def _masked(rows: str, *assignments: str) -> tuple[float, int, float, float]:
    with tempfile.TemporaryDirectory() as folder:
        mask = Path(folder, "mask.csv")
        mask.write_text(f"theta_deg,upper_db,lower_db\n{rows}")
        return _trial("array-15", (f"problem.mask='{mask}'", *assignments), 1)


def _beam(first: float, last: float, side_db: float, inside: str = "") -> str:
    return f"0,{side_db},\n{first},{side_db},\n{first},0,\n{inside}{last},0,\n{last},{side_db},\n180,{side_db},\n"


def masks() -> Iterator[Row]:
    """The default search, and the same from uniform starts, beside the chapter's GA."""
    for count, ga in ((15, _trials("array-operators", 25)), (30, _trials("array-operators", 4, *GA_30))):
        for start in ("auto", "random"):
            ours = _trials(f"array-{count}", 25, f"search.start={start}")
            evaluations, seconds = ours[1:3].mean(axis=1) / ga[1:3].mean(axis=1)
            ratio = f"{evaluations:.4f} of the evaluations, {seconds:.3f} of the time"
            yield Row(f'array-{count}, start = "{start}"', _tally(ours), f"the chapter's GA: {_tally(ga)}", ratio)


def operators() -> Iterator[Row]:
    """A sample of the study, whose 15 seeds take 20 core-minutes. The chapter's own mask is not known."""
    for case, printed in PRINTED.items():
        ours = _trials("array-operators", 2, f"case={case}")
        ratio = f"{ours[1].mean() / printed:.2f}" if printed and not ours[0].any() else ""
        yield Row(f"array-operators, {case}", _tally(ours), f"printed: {f'{printed:,}' if printed else 'never'}", ratio)


def chebyshev() -> Iterator[Row]:
    """The beam is as wide as Dolph's where that falls to its side lobes."""
    for count, optimum_db in ((8, -20), (15, -30), (30, -40), (64, -60), (200, -40)):
        x0 = np.cosh(np.arccosh(10 ** (-optimum_db / 20)) / (count - 1))
        half = np.degrees(np.arcsin(2 / np.pi * np.arccos(1 / x0)))
        goal = f"problem.elements={count}", "objective.maximize=mask_margin_db", "search.islands=1"
        _, _, seconds, margin = _masked(_beam(90 - half, 90 + half, -10), *goal)
        ours = f"{-10 - margin:.4f} dB; {seconds:.1f} s"
        peer, gap = f"Dolph-Chebyshev: {optimum_db} dB", f"{-10 - margin - optimum_db:+.4f} dB"
        yield Row(f"Side lobes of {count} elements, {2 * half:.2f}° wide", ours, peer, gap)


def networks() -> Iterator[Row]:
    """The violation of the 30-element mask."""
    for keys in (["max_amplitude_ratio=2"], ["phase_only=true"], ["phase_bits=4"], ["phase_only=true", "phase_bits=4"]):
        limits = [f"problem.{key}" for key in keys]
        results = [_trial("array-30", (*limits, *more), 1) for more in ((), GENERAL)]
        ours, general = (f"{violation:.2f} dB; {seconds:.1f} s" for violation, _, seconds, _ in results)
        peer, gap = f"CMA-ES and L-SHADE from the same starts: {general}", f"{results[0][0] - results[1][0]:+.2f} dB"
        yield Row(f"array-30 with {', '.join(keys)}", ours, peer, gap)


def large() -> Iterator[Row]:
    for count in (128, 512, 1024):
        lobe = np.degrees(2 / count)
        shapes = {
            "pencil beam": _beam(
                70 - 1.75 * lobe, 70 + 1.75 * lobe, -35, f"{70 - lobe / 4},0,-3\n{70 + lobe / 4},0,-3\n"
            ),
            "flat top": _beam(80 - 3 * lobe, 100 + 3 * lobe, -30, "80,0,-1\n100,0,-1\n"),
        }
        for name, rows in shapes.items():
            violation, _, seconds, _ = _masked(rows, f"problem.elements={count}", "search.islands=1")
            yield Row(f"{count:,} elements, {name}, one island", f"violation {violation:.3f} dB; {seconds:.1f} s")
