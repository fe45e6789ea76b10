"""What all ranks agree on from time to time. Its size does not grow with the number of ranks or islands."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hpcopt.islands.clock import Clock
from hpcopt.islands.island import Island
from hpcopt.parallel.world import World


@dataclass(frozen=True)
class Status:
    signalled: bool  # on any rank
    out_of_time: bool
    checkpoint_due: bool
    busy: bool  # some island could still take a step in this epoch
    behind: bool  # some island has not reached the end of this epoch
    eager: bool  # some island has reached it, and could go on in the next
    evaluations: int
    failures: int
    violation: float  # the least
    spread: float  # the largest, where it is asked for
    costs: dict[str, float]  # each algorithm's least among feasible designs

    @property
    def cost(self) -> float:
        return min(self.costs.values(), default=math.inf)

    @property
    def interruption(self) -> str:
        return "signal" if self.signalled else "wall_time" if self.out_of_time else ""


class Poll:
    """A reduction over all ranks that runs while they go on working."""

    def __init__(
        self,
        world: World,
        clock: Clock,
        islands: Sequence[Island] = (),
        names: Sequence[str] = (),
        *,
        busy: bool = False,
        behind: bool = False,
        eager: bool = False,
        spread: float = math.inf,
    ) -> None:
        self._world = world
        self._names = names
        flags = clock.signalled(), clock.out_of_time(), clock.checkpoint_due(), busy, behind, eager
        violation = min((island.best_score[0] for island in islands), default=math.inf)
        costs = [
            min((i.best_score[1] for i in islands if i.name == name and i.best_score[0] == 0), default=math.inf)
            for name in names
        ]
        self._lowest = np.array([*(-float(flag) for flag in flags), -spread, violation, *costs])
        counts = sum(i.evaluations + i.under_way for i in islands), sum(i.failures for i in islands)
        self._summed = np.array(counts, dtype=float)
        self._pending = world.start_reduction(self._lowest, self._summed)

    def done(self) -> bool:
        return self._pending.done()

    def result(self) -> Status:
        self._world.wait([self._pending])
        signalled, out_of_time, due, busy, behind, eager = (self._lowest[:6] < 0).tolist()
        evaluations, failures = map(int, self._summed)
        spread, violation, *costs = self._lowest[6:].tolist()
        by_name = dict(zip(self._names, costs, strict=True))
        return Status(
            signalled, out_of_time, due, busy, behind, eager, evaluations, failures, violation, -spread, by_name
        )
