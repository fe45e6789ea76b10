"""The objective and the constraints, chosen among a problem's metrics."""

import math
import re
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.errors import quote
from hpcopt.formats.quantities import NUMBER

# One value a design for each name.
Metrics = dict[str, Floats]

_RELATIONS = {">=": ">=", "≥": ">=", "<=": "<=", "≤": "<=", ">": ">", "<": "<"}


@dataclass(frozen=True)
class Constraint:
    metric: str
    relation: str
    limit: float

    @classmethod
    def parse(cls, text: str) -> "Constraint":
        """Read "metric >= number", or raise ValueError."""
        plain = " ".join(text.replace("−", "-").split())
        parts = re.fullmatch(rf"(\w+) ?({'|'.join(_RELATIONS)}) ?({NUMBER})", plain) if len(plain) < 200 else None
        if not parts or not math.isfinite(float(parts[3])):
            raise ValueError(
                f'{quote(text)} is not a constraint. Write a metric, <= or >=, and a number: "residual_db <= -40".'
            )
        return cls(parts[1], _RELATIONS[parts[2]], float(parts[3]))

    def __str__(self) -> str:
        return f"{self.metric} {self.relation} {self.limit!r}".removesuffix(".0")

    def miss(self, value: float) -> str:
        """A sentence for a value that fails it, with digits enough to tell it from the limit."""
        shown = next((text for digits in (6, 9, 12) if float(text := f"{value:.{digits}g}") != self.limit), repr(value))
        return f"The constraint {self} is not met: {self.metric} is {shown}."

    def excess(self, values: Floats) -> Floats:
        """How far they are past the limit, as a share of it (of 1, if that is larger). Negative inside it."""
        return (1 if self.relation[0] == "<" else -1) * (values - self.limit) / max(abs(self.limit), 1)

    def violation(self, values: Floats) -> Floats:
        """Zero where it holds, else the excess."""
        miss = self.excess(values)
        if not self.relation.endswith("="):
            miss = np.where(values == self.limit, np.finfo(float).eps, miss)
        return np.asarray(np.maximum(miss, 0))


@dataclass(frozen=True)
class Objective:
    metric: str
    maximize: bool = False
    constraints: tuple[Constraint, ...] = ()

    def __str__(self) -> str:
        subject = f", subject to {', '.join(map(str, self.constraints))}" if self.constraints else ""
        return f"{'maximize' if self.maximize else 'minimize'} {self.metric}{subject}"

    @property
    def metrics(self) -> tuple[str, ...]:
        """All that it names, with its own first."""
        return tuple(dict.fromkeys([self.metric, *(constraint.metric for constraint in self.constraints)]))

    def signed(self, value: float) -> float:
        """A value of the metric as a cost, or a cost as a value of the metric."""
        return -value if self.maximize else value

    def scores(self, metrics: Metrics) -> Floats:
        """(violation, cost) of each design, shape (n, 2). A design with either not finite has failed: (inf, inf)."""
        values = metrics[self.metric]
        scores = np.zeros((len(values), 2))
        scores[:, 1] = -values if self.maximize else values
        for constraint in self.constraints:
            scores[:, 0] += constraint.violation(metrics[constraint.metric])
        if not np.isfinite(scores).all():
            scores[~np.isfinite(scores).all(axis=1)] = np.inf
        return scores

    def unmet(self, metrics: dict[str, float]) -> list[Constraint]:
        """The constraints that one design fails."""
        return [c for c in self.constraints if c.violation(np.array([metrics[c.metric]]))[0] != 0]
