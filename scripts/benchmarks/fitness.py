"""The speed of F1 on one core, through the same calls that an island makes."""

import time
from collections.abc import Iterator

import numpy as np

from benchmarks.measure import Row, horn_problem, race
from hpcopt.algorithms.base import Options
from hpcopt.em.aperture import near_operator, operator_rows
from hpcopt.islands.clock import Clock
from hpcopt.islands.crew import Crew
from hpcopt.parallel.world import World
from hpcopt.problems.objective import Objective


def speed() -> Iterator[Row]:
    problem, count = horn_problem(), Options().population
    crew, objective = Crew(World(), problem, 1, Clock(time.monotonic(), lambda: False)), Objective("loss_db")
    x = problem.space.sample(np.random.default_rng(0), count) / 100

    rows = operator_rows(problem.aperture, problem.inputs.points, problem.equations.point, problem.equations.component)
    single = problem.coordinates.columns(rows).astype(np.complex64)
    coefficients = problem.coordinates.coefficients(x).astype(np.complex64)
    single_t, coefficients_t = single.T.copy(), coefficients.T.copy()
    wide, tall = np.empty((count, len(single)), np.complex64), np.empty((len(single), count), np.complex64)

    measured = ~np.isnan(problem.inputs.field)
    operator = near_operator(problem.aperture, problem.inputs.points)[measured]
    data, currents = problem.inputs.field[measured], problem.coordinates.currents(x)

    def plain(design: np.ndarray) -> float:
        """Equation 4.23 as one would first write it: every patch, every sample, double precision."""
        return np.sum(1 / (1 + (np.abs(operator @ design - data) ** 2).reshape(-1, 2).sum(axis=1)))

    np.testing.assert_allclose(crew.evaluate(x)["fitness"], [plain(c) for c in currents], rtol=1e-6)
    layouts = {
        "wide": lambda: np.matmul(coefficients, single.T, out=wide),
        "wide, operator transposed": lambda: np.matmul(coefficients, single_t, out=wide),
        "tall": lambda: np.matmul(single, coefficients.T, out=tall),
        "tall, designs transposed": lambda: np.matmul(single, coefficients_t, out=tall),
    }
    heats = race(layouts)
    fastest = layouts[min(heats, key=lambda name: np.median(heats[name]))]
    rivals = {
        f"bare complex64 GEMM, {count} x {single.shape[1]} x {len(single)}, best of 4 layouts": (fastest, 500),
        f"NumPy one at a time, complex128, {operator.shape[0]} x {operator.shape[1]}": (
            lambda: [plain(design) for design in currents],
            30,
        ),
        f"NumPy one at a time, complex128, truncated to {len(single)} x {single.shape[1]}": (
            lambda: [problem.evaluate(design[None]) for design in x],
            100,
        ),
    }
    for name, (rival, rounds) in rivals.items():
        ours, theirs = race({"ours": lambda: objective.scores(crew.evaluate(x.copy())), name: rival}, rounds).values()
        rates = f"{count / np.median(ours):,.0f}", f"{name}: {count / np.median(theirs):,.0f}"
        yield Row("F1 evaluations a second", *rates, f"{np.median(theirs / ours):.2f}")
