"""The screened room: the speed of its sums, and the patterns that it recovers."""

import functools
import tempfile
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from benchmarks import plain
from benchmarks.measure import Row, race
from hpcopt.em.room.images import image_count, image_fields
from hpcopt.islands.clock import Clock
from hpcopt.job.load import load_job
from hpcopt.job.reporter import Reporter
from hpcopt.job.run import run
from hpcopt.parallel.machine import cores
from hpcopt.parallel.world import World
from scripts import room_data, scan_data

POINTS = room_data.four_planes()[0]


def speed() -> Iterator[Row]:
    positions = room_data.CENTER + np.vstack([np.eye(3), -np.eye(3)]) * room_data.WAVELENGTH / 6
    for order, q, points in ((8, np.inf, POINTS), (8, 5000, POINTS), (40, 5000, POINTS[:2])):
        arguments = tuple(room_data.SIZE), room_data.K * (1 - 0.5j / q), 1.0, order, points, positions
        sums = {
            name: functools.partial(f, *arguments)
            for name, f in (("ours", image_fields), ("plain", plain.image_fields))
        }
        seconds, exact = race(sums, rounds=9), sums["plain"]()
        ours, theirs = (np.median(s) * 1e9 / (len(points) * 6 * image_count(order)) for s in seconds.values())
        error = np.abs(sums["ours"]() - exact).max() / np.abs(exact).max()
        ratio = np.median(seconds["plain"] / seconds["ours"])
        yield Row(
            f"Order {order}, Q = {q}: ns an image",
            f"{ours:.1f} (to {error:.0e})",
            f"NumPy: {theirs:.0f}",
            f"{ratio:.0f}",
        )
    for case, orders in (("chapter", (8, 40, "converged")), ("mesh", (8, "converged"))):
        for order in orders:
            problem = load_job("room", [f"case={case}", f"problem.room.order={order}", "problem.room.q=5000"]).problem
            assemble = functools.partial(problem.echoes.keep, World(), problem.surrounded(problem.source), {})
            yield Row(f"Operator of the case {case}, order {order}", f"{np.median(race({'': assemble}, 3)['']):.3f} s")


def recovery() -> Iterator[Row]:
    trials = {
        "Default mesh": (10, "room", "case=mesh"),
        "The chapter's 24 dipoles, by 4.15": (4, "room"),
        "The same by 4.14": (4, "room", "problem.fit=4.14"),
        "Two free dipoles": (2, "room", "case=dipoles", "stop.evaluations=3000"),
        **{f"Default mesh, {spoilt}": (4, "room", "case=mesh", spoilt) for spoilt in ("noise", "position errors")},
        **{f"Order {n} modelled": (1, "room", "case=mesh", f"problem.room.order={n}") for n in (0, 1, 2, 4, 6)},
        **{
            f"Q = 200, {case}": (1, "room-converged", f"case={case}")
            for case in ("order-4", "order-8", "order-40", "converged")
        },
    }
    with ProcessPoolExecutor(cores()) as pool:
        jobs = {
            name: [pool.submit(_metrics, seed + 1, *words) for seed in range(n)] for name, (n, *words) in trials.items()
        }
        for name, futures in jobs.items():
            found = [future.result() for future in futures]
            errors, residual = [m["farfield_error_db"] for m in found], np.median([m["residual_db"] for m in found])
            spread = f"{min(errors):.1f} to {max(errors):.1f} dB over {len(errors)}"
            yield Row(f"{name}: pattern error", spread, f"residual {residual:.1f} dB")


def _metrics(seed: int, job: str, *changes: str) -> dict[str, float]:
    """Noise is 0.5 dB, and position errors 5 mm along each axis: standard deviations, drawn anew for each seed."""
    rng, assignments = np.random.default_rng(seed), [change for change in changes if "=" in change]
    with tempfile.TemporaryDirectory() as name:
        if len(assignments) < len(changes):
            places = POINTS + rng.normal(0, 5e-3, POINTS.shape) * ("position errors" in changes)
            gains = 10 ** (rng.normal(0, 0.5, POINTS.shape) / 20 * ("noise" in changes))
            field = room_data.tangential(room_data.field(places, room_data.cells(3)) * gains)
            scan_data.save_scan(Path(name, "scan.csv"), POINTS, field, phase=False)
            assignments.append(f"problem.samples={name}/scan.csv")
        loaded = load_job(job, [*assignments, f"seed={seed}", "problem.farfield_step_deg=30"])
        return run(World(), loaded, None, Clock(0, lambda: False), Reporter()).metrics
