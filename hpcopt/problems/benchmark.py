"""Test functions, the first four from Ávila 2002, section 2.11."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import model_validator

from hpcopt.arrays import Floats, NamedArrays
from hpcopt.problems.base import Analysis, Demand, Metrics, Problem, ProblemSettings, Team
from hpcopt.problems.bounded import Variables
from hpcopt.space import Space

_MOST_ROTATED = 2000


def _step(x: Floats) -> Floats:
    """Equation 2.17. Its "int" rounds, since the optimum is given as |x| < 0.5."""
    return np.asarray(np.abs(np.rint(x)).sum(axis=1))


def _peaks(points: Floats) -> Floats:
    """Equation 2.20, with the signs of its exponents corrected."""
    x, y = points.T
    hills = 3 * (1 - x) ** 2 * np.exp(-(x**2) - (y + 1) ** 2) - np.exp(-((x + 1) ** 2) - y**2) / 3
    return np.asarray(hills - 10 * (x / 5 - x**3 - y**5) * np.exp(-(x**2) - y**2))


def _rastrigin(x: Floats) -> Floats:
    """Equation 2.21, in a form that keeps its digits near the optimum."""
    return np.asarray((x**2 + 20 * np.sin(np.pi * x) ** 2).sum(axis=1))


def _rosenbrock(x: Floats) -> Floats:
    return np.asarray((100 * (x[:, 1:] - x[:, :-1] ** 2) ** 2 + (1 - x[:, :-1]) ** 2).sum(axis=1))


def _ellipsoid(x: Floats) -> Floats:
    return np.asarray((np.logspace(0, 6, x.shape[1]) * x**2).sum(axis=1))


@dataclass(frozen=True)
class Function:
    value: Callable[[Floats], Floats]
    bound: float
    optimum: tuple[float, ...] = (0.0,)
    maximize: bool = False
    rotated: bool = False


FUNCTIONS = {
    "step": Function(_step, 20),
    "peaks": Function(_peaks, 3, (-0.0093176, 1.5813680), maximize=True),
    "rastrigin": Function(_rastrigin, 5.12),
    "rotated-rastrigin": Function(_rastrigin, 5.12, rotated=True),
    "rosenbrock": Function(_rosenbrock, 5, (1.0,)),
    "ellipsoid": Function(_ellipsoid, 5),
}


class BenchmarkSettings(ProblemSettings):
    function: Literal["step", "peaks", "rastrigin", "rotated-rastrigin", "rosenbrock", "ellipsoid"]
    variables: Variables = 2
    shift: bool = False

    @model_validator(mode="after")
    def _suitable_size(self) -> "BenchmarkSettings":
        least, most = {"peaks": (2, 2), "rosenbrock": (2, np.inf), "rotated-rastrigin": (1, _MOST_ROTATED)}.get(
            self.function, (1, np.inf)
        )
        if not least <= self.variables <= most:
            limit = f"at least {least}" if self.variables < least else f"at most {most:,}"
            raise ValueError(f"{self.function} takes {limit} variables, not {self.variables:,}.")
        return self


class Benchmark(Problem[BenchmarkSettings]):
    """`distance` is from the optimum. The shift and the rotation are the same for every seed."""

    settings_type = BenchmarkSettings
    metric_names = ("value", "distance")
    evaluations_a_variable = 10_000
    block_size = 256

    def __init__(self, settings: BenchmarkSettings) -> None:
        super().__init__(settings)
        self._function = function = FUNCTIONS[settings.function]
        self.default_objective = "value", function.maximize
        self.space = Space([-function.bound] * settings.variables, [function.bound] * settings.variables)

    def demand(self) -> Demand:
        return Demand(self.space.size, shared_bytes=8 * self.space.size**2 * self._function.rotated)

    def describe(self) -> dict[str, str]:
        settings = self.settings
        return {"Function": f"{settings.function}{', shifted' * settings.shift}; {settings.variables:,} variables"}

    def prepare(self, team: Team, stored: NamedArrays | None) -> None:
        def draw() -> NamedArrays:
            rng, size = np.random.default_rng(2002), self.space.size
            # Far enough from the origin to matter, and near enough to keep every optimum inside the box.
            shift = rng.uniform(0.2, 0.4, size) * rng.choice([-1, 1], size) * self._function.bound
            rotation = {"rotation": np.linalg.qr(rng.normal(size=(size, size))).Q} if self._function.rotated else {}
            return {"shift": shift * self.settings.shift} | rotation

        self.stored = stored or team.once(draw)

    def evaluate(self, x: Floats) -> Metrics:
        moved = x - self.stored["shift"]
        value = self._function.value(moved @ self.stored["rotation"] if self._function.rotated else moved)
        return {"value": value, "distance": np.linalg.norm(moved - self._function.optimum, axis=1)}

    def analyse(self, x: Floats) -> Analysis:
        return Analysis(x, {name: float(values[0]) for name, values in self.evaluate(x[None]).items()})
