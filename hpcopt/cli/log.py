"""Progress as plain, sparse lines, for a batch log."""

import math

from hpcopt.cli.text import aligned, say, span
from hpcopt.islands.clock import Clock
from hpcopt.islands.progress import Snapshot
from hpcopt.job.reporter import Reporter
from hpcopt.problems.objective import Objective

_SHORTEST_GAP_S = 2.0
_LONGEST_GAP_S = 600.0


class Log(Reporter):
    """The gap between lines is half the time so far, up to ten minutes. A new stage always gets a line."""

    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._due = 0.0
        self._stage = ""

    def facts(self, facts: dict[str, str]) -> None:
        say(aligned(facts))

    def note(self, text: str) -> None:
        say(text)

    def warn(self, text: str) -> None:
        say(f"Warning: {text}")

    def begin(self, objective: Objective, done: int, budget: int) -> None:
        self._objective, self._budget = objective, budget

    def watch(self, snapshot: Snapshot) -> None:
        now = self._clock.elapsed
        if now >= self._due or snapshot.stage != self._stage:
            self._due, self._stage = now + min(max(now / 2, _SHORTEST_GAP_S), _LONGEST_GAP_S), snapshot.stage
            say(f"[{span(now):>9}] {snapshot.stage}  {self._count(snapshot)}  {self._best(snapshot)}")

    def _count(self, snapshot: Snapshot) -> str:
        return f"{snapshot.evaluations:>{len(f'{self._budget:,}')},} of {self._budget:,} evaluations"

    def _best(self, snapshot: Snapshot) -> str:
        if snapshot.violation == math.inf:
            return "nothing finite yet"
        if snapshot.violation > 0:
            return f"nothing feasible yet (violation {snapshot.violation:.3g})"
        return f"{self._objective.metric} {self._objective.signed(snapshot.cost):.6g}"
