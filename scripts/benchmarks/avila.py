"""Ávila 2002, tables 2.6-2.8 and the 30-variable rotated Rastrigin, with the settings of the example "avila".

A run succeeds if its best design is admissible by the thesis' own test. Its generations are those until any design was.
"""

from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

from benchmarks.measure import Row
from hpcopt.islands.clock import Clock
from hpcopt.job.load import load_job
from hpcopt.job.reporter import Reporter
from hpcopt.job.run import run
from hpcopt.parallel.machine import cores
from hpcopt.parallel.world import World

RUNS = 100
LARGE = "problem.variables=30", "search.ga.population=200", "stop.generations=100"
CASES = {
    "step": ((), "100% in 5 ± 2 generations"),
    "peaks": ((), "97% in 11 ± 2"),
    "rastrigin": ((), "98% in 14 ± 2"),
    "rotated-rastrigin": (LARGE, "very near the optimum in 20,000 evaluations"),
}
DEFAULT_SEARCH = "search.algorithms=", "search.islands=", "search.polish=", "stop.generations="


def _trial(function: str, assignments: tuple[str, ...], seed: int) -> tuple[bool, int, float]:
    job = load_job("avila", [f"problem.function={function}", "stop.target=", f"seed={seed}", *assignments])
    evaluate, admissible = job.problem.evaluate, []

    def watched(x: np.ndarray) -> dict[str, np.ndarray]:
        metrics = evaluate(x)
        admissible.append(
            bool(np.any(metrics["value"] == 0 if function == "step" else metrics["distance"] ** 2 < 0.02))
        )
        return metrics

    job.problem.evaluate = watched
    outcome = run(World(), job, None, Clock(0, lambda: False), Reporter())
    return admissible[-1], int(np.argmax(admissible)) + 1, outcome.metrics["distance"]


def tables() -> Iterator[Row]:
    with ProcessPoolExecutor(cores()) as pool:

        def trials(function: str, *assignments: str) -> np.ndarray:
            return np.array(list(pool.map(partial(_trial, function, assignments), range(1, RUNS + 1), chunksize=10))).T

        for function, (size, printed) in CASES.items():
            for where, shift in (("centred", "problem.shift=false"), ("shifted", "problem.shift=true")):
                success, generations, distance = trials(function, *size, shift)
                won = generations[success > 0]
                ours = f"{success.mean():.0%}" + (f" in {won.mean():.0f} ± {won.std():.0f}" if len(won) else "")
                ours += f", median distance {np.median(distance):.1f}" * bool(size)
                yield Row(f"Ávila's GA, {function}, {where}", ours, f"printed: {printed}" * (where == "centred"))
            budget = f"stop.evaluations={20_000 if size else 1000}"
            success, _, distance = trials(function, *size[:1], "problem.shift=true", *DEFAULT_SEARCH, budget)
            ours = f"{success.mean():.0%}" + f", median distance {np.median(distance):.1f}" * bool(size)
            yield Row(f"The default search at the same cost, {function}, shifted", ours)
