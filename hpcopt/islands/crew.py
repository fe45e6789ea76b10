"""An island's rank and the spare ranks that share its evaluations."""

from typing import Any

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.errors import InterruptedEvaluationError
from hpcopt.islands import topology
from hpcopt.islands.clock import Clock
from hpcopt.parallel.world import Pending, World
from hpcopt.problems.base import Metrics, Problem

_COUNT_TAG, _DESIGNS_TAG, _SHARES_TAG = 2, 3, 4


class Crew:
    """The problem's blocks are dealt to the members and added in a fixed order, so the crew's size changes no bit."""

    def __init__(self, world: World, problem: Problem[Any], islands: int, clock: Clock) -> None:
        self._world = world
        self._problem = problem
        self._clock = clock
        last_island = topology.hosted(world.rank, islands, world.size).stop - 1
        self._leader = topology.host(last_island, islands, world.size)
        self.size = topology.host(last_island + 1, islands, world.size) - self._leader
        self.is_helper = world.rank != self._leader

    def evaluate(self, x: Floats) -> Metrics:
        """On the leader. Raises InterruptedEvaluationError if any member was interrupted."""
        problem, world = self._problem, self._world
        if self.size == 1 and problem.block_count(len(x), 1) == 1:
            return problem.finish(problem.evaluate_block(x, 0, 1) + 0.0)  # as in a sum, -0.0 becomes 0.0
        pending: list[Pending] = []
        sends: list[Pending] = []
        shares = []
        for member in range(1, self.size):
            if blocks := self._blocks(member, len(x)):
                rank = self._leader + member
                shares.append(np.empty((1 + len(blocks), len(x), problem.block_width)))
                pending.append(world.receive(shares[-1], rank, _SHARES_TAG))
                sends += [world.send(np.array([float(len(x))]), rank, _COUNT_TAG), world.send(x, rank, _DESIGNS_TAG)]
        world.wait(sends)  # a large message moves only while MPI is being called
        total = np.zeros((len(x), problem.block_width))
        try:
            for block in self._blocks(0, len(x)):
                total += self._evaluate(x, block)
        except InterruptedEvaluationError:
            world.wait(pending)
            raise
        if pending:
            self._clock.turn_to("waiting")
            world.wait(pending)
            self._clock.turn_to("evaluation")
        for interrupted, *member_shares in shares:
            if interrupted.any():
                raise InterruptedEvaluationError
            for share in member_shares:
                total += share
        return problem.finish(total)

    def serve(self) -> None:
        """On a helper: evaluate for the leader until it calls `dismiss`."""
        problem, world, count = self._problem, self._world, np.empty(1)
        while True:
            self._clock.turn_to("waiting")
            world.wait([world.receive(count, self._leader, _COUNT_TAG)])
            if not count[0]:
                return
            x = np.empty((int(count[0]), problem.space.size))
            world.wait([world.receive(x, self._leader, _DESIGNS_TAG)])
            self._clock.turn_to("evaluation")
            blocks = self._blocks(world.rank - self._leader, len(x))
            shares = np.zeros((1 + len(blocks), len(x), problem.block_width))  # the first says if it was interrupted
            try:
                shares[1:] = [self._evaluate(x, block) for block in blocks]
            except InterruptedEvaluationError:
                shares[0] = 1
            self._clock.turn_to("waiting")
            world.wait([world.send(shares, self._leader, _SHARES_TAG)])

    def dismiss(self) -> None:
        helpers = range(self._leader + 1, self._leader + self.size)
        self._world.wait([self._world.send(np.zeros(1), rank, _COUNT_TAG) for rank in helpers])

    def _evaluate(self, x: Floats, block: int) -> Floats:
        return self._problem.evaluate_block(x, block, self._problem.block_count(len(x), self.size))

    def _blocks(self, member: int, designs: int) -> range:
        """Consecutive blocks, so that a member keeps its own part of an operator in its cache."""
        count = self._problem.block_count(designs, self.size)
        return range(-(-member * count // self.size), -(-(member + 1) * count // self.size))
