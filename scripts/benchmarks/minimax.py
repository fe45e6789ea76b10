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
from hpcopt.problems.minimax.solvers.plane import best_mixture
from hpcopt.problems.minimax.solvers.programme import Limit, Programme
from hpcopt.problems.minimax.solvers.tissi import cycle
from tests.minimax_cases import brute_force, gaussian, planted, slsqp

LOWEST, HIGHEST = Limit("min_field", 0, 1, ratio=1), Limit("max_field", 0, -1, ratio=1)
CAP = 0.3


def random_matrices() -> Iterator[Row]:
    """The ratio is SLSQP's time over ours."""
    _run("minimax")
    trials = (
        ("12 × 6", (12, 6), LOWEST, 0, 20, 100),
        ("500 × 50", (500, 50), LOWEST, 0, 3, 10),
        ("60 × 12, Chebyshev", (60, 12), HIGHEST, 0, 5, 40),
        (f"60 × 12, 10 more points under {CAP}", (60, 12), LOWEST, 10, 5, 40),
    )
    for name, shape, goal, capped, matrices, starts in trials:
        figures = np.array([_contest(seed, shape, goal, capped, starts) for seed in range(matrices)])
        tissi, ours, rival, bound, quick, full, slow = figures.mean(axis=0)
        lead = goal.sign * (figures[:, 1] / figures[:, 2] - 1)
        name, beside = f"{name}, mean of {matrices}", f"SLSQP, {starts} starts: {rival:.4f} in {slow:.2f} s"
        yield Row(f"{name}: Tissi alone", f"{tissi:.4f} in {quick:.3f} s", beside, f"{slow / quick:.0f}")
        yield Row(
            f"{name}: the default search, with Tissi and the bound",
            f"{ours:.4f} in {full:.2f} s; bound {bound:.4f}",
            f"{beside}; worse on {(lead > 1e-7).sum()}, better on {(lead < -1e-7).sum()}"
            + f", by up to {-lead.min():.0e}" * bool((lead < -1e-7).any()),
            f"{slow / full:.1f}",
        )


def _contest(seed: int, shape: tuple[int, int], goal: Limit, capped: int, starts: int) -> list[float]:
    """The values of Tissi, the search, SLSQP and the bound, and the seconds of the first three."""
    rng = np.random.default_rng(seed)
    matrix, sidelobes = gaussian(rng, *shape), gaussian(rng, capped, shape[1]) if capped else None
    limits = [goal, Limit("sidelobe_field", 1, -1, field=CAP)] if capped else [goal]
    with blas_threads(1):
        began = time.process_time()
        cycle(Programme.of(limits, [matrix, sidelobes], 1))
        middle = time.process_time()
        found = [slsqp(matrix, rng, goal.sign, sidelobes, CAP if capped else None) for _ in range(starts)]
        ended = time.process_time()
    metrics, seconds = _solve(matrix, sidelobes, f"objective.{'max' if goal.sign > 0 else 'min'}imize={goal.metric}")
    rival, bound = goal.sign * np.nanmax(goal.sign * np.array(found)), "upper_bound" if goal.sign > 0 else "lower_bound"
    ours = np.nan if np.isnan(metrics["gap_db"]) else metrics[goal.metric]  # over the cap
    return [metrics["tissi_field"], ours, rival, metrics[bound], middle - began, seconds, ended - middle]


def known_optima() -> Iterator[Row]:
    """The ratio is our value over the optimum."""
    rng, ratios = np.random.default_rng(0), []
    for points in rng.integers(1, 60, 200):
        plane = Programme.of([LOWEST], [gaussian(rng, points, 2)], 1)
        terms = np.array([plane.sign, plane.floor, plane.slope])
        ratios.append(np.abs(plane.rows @ best_mixture(*plane.rows.T, terms)).min() / brute_force(plane.rows, *terms))
    yield Row(
        "The plane step, 200 random cases of 1 to 59 points",
        f"behind on {sum(ratio < 1 - 1e-12 for ratio in ratios)}",
        f"brute force: behind by {1 - 1 / np.median(ratios):.0e} in the median, {1 - 1 / max(ratios):.0e} at most",
        f"{min(ratios):.6f}",
    )
    for points, feeds, active, matrices in ((12, 6, 5, 20), (100, 20, 40, 5), (500, 50, 120, 2)):
        found = [_solve(planted(np.random.default_rng(seed), points, feeds, active))[0] for seed in range(matrices)]
        value, bound, tissi = (np.array([m[key] for m in found]) for key in ("min_field", "upper_bound", "tissi_field"))
        yield Row(
            f"Planted optimum of 1, {points} × {feeds}, worst of {matrices}",
            f"1 - {max(1 - value.min(), 0):.0e}; bound 1 + {bound.max() - 1:.0e}",
            f"Tissi alone: {tissi.min():.3f}",
            f"{value.min():.6f}",
        )


def brazil() -> Iterator[Row]:
    """In place of a ratio, the lead in the lowest gain over the same dish when it is shaped and has one feed."""
    _run("minimax")
    shaped, _ = _run("reflector-geo")
    trials = {
        "Default cluster": [],
        "35 dB of isolation": ["case=isolated"],
        **{f"Feeds {d} λ apart": [f"problem.cluster.spacing='{d} wl'"] for d in (0.8, 1.5, 2)},
    }
    for name, assignments in trials.items():
        m, seconds = _run("minimax-brazil", *assignments)
        tissi, bound = 20 * np.log10([m["tissi_field"], m["upper_bound"]])
        yield Row(
            f"{name}: lowest and mean gain",
            f"{m['min_gain_dbi']:.2f} and {m['mean_gain_dbi']:.2f} dBi in {seconds:.1f} s; bound {bound:.2f}, "
            f"Tissi alone {tissi:.2f}, spillover {m['spillover_db']:.2f} dB",
            f"reflector-geo: {shaped['min_gain_dbi']:.2f} and {shaped['mean_gain_dbi']:.2f} dBi",
            f"{m['min_gain_dbi'] - shaped['min_gain_dbi']:+.2f} dB",
        )


def _solve(
    matrix: np.ndarray, sidelobes: np.ndarray | None = None, *assignments: str
) -> tuple[dict[str, float], float]:
    job = '[problem]\nkind = "minimax"\nmatrix = "matrix.npy"\n'
    with tempfile.TemporaryDirectory() as name:
        np.save(Path(name, "matrix.npy"), matrix)
        if sidelobes is not None:
            np.save(Path(name, "sidelobes.npy"), sidelobes)
            job += f'sidelobe_matrix = "sidelobes.npy"\n[objective]\nrequire = ["sidelobe_field <= {CAP}"]\n'
        Path(name, "job.toml").write_text(job)
        return _run(f"{name}/job.toml", *assignments)


def _run(job: str, *assignments: str) -> tuple[dict[str, float], float]:
    began = time.process_time()
    outcome = run(World(), load_job(job, assignments), None, Clock(0, lambda: False), Reporter())
    return outcome.metrics, time.process_time() - began
