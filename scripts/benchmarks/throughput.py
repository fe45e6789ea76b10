"""Evaluations a second on a trivial objective, the first of 510 variables, on one core, with populations of 100."""

import contextlib
import io
from collections.abc import Callable, Iterator

import numpy as np
import pygmo
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import Problem
from pymoo.optimize import minimize

import hpcopt
from benchmarks.measure import Row, race

VARIABLES, POPULATION = 510, 100
GENERATIONS = {"hpcopt": 1000, "pygmo": 200, "pymoo": 20}


class _PygmoFirst:
    def fitness(self, x: np.ndarray) -> np.ndarray:
        return x[:1]

    def get_bounds(self) -> tuple[list[float], list[float]]:
        return [-1] * VARIABLES, [1] * VARIABLES


class _PymooFirst(Problem):
    def _evaluate(self, x: np.ndarray, out: dict[str, np.ndarray], *args: object, **kwargs: object) -> None:
        out["F"] = x[:, 0]


def _ours(name: str) -> Callable[[], object]:
    """The whole of `minimize`, set-up included."""
    island = [{"name": name, "population": POPULATION}]
    budget = GENERATIONS["hpcopt"] * POPULATION
    bounds = [(-1, 1)] * VARIABLES
    return lambda: hpcopt.minimize(
        lambda x: x[:, 0], bounds, batch=True, maxfev=budget, islands=1, algorithms=island, polish=False
    )


def _pygmo(name: str, problem: object) -> Callable[[], object]:
    population = pygmo.population(problem, POPULATION, seed=1)
    return lambda: pygmo.algorithm(getattr(pygmo, name)(gen=GENERATIONS["pygmo"], seed=1)).evolve(population)


def _pymoo() -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        problem = _PymooFirst(n_var=VARIABLES, xl=-1, xu=1)
        minimize(problem, GA(POPULATION, eliminate_duplicates=False), ("n_gen", GENERATIONS["pymoo"]), seed=1)


def speed() -> Iterator[Row]:
    """pygmo gets the faster of its own C++ Rosenbrock and the same objective in Python."""
    contestants = {"hpcopt ga": _ours("ga"), "hpcopt pso": _ours("pso"), "pymoo GA": _pymoo}
    for name in ("sga", "pso"):
        contestants[f"pygmo {name} in C++"] = _pygmo(name, pygmo.rosenbrock(VARIABLES))
        contestants[f"pygmo {name} in Python"] = _pygmo(name, _PygmoFirst())
    rates = {name: GENERATIONS[name.split()[0]] * POPULATION / s for name, s in race(contestants, rounds=7).items()}
    for ours, peer in (("ga", "pygmo sga"), ("pso", "pygmo pso"), ("ga", "pymoo GA"), ("pso", "pymoo GA")):
        mine, theirs = rates[f"hpcopt {ours}"], max((r for n, r in rates.items() if n.startswith(peer)), key=np.median)
        figures = f"{np.median(mine):,.0f}", f"{peer}: {np.median(theirs):,.0f}", f"{np.median(mine / theirs):.1f}"
        yield Row(f"Evaluations a second, {ours}", *figures)
