import time

import numpy as np
import pytest

from hpcopt.algorithms import ALGORITHMS
from hpcopt.islands.archipelago import Archipelago, Layout
from hpcopt.islands.clock import Clock
from hpcopt.islands.finish import Finish
from hpcopt.islands.progress import Limits
from hpcopt.islands.settings import MigrationSettings
from hpcopt.parallel.world import World
from hpcopt.problems.base import Demand, Problem, ProblemSettings
from hpcopt.problems.objective import Objective
from hpcopt.space import Space

COST = Objective("cost")


class Function(Problem):
    metric_names = ("cost",)
    block_size = 3
    space = Space([-1] * 3, [1] * 3)

    def __init__(self, cost):
        super().__init__(ProblemSettings(kind="function"))
        self.cost, self.calls = cost, 0

    def evaluate(self, x):
        self.calls += len(x)
        return {"cost": self.cost(x)}

    def demand(self):
        return Demand(3)

    def prepare(self, team, stored): ...

    def analyse(self, x): ...


def bowl(x):
    return np.sum((x - 0.25) ** 2, axis=1)


def clock(signalled=lambda: False):
    return Clock(time.monotonic(), signalled)


def archipelago(problem, names=("ga", "micro-ga", "pso", "ga"), starts=(), signalled=lambda: False, **migration):
    options = [ALGORITHMS[name].options_type(population=8 + list(ALGORITHMS).index(name)) for name in names]
    interval = migration.pop("interval", 40)
    layout = Layout(5, list(names), options, MigrationSettings(**migration), interval, [1000] * len(names))
    return Archipelago(World(), problem, COST, layout, clock(signalled), np.reshape(starts, (-1, 3)))


def search(islands, quota, **limits):
    return islands.search(Limits(quota * len(islands.islands), quota, **limits), lambda: None, lambda snapshot: None)


def state(islands):
    return [{name: array.tobytes() for name, array in island.state().items()} for island in islands.islands]


def test_the_budget_is_kept_and_truly_counted():
    problem = Function(bowl)
    islands = archipelago(problem)
    assert search(islands, 1000) == "evaluations"
    assert 4000 - 4 * 11 < problem.calls == islands.status().evaluations <= 4000


@pytest.mark.parametrize(("epochs", "reached"), [(1, 1), (2, 2), (3, 3), (4, 4)])
def test_an_elite_sent_in_one_epoch_arrives_in_the_next(epochs, reached):
    islands = archipelago(Function(bowl), ["ga"] * 4, starts=[0.25] * 3)
    search(islands, 40 * epochs)
    assert [i.algorithm.elites(1)[1][0, 1] == 0 for i in islands.islands] == [i < reached for i in range(4)]


def test_with_no_topology_nothing_travels():
    islands = archipelago(Function(bowl), ["ga"] * 2, starts=[0.25] * 3, topology="none")
    search(islands, 200)
    assert islands.islands[1].algorithm.elites(1)[1][0, 1] > 0


def test_it_stops_at_the_target_and_on_a_stall():
    islands = archipelago(Function(bowl))
    assert search(islands, 10**6, target_cost=1e-4) == "target"
    assert 0 < islands.best().score[1] <= 1e-4
    flat = archipelago(Function(lambda x: np.ones(len(x))))
    assert search(flat, 10**6, stall=1000) == "stall"
    assert 1000 < flat.status().evaluations < 1500
    creeping = archipelago(Function(bowl))
    assert search(creeping, 10**6, stall=1000, stall_tolerance=10) == "stall"
    assert creeping.status().evaluations < 1500


@pytest.mark.parametrize("topology", ["ring", "random", "full"])
def test_stopping_after_every_generation_changes_no_bit(topology):
    straight = archipelago(Function(bowl), topology=topology, size=20)
    search(straight, 300)
    saved, stops = None, 0
    while True:
        islands = archipelago(Function(bowl), signalled=lambda: True, topology=topology, size=20)
        if saved:
            islands.restore(*saved)
        if search(islands, 300) != "signal":
            break
        saved, stops = (islands.progress.state(), {i.index: i.state() for i in islands.islands}), stops + 1
    assert stops > 100
    assert state(islands) == state(straight)


def test_a_spent_island_holds_no_other_back():
    islands = archipelago(Function(bowl), ["ga", "pso"])
    search(islands, 10**6, generations=100)
    assert [island.generations for island in islands.islands] == [100, 100]


def test_failed_evaluations_are_counted_and_rank_last():
    islands = archipelago(Function(lambda x: np.where(x[:, 0] < 0, np.nan, bowl(x))))
    search(islands, 1000)
    assert islands.status().failures > 10
    assert islands.best().score[1] < 1e-4


def test_the_history_is_thinned_and_still_spans_the_run():
    islands = archipelago(Function(bowl), ["ga"], interval=8)
    search(islands, 8 * 3000)
    epochs, _, _, costs = islands.islands[0].history.T
    assert 128 <= len(epochs) <= 256
    assert epochs[0] <= 16
    assert epochs[-1] >= 2984
    assert np.all(np.diff(costs) <= 0)


def test_with_no_gradient_the_polish_is_nelder_mead_and_keeps_to_the_budget():
    problem = Function(bowl)
    islands, finish = archipelago(problem), Finish(World(), problem, COST, clock())
    search(islands, 40)
    finish.follow(problem.calls)
    finish.run(islands.best(), Limits(400, 40), lambda: None, lambda snapshot: None)
    best = finish.best(islands.best())
    assert problem.calls == 400
    assert best.found_by.endswith("then Nelder-Mead")
    assert best.score[1] < 1e-12
