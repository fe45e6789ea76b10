"""How low each optimiser gets the horn's least-squares residual with no polish, beside pygmo's."""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pygmo

from benchmarks.measure import LEAST_SQUARES, Row, horn_problem, run_horn
from hpcopt.parallel.machine import cores

SEEDS = (1, 2, 3)
CHAPTER = 180_000
PEERS = ("sga", "pso", "sade")
PEER_POPULATIONS = (32, 100)
OURS = {
    "One GA island": (CHAPTER, "search.islands=1", "search.algorithms=ga"),
    "One PSO island": (CHAPTER, "search.islands=1", "search.algorithms=pso"),
    "One binary micro-GA island": (CHAPTER, "search.islands=1", "search.algorithms=micro-ga"),
    "One real micro-GA island": (CHAPTER, "search.islands=1", "search.algorithms=real-micro-ga"),
    "One CMA-ES island": (CHAPTER, "search.islands=1", "search.algorithms=cma-es"),
    "4 mixed islands": (1_000_000, "search.islands=4"),
    "6 mixed islands": (1_000_000, "search.islands=6"),
    "16 mixed islands": (1_000_000, "search.islands=16"),
}
BESIDE_PEERS = ("One GA island", "6 mixed islands")
IN_BOTH_COORDINATES = (*BESIDE_PEERS, "One CMA-ES island")


class _Residual:
    """The same cost and bounds, as a pygmo problem."""

    def __init__(self, coordinates: str) -> None:
        self._problem = horn_problem(*LEAST_SQUARES, f"problem.coordinates={coordinates}")

    def fitness(self, x: np.ndarray) -> np.ndarray:
        return self._problem.evaluate(x[None])["residual_db"]

    def get_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return self._problem.space.lower, self._problem.space.upper


def _peer(name: str, coordinates: str, size: int, budget: int, seed: int) -> float:
    population = pygmo.population(_Residual(coordinates), size, seed=seed)
    tolerances = {"ftol": 0, "xtol": 0} if name == "sade" else {}
    algorithm = pygmo.algorithm(getattr(pygmo, name)(gen=budget // size - 1, seed=seed, **tolerances))
    return float(algorithm.evolve(population).champion_f[0])


def _ours(coordinates: str, budget: int, settings: list[str], seed: int) -> float:
    where = f"problem.coordinates={coordinates}", "problem.farfield_step_deg=90"
    run = run_horn(1, *LEAST_SQUARES, *where, *settings, f"stop.evaluations={budget}", f"seed={seed}")
    return float(run.result["metrics"]["residual_db"])


def quality() -> Iterator[Row]:
    """Medians over the seeds; the longest peer runs have one. A peer gets its defaults and its better population."""
    with ProcessPoolExecutor(cores()) as pool:
        for coordinates in ("singular", "amplitude-phase"):
            for label, (budget, *settings) in OURS.items():
                if coordinates != "singular" and label not in IN_BOTH_COORDINATES:
                    continue
                ours = [pool.submit(_ours, coordinates, budget, settings, seed) for seed in SEEDS]
                peers, seeds = {}, SEEDS if budget == CHAPTER else SEEDS[:1]
                for name in PEERS if label in BESIDE_PEERS else ():
                    peers[name] = [
                        [pool.submit(_peer, name, coordinates, n, budget, s) for s in seeds] for n in PEER_POPULATIONS
                    ]
                beside = ", ".join(
                    f"{name} {min(np.median([run.result() for run in runs]) for runs in by_size):.1f}"
                    for name, by_size in peers.items()
                )
                residuals = [run.result() for run in ours]
                yield Row(
                    f"{label}, {budget:,} evaluations, {coordinates}",
                    f"{np.median(residuals):.1f} dB (worst {max(residuals):.1f})",
                    f"pygmo {beside} dB" if beside else "",
                )
