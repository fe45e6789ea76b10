"""The BBOB suite: the share of its 51 targets, 1e2 to 1e-8 above the optimum, that each optimiser reaches.

The defaults were tuned on instances 11 and up. Peers run as their own documentation advises, with restarts where they
would otherwise stop early.
"""

import contextlib
import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import cma
import cocoex
import numpy as np
import pygmo

import hpcopt
from benchmarks.measure import Row
from hpcopt.parallel.machine import cores

FUNCTIONS = range(1, 25)
DIMENSIONS = (10, 20)
INSTANCES = (1, 2, 3)
EVALUATIONS_A_VARIABLE = 10_000
TARGETS = np.logspace(2, -8, 51)
BOUND = 5.0


class _OverError(Exception):
    """The budget is spent, or the last target is reached."""


class Referee:
    """Counts every optimiser's evaluations alike, and keeps the least gap to the optimum."""

    def __init__(self, function: int, dimension: int, instance: int) -> None:
        self._problem = cocoex.BareProblem("bbob", function, dimension, instance)
        self._optimum = self._problem.best_value()
        self.dimension, self.left, self.gap = dimension, EVALUATIONS_A_VARIABLE * dimension, np.inf

    def many(self, x: np.ndarray) -> np.ndarray:
        values = self._problem(np.ascontiguousarray(x))
        self._count(float(np.min(values[: self.left])), len(x))
        return values

    def one(self, x: np.ndarray) -> float:
        value = self._problem(x)
        self._count(value, 1)
        return value

    def _count(self, least: float, evaluations: int) -> None:
        self.gap, self.left = min(self.gap, least - self._optimum), self.left - evaluations
        if self.left <= 0 or self.gap <= TARGETS[-1]:
            raise _OverError


def ours(referee: Referee, seed: int, **settings: object) -> None:
    bounds = [(-BOUND, BOUND)] * referee.dimension
    hpcopt.minimize(referee.many, bounds, batch=True, maxfev=referee.left, seed=seed, **settings)


def _bipop(referee: Referee, seed: int) -> None:
    rng = np.random.default_rng(seed)
    options = {"seed": seed, "verbose": -9, "bounds": [-BOUND, BOUND]}
    cma.fmin2(referee.one, lambda: rng.uniform(-4, 4, referee.dimension), 2, options, restarts=9, bipop=True)


def _pygmo(name: str, referee: Referee, seed: int) -> None:
    class Problem:
        def fitness(self, x: np.ndarray) -> list[float]:
            return [referee.one(x)]

        def get_bounds(self) -> tuple[list[float], list[float]]:
            return [-BOUND] * referee.dimension, [BOUND] * referee.dimension

    size, tolerances = 5 * referee.dimension, {"ftol": 1e-11, "xtol": 1e-11} if name == "sade" else {}
    for restart in itertools.count(seed * 1000):
        algorithm = getattr(pygmo, name)(gen=referee.left // size + 1, seed=restart, **tolerances)
        pygmo.algorithm(algorithm).evolve(pygmo.population(Problem(), size, seed=restart))


Optimiser = Callable[[Referee, int], None]
RIVALS: dict[str, Optimiser] = {
    "hpcopt with no migration": partial(ours, options={"migration.topology": "none"}),
    "pycma BIPOP": _bipop,
    **{f"pygmo {name}": partial(_pygmo, name) for name in ("sade", "pso", "sga")},
}


def _targets_reached(optimiser: Optimiser, case: tuple[int, int, int]) -> int:
    referee = Referee(*case)
    with contextlib.suppress(_OverError):
        optimiser(referee, 100 * case[2] + case[0])
    return int(np.sum(referee.gap <= TARGETS))


def score(optimiser: Optimiser, instances: tuple[int, ...] = INSTANCES) -> np.ndarray:
    """Targets reached, shape (functions, dimensions, instances)."""
    with ProcessPoolExecutor(cores()) as pool:
        reached = pool.map(partial(_targets_reached, optimiser), itertools.product(FUNCTIONS, DIMENSIONS, instances))
        return np.reshape(list(reached), (len(FUNCTIONS), len(DIMENSIONS), -1))


def _told(reached: np.ndarray) -> str:
    shares = ", ".join(f"{d}-D {reached[:, i].mean() / len(TARGETS):.1%}" for i, d in enumerate(DIMENSIONS))
    return f"{reached.sum():,} ({shares})"


def targets() -> Iterator[Row]:
    default = score(ours)
    for name, optimiser in RIVALS.items():
        theirs = score(optimiser)
        figure = f"Targets reached, of {default.size * len(TARGETS):,}"
        yield Row(figure, _told(default), f"{name}: {_told(theirs)}", f"{default.sum() / theirs.sum():.2f}")
