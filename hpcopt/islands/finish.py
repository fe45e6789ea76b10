"""The polish that follows the islands. It is serial, so it runs on the root while the other ranks sleep."""

from collections.abc import Callable
from typing import Any

import numpy as np

from hpcopt.algorithms import ranking
from hpcopt.algorithms.polish import Polish
from hpcopt.arrays import Floats, NamedArrays, under_prefix, with_prefix
from hpcopt.islands.archipelago import Best
from hpcopt.islands.clock import Clock
from hpcopt.islands.descent import make_polish
from hpcopt.islands.progress import Limits, Snapshot
from hpcopt.islands.status import Poll
from hpcopt.parallel.world import World
from hpcopt.problems.base import Problem
from hpcopt.problems.objective import Objective

_POLL_EVERY_S = 1.0
_AROUND_A_STEP = 2  # evaluations, of the designs before and after it


class Finish:
    """The polish never feeds back into the islands, so a run that is extended is the run that was longer at first.

    Its earlier polish is then superseded: its evaluations are counted apart, and its design is kept only in case the
    new one turns out worse.
    """

    def __init__(
        self, world: World, problem: Problem[Any], objective: Objective, clock: Clock, gradient: bool = True
    ) -> None:
        self._gradient = gradient
        self._world = world
        self._problem = problem
        self._objective = objective
        self._clock = clock
        self._polish: Polish | None = None
        self._began_at = 0  # the islands' evaluations
        self._earlier = Best(np.zeros(problem.space.size), ranking.worst(), "an earlier polish")
        self.superseded = 0

    @property
    def evaluations(self) -> int:
        return self._polish.evaluations if self._polish else 0

    def follow(self, searched: int) -> None:
        """Note that the islands have now made `searched` evaluations."""
        if self._polish and searched != self._began_at:
            if ranking.better(self._polish.score, self._earlier.score):
                self._earlier = Best(self._polish.x, self._polish.score, self._earlier.found_by)
            self.superseded += self._polish.evaluations
            self._polish = None
        self._began_at = searched

    def run(self, start: Best, limits: Limits, save: Callable[[], None], watch: Callable[[Snapshot], None]) -> str:
        """Collective. Returns "signal" or "wall_time" if it was interrupted, "target" if that was met, or ""."""
        polish = self._polish = self._polish or self._new_polish(start.x, limits.polish)

        def at_target() -> bool:
            return bool(polish.score[0] == 0 and polish.score[1] <= limits.target_cost)

        def finished() -> bool:
            spent = polish.evaluations + polish.next_cost > min(limits.polish, limits.evaluations - self._began_at)
            return polish.converged or spent or at_target()

        def advance() -> None:
            time_to_pause = self._clock.pause_after(_POLL_EVERY_S)

            def pause() -> bool:
                watch(Snapshot("polish", self._began_at + polish.evaluations, *self.best(start).score.tolist()))
                return finished() or time_to_pause()

            self._clock.turn_to("polish")
            polish.advance(pause)

        while True:
            if self._world.is_root and not finished():
                advance()
            self._clock.turn_to("waiting")
            self._world.barrier()
            busy = self._world.is_root and not finished()
            status = Poll(self._world, self._clock, busy=busy).result()
            if not status.busy:
                return self._world.broadcast("target" if at_target() else "")
            if status.interruption:
                return status.interruption
            if status.checkpoint_due:
                save()

    def best(self, searched: Best) -> Best:
        """On the root: the best of the islands' design, this polish and earlier ones."""
        best = searched
        # The polish begins by evaluating the islands' design in double precision, so it is never worse.
        if self._polish and np.isfinite(self._polish.score).all():
            best = Best(self._polish.x, self._polish.score, f"{searched.found_by}, then {self._polish.method}")
        return self._earlier if ranking.clearly_better(self._earlier.score, best.score) else best

    def state(self) -> NamedArrays:
        return with_prefix("current", self._polish.state() if self._polish else {}) | {
            "counts": np.array([self._began_at, self.superseded], dtype=np.int64),
            "earlier_x": self._earlier.x,
            "earlier_score": self._earlier.score,
        }

    def restore(self, state: NamedArrays) -> None:
        self._began_at, self.superseded = state["counts"].tolist()
        self._earlier = Best(state["earlier_x"], state["earlier_score"], self._earlier.found_by)
        if current := under_prefix("current", state):
            budget = current["sharpened"][0] + _AROUND_A_STEP if "sharpened" in current else 0
            self._polish = self._new_polish(current["points"][0], budget)
            self._polish.restore(current)

    def _new_polish(self, start: Floats, budget: float) -> Polish:
        """With the problem's sharpener, if the budget holds a step of it."""
        sharpener = self._problem.sharpener() if self._gradient else None
        while sharpener and sharpener.cost + _AROUND_A_STEP > budget:
            sharpener = sharpener.fallback
        constrained = bool(self._objective.constraints)
        return make_polish(self._problem, self._objective, start, constrained, self._gradient, sharpener=sharpener)


def polished(state: NamedArrays) -> tuple[Floats, Floats]:
    """The designs in the saved state of a `Finish`, and their scores."""
    points = np.vstack([state["earlier_x"], *state.get("current.points", [])[:1]])
    return points, np.vstack([state["earlier_score"], *state.get("current.scores", [])[:1]])
