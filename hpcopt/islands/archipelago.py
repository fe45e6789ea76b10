"""The island model: this rank's islands, and their part in the epochs of all.

An island's course depends only on its seed and on the migrants that reach it when an epoch ends. Ranks may therefore
pause anywhere between generations, to report, to save or to stop, and change nothing.
"""

import functools
import math
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from hpcopt.algorithms import ALGORITHMS
from hpcopt.algorithms.base import Options
from hpcopt.arrays import Floats, NamedArrays
from hpcopt.errors import InterruptedEvaluationError
from hpcopt.islands import topology
from hpcopt.islands.clock import Clock
from hpcopt.islands.crew import Crew
from hpcopt.islands.descent import make_polish
from hpcopt.islands.island import Island
from hpcopt.islands.migration import Migration
from hpcopt.islands.progress import Limits, Progress, Snapshot
from hpcopt.islands.settings import MigrationSettings
from hpcopt.islands.status import Poll, Status
from hpcopt.parallel.world import World
from hpcopt.problems.base import Problem
from hpcopt.problems.objective import Objective

_POLL_EVERY_S = 0.25
_MOST_RIVALS = 128


@dataclass(frozen=True)
class Layout:
    """What decides the islands' course."""

    seed: int
    algorithms: list[str]  # of each island
    options: list[Options]
    migration: MigrationSettings
    interval: int
    horizons: list[int]  # the evaluations that each island plans for
    informed: bool = False  # the islands start from points that the problem proposes


@dataclass(frozen=True)
class Best:
    x: Floats
    score: Floats
    found_by: str


class Archipelago:
    def __init__(
        self, world: World, problem: Problem[Any], objective: Objective, layout: Layout, clock: Clock, starts: Floats
    ) -> None:
        """`starts` are dealt to the islands in turn; random points fill the rest of their populations."""
        self._world = world
        self._problem = problem
        self._objective = objective
        self._stride = 1  # of a pointwise problem: the designs that each rank evaluates between pauses
        self._layout = layout
        self._clock = clock
        self._names = list(dict.fromkeys(layout.algorithms))
        count = len(layout.algorithms)
        polisher = None
        if problem.smooth(objective.metric, objective.maximize):
            polisher = functools.partial(make_polish, problem, objective, constrained=False)
        self.islands = []
        space = problem.space.proposing(problem.proposer() if layout.informed else None)
        for index in topology.hosted(world.rank, count, world.size):
            name, seed = layout.algorithms[index], np.random.SeedSequence(layout.seed, spawn_key=(0, index))
            algorithm = ALGORITHMS[name](
                layout.options[index], space, seed, layout.horizons[index], starts[index::count]
            )
            self.islands.append(Island(index, name, algorithm, polisher))
        self.progress = Progress()
        self._crew = Crew(world, problem, count, clock)
        self._migration = Migration(world, layout.migration, layout.seed, count, self.islands)

    def restore(self, progress: NamedArrays, islands: dict[int, NamedArrays]) -> None:
        self.progress.restore(progress)
        for island in self.islands:
            island.restore(islands[island.index])

    def search(self, limits: Limits, save: Callable[[], None], watch: Callable[[Snapshot], None]) -> str:
        """Collective. Returns why it ended: "evaluations", "target", "stall", "spread", "signal" or "wall_time"."""
        if self.progress.epoch:
            self._migration.dispatch(self.progress.epoch)  # those that were in flight when the run was saved
        ending = self.progress.verdict(limits)
        while not ending:
            status = self._work_and_poll(limits)
            if not status.behind or (status.eager and not status.busy):  # a spent island holds no other back
                self._end_epoch(status, limits)
                ending = self.progress.verdict(limits)
            elif not status.busy:
                ending = "target" if status.cost <= limits.target_cost else "evaluations"
            watch(Snapshot("search", status.evaluations, status.violation, status.cost, status.costs))
            ending = ending or status.interruption
            if status.checkpoint_due and not ending:
                save()
        self._migration.collect()
        return ending

    def status(self) -> Status:
        """Collective, while no island is working."""
        return Poll(self._world, self._clock, self.islands, self._names).result()

    def best(self) -> Best:
        """Collective. The first island wins a tie."""
        mine = [Best(i.best_x, i.best_score, f"island {i.index} ({i.name})") for i in self.islands]
        every = [best for part in self._world.gather(mine) for best in part]
        return self._world.on_root(lambda: min(every, key=lambda best: best.score.tolist()))

    def rivals(self) -> Floats:
        """Collective. On the root, the best design of each of the first islands that has found one."""
        mine = [i.best_x for i in self.islands if i.index < _MOST_RIVALS and np.isfinite(i.best_score).all()]
        return np.reshape([x for part in self._world.gather(mine) for x in part], (-1, self._problem.space.size))

    def _work_and_poll(self, limits: Limits) -> Status:
        """Work until the epoch ends or it is time to report, and then on until the other ranks have reported too."""
        clock, goal = self._clock, (self.progress.epoch + 1) * self._layout.interval

        def can_go_on(island: Island) -> bool:
            at_target = island.best_score[1] <= limits.target_cost and island.best_score[0] == 0
            if island.launching:
                return island.evaluations < limits.quota and not at_target
            affordable = island.evaluations + len(island.algorithm.candidates) <= limits.quota
            return affordable and island.generations < limits.generations and not at_target

        def has_work(island: Island) -> bool:
            return island.evaluations < goal and can_go_on(island)

        steps = self._steps(has_work, limits.quota)
        until = time.monotonic() + _POLL_EVERY_S
        while next(steps, False) and time.monotonic() < until and not clock.must_stop():
            pass
        clock.turn_to("waiting")
        busy, behind = any(map(has_work, self.islands)), any(island.evaluations < goal for island in self.islands)
        eager = any(island.evaluations >= goal and can_go_on(island) for island in self.islands)
        spread = max((i.algorithm.spread() for i in self.islands), default=0.0) if limits.spread else math.inf
        poll = Poll(self._world, clock, self.islands, self._names, busy=busy, behind=behind, eager=eager, spread=spread)
        if self._crew.is_helper:
            self._crew.serve()
            return poll.result()
        while not (poll.done() or clock.must_stop()) and next(steps, False):
            clock.turn_to("waiting")
        status = poll.result()
        self._crew.dismiss()
        return status

    def _steps(self, has_work: Callable[[Island], bool], quota: int) -> Iterator[bool]:
        """Advance one island by one step at a time. They take turns, starting with the furthest behind."""
        working = sorted(self.islands, key=lambda island: island.evaluations + island.under_way)
        while working := [island for island in working if has_work(island)]:
            for island in working:
                self._clock.turn_to("evaluation")
                if budget := min(island.refinement(), quota - island.evaluations):
                    island.refine(budget, self._clock.pause_after(_POLL_EVERY_S))
                else:
                    try:
                        self._evaluate(island)
                    except InterruptedEvaluationError:
                        return
                yield True

    def _evaluate(self, island: Island) -> None:
        """A generation, or as much of a slow one as fits between two reports. Only pointwise work can be cut so."""
        points, began = island.ask(), time.monotonic()
        if self._problem.pointwise:
            points = points[: self._stride * self._crew.size]
        scores = self._objective.scores(self._crew.evaluate(points))
        each = (time.monotonic() - began) / -(-len(points) // self._crew.size)
        self._stride = max(min(int(_POLL_EVERY_S / max(each, 1e-9)), 4 * self._stride, self._problem.block_size), 1)
        self._clock.turn_to("operators")
        island.tell(points, scores)

    def _end_epoch(self, status: Status, limits: Limits) -> None:
        arrivals = self._migration.collect()
        self._clock.turn_to("migration")
        self.progress.end_epoch(status, limits)
        for island in self.islands:
            island.end_epoch(self.progress.epoch, arrivals[island.index], self._layout.migration.size)
        self._migration.dispatch(self.progress.epoch)
