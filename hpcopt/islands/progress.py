"""How far the search has come, and whether that is far enough."""

import math
from dataclasses import dataclass, field

import numpy as np

from hpcopt.arrays import NamedArrays
from hpcopt.islands.status import Status


@dataclass(frozen=True)
class Limits:
    """`[stop]`, in the engine's terms."""

    evaluations: int  # all told
    quota: int  # of each island
    target_cost: float = -math.inf
    stall: float = math.inf
    stall_tolerance: float = 0.0
    polish: float = math.inf  # evaluations
    generations: float = math.inf  # of each island
    spread: float = 0.0


@dataclass(frozen=True)
class Snapshot:
    """For the display."""

    stage: str  # "search" or "polish"
    evaluations: int
    violation: float
    cost: float
    costs: dict[str, float] = field(default_factory=dict)  # by algorithm


class Progress:
    """Changes only when an epoch ends, which no timing affects. Every rank holds the same."""

    def __init__(self) -> None:
        self.epoch = 0  # those that have ended
        self._evaluations = self._improved_at = 0
        self._spread = math.inf
        self._best = self._mark = (math.inf, math.inf)  # the mark is the best at the last improvement that counted

    def end_epoch(self, status: Status, limits: Limits) -> None:
        self.epoch += 1
        self._evaluations, self._best = status.evaluations, (status.violation, status.cost)
        self._spread = status.spread
        if (status.violation, status.cost + limits.stall_tolerance) < self._mark:
            self._mark, self._improved_at = self._best, status.evaluations

    def verdict(self, limits: Limits) -> str:
        """Why the search should end here, or ""."""
        if self._best[1] <= limits.target_cost:
            return "target"
        if self._spread < limits.spread:
            return "spread"
        return "stall" if self._evaluations - self._improved_at >= limits.stall else ""

    def state(self) -> NamedArrays:
        counts = np.array([self.epoch, self._evaluations, self._improved_at], dtype=np.int64)
        return {"counts": counts, "scores": np.array([self._best, self._mark]), "spread": np.array([self._spread])}

    def restore(self, state: NamedArrays) -> None:
        self.epoch, self._evaluations, self._improved_at = state["counts"].tolist()
        self._spread = float(state["spread"][0])
        self._best, self._mark = ((violation, cost) for violation, cost in state["scores"].tolist())
