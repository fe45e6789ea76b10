"""One peer on the horn, until its far field is good enough: python -m benchmarks.peers NAME LAUNCH_TIME.

Each gets hpcopt's fitness kernel and singular basis, which are most of the work. It prints one line of JSON.
"""

import contextlib
import functools
import io
import json
import random
import sys
import tempfile
import time
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import horn_problem
from hpcopt.parallel.machine import cores
from hpcopt.problems.base import Problem

GOAL_DB = -40
PATIENCE_S = 90


@functools.cache
def _problem() -> Problem[Any]:
    return horn_problem()


def _cost(x: np.ndarray) -> np.ndarray:
    """Of a population, by the islands' own fast path."""
    problem, x = _problem(), np.array(x, ndmin=2)
    blocks = problem.block_count(len(x), 1)
    metric, maximize = problem.default_objective
    values = problem.finish(sum(problem.evaluate_block(x, block, blocks) for block in range(blocks)))[metric]
    return -values if maximize else values


class _Judge:
    """The time that it takes itself is not counted."""

    def __init__(self, launched: float) -> None:
        self._launched, self._due = launched, 0.0
        self.found = {"seconds": 0.0, "error_db": np.inf, "evaluations": 0}

    def is_over(self, x: np.ndarray, evaluations: int) -> bool:
        began = time.time()
        if began >= self._due:
            (source, currents), exact = _problem().radiator(np.asarray(x)), _problem().inputs.reference
            error = source.far_field(currents, exact.theta_deg, exact.phi_deg) - exact.field
            level = 20 * np.log10(np.linalg.norm(error, axis=1).max() / np.linalg.norm(exact.field, axis=1).max())
            self.found = {"seconds": began - self._launched, "error_db": level, "evaluations": int(evaluations)}
            self._launched, self._due = self._launched + time.time() - began, time.time() + 0.5
        return self.found["error_db"] <= GOAL_DB or self.found["seconds"] > PATIENCE_S


class _ForPygmo:
    def fitness(self, x: np.ndarray) -> np.ndarray:
        return _cost(x)

    def batch_fitness(self, x: np.ndarray) -> np.ndarray:
        return _cost(x.reshape(-1, _problem().space.size))

    def get_bounds(self) -> tuple[np.ndarray, np.ndarray]:
        return _problem().space.lower, _problem().space.upper


def _pygmo(name: str, judge: _Judge) -> None:
    """An island a core, on a ring. pso_gen can take a generation at once."""
    import pygmo

    algorithm = pygmo.sade(gen=100, ftol=0, xtol=0, memory=True) if name == "sade" else pygmo.pso_gen(300, memory=True)
    if name == "pso":
        algorithm.set_bfe(pygmo.bfe(pygmo.member_bfe()))
    islands = pygmo.archipelago(n=cores(), t=pygmo.ring(), algo=algorithm, prob=_ForPygmo(), pop_size=32, seed=1)
    while True:
        islands.evolve()
        islands.wait_check()
        best = islands.get_champions_x()[int(np.argmin(islands.get_champions_f()))]
        if judge.is_over(best, sum(island.get_population().problem.get_fevals() for island in islands)):
            return


def _pymoo(name: str, judge: _Judge) -> None:
    """Vectorised evaluation, with BLAS on every core."""
    from pymoo.algorithms.soo.nonconvex.cmaes import CMAES
    from pymoo.algorithms.soo.nonconvex.ga import GA
    from pymoo.core import problem

    class Horn(problem.Problem):
        def _evaluate(self, x: np.ndarray, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = _cost(x)

    space, algorithm = _problem().space, GA() if name == "ga" else CMAES()
    algorithm.setup(Horn(n_var=space.size, xl=space.lower, xu=space.upper), termination=("n_eval", 10**9), seed=1)
    with threadpool_limits(cores()):
        algorithm.next()
        while not judge.is_over(algorithm.opt[0].X, algorithm.evaluator.n_eval) and algorithm.has_next():
            algorithm.next()


def _propulate(name: str, judge: _Judge) -> None:
    """A worker a rank, with the default propagator. It has no way to stop on a condition, so the first rank aborts."""
    import propulate
    from mpi4py import MPI

    space, world, rng = _problem().space, MPI.COMM_WORLD, random.Random(MPI.COMM_WORLD.rank)
    limits = {f"x{n}": (float(space.lower[n]), float(space.upper[n])) for n in range(space.size)}

    def loss(values: dict[str, float]) -> float:
        if world.rank == 0 and search.population:
            best = min(search.population, key=lambda individual: individual.loss)
            if judge.is_over(np.array([best[key] for key in limits]), len(search.population)):
                print(json.dumps(judge.found), file=sys.__stdout__, flush=True)
                world.Abort(0)
        return float(_cost(np.array([values[key] for key in limits]))[0])

    propagator = propulate.get_default_propagator(2 * world.size, limits, rng=rng)
    folder = world.bcast(tempfile.mkdtemp(dir=".") if world.rank == 0 else None)
    search = propulate.Propulator(loss, propagator, rng, generations=-1, checkpoint_path=folder)
    search.propulate(logging_interval=10**9, debug=0)


def main() -> None:
    library, _, variant = sys.argv[1].partition(" ")
    verdict = _Judge(float(sys.argv[2]))
    with contextlib.redirect_stdout(io.StringIO()):
        {"pygmo": _pygmo, "pymoo": _pymoo, "Propulate": _propulate}[library](variant, verdict)
    print(json.dumps(verdict.found))


if __name__ == "__main__":
    from benchmarks import peers  # under its own name, by which pygmo's processes can import it

    peers.main()
