"""Minimax excitations: Tissi alone, the default search and multistart SLSQP, planted optima, and the feed cluster.

Times are CPU seconds in one process, after its imports and with compiled kernels.
"""

import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.measure import Row
from hpcopt.islands.clock import Clock
from hpcopt.job.load import load_job
from hpcopt.job.reporter import Reporter
from hpcopt.job.run import run
from hpcopt.parallel.machine import blas_threads
from hpcopt.parallel.world import World
from hpcopt.problems.minimax.programme import Limit, Programme
from hpcopt.problems.minimax.tissi import cycle
from tests.minimax_cases import gaussian, planted, slsqp


def random_matrices() -> Iterator[Row]:
    _run("minimax")
    for points, feeds, matrices, starts in ((12, 6, 20, 100), (500, 50, 3, 10)):
        values, seconds = np.zeros((2, matrices, 4))
        for seed in range(matrices):
            rng = np.random.default_rng(seed)
            matrix = gaussian(rng, points, feeds)
            with blas_threads(1):
                began = time.process_time()
                cycle(Programme.of([Limit("min_field", 0, 1, ratio=1)], [matrix], 1))
                middle = time.process_time()
                rival = max(slsqp(matrix, rng) for _ in range(starts))
                seconds[seed, [0, 2]] = middle - began, time.process_time() - middle
            metrics, seconds[seed, 1] = _solve(matrix)
            values[seed] = metrics["tissi_field"], metrics["min_field"], rival, metrics["upper_bound"]
        (tissi, ours, rival, bound), (quick, full, slow, _) = values.mean(axis=0), seconds.mean(axis=0)
        name, lead = f"{points} × {feeds}, mean of {matrices}", values[:, 1] / values[:, 2] - 1
        yield Row(f"{name}: Tissi alone", f"{tissi:.4f} in {quick:.3f} s", f"bound {bound:.4f}")
        yield Row(
            f"{name}: the default search, with Tissi and the bound",
            f"{ours:.4f} in {full:.2f} s; ahead on {(lead > 1e-7).sum()}, behind on {(lead < -1e-7).sum()}",
            f"SLSQP, {starts} starts: {rival:.4f} in {slow:.2f} s",
            f"{slow / full:.1f}",
        )


def planted_optima() -> Iterator[Row]:
    for points, feeds, active, matrices in ((12, 6, 5, 20), (100, 20, 40, 5), (500, 50, 120, 2)):
        found = [_solve(planted(np.random.default_rng(seed), points, feeds, active))[0] for seed in range(matrices)]
        value, bound, tissi = (np.array([m[key] for m in found]) for key in ("min_field", "upper_bound", "tissi_field"))
        yield Row(
            f"Planted optimum of 1, {points} × {feeds}, worst of {matrices}",
            f"1 - {max(1 - value.min(), 0):.0e}; bound 1 + {bound.max() - 1:.0e}",
            f"Tissi alone: {tissi.min():.3f}",
        )


def brazil() -> Iterator[Row]:
    _run("minimax")
    trials = {
        "Default cluster": [],
        "35 dB of isolation": ["case=isolated"],
        **{f"Feeds {d} λ apart": [f"problem.cluster.spacing='{d} wl'"] for d in (0.8, 1.5, 2)},
    }
    for name, assignments in trials.items():
        m, seconds = _run("minimax-brazil", *assignments)
        yield Row(
            f"{name}: lowest and mean gain",
            f"{m['min_gain_dbi']:.2f} and {m['mean_gain_dbi']:.2f} dBi in {seconds:.1f} s; gap {m['gap_db']:.2f} dB",
            f"Tissi alone: {20 * np.log10(m['tissi_field']):.2f} dBi; spillover {m['spillover_db']:.2f} dB",
        )


def _solve(matrix: np.ndarray) -> tuple[dict[str, float], float]:
    with tempfile.TemporaryDirectory() as name:
        np.save(Path(name, "matrix.npy"), matrix)
        Path(name, "job.toml").write_text('[problem]\nkind = "minimax"\nmatrix = "matrix.npy"\n')
        return _run(f"{name}/job.toml")


def _run(job: str, *assignments: str) -> tuple[dict[str, float], float]:
    began = time.process_time()
    outcome = run(World(), load_job(job, assignments), None, Clock(0, lambda: False), Reporter())
    return outcome.metrics, time.process_time() - began
