"""What a job will do on these ranks: the method, the islands, the budget and the memory."""

import math
from dataclasses import dataclass
from itertools import cycle, islice

from hpcopt.algorithms.base import Options
from hpcopt.formats.quantities import byte_size
from hpcopt.islands.archipelago import Layout
from hpcopt.islands.progress import Limits
from hpcopt.job.islands import resolve
from hpcopt.job.load import Job
from hpcopt.parallel import machine
from hpcopt.parallel.world import World

FEWEST_ISLANDS = 4
RANK_BYTES = 90e6  # Python, numba and MPI, less the libraries' pages, which ranks share
_COPIES_OF_A_POPULATION = 8  # candidates, survivors, velocities, temporaries and a checkpoint's buffers
_FEWEST_GENERATIONS = 50
_POLISH_SHARE = 0.1
_MOST_GRADIENTS = 5000
_MOST_FULLY_CONNECTED = 1024
_SIMPLEX_STEPS = 200  # a variable


@dataclass(frozen=True)
class Search:
    layout: Layout
    limits: Limits
    polish: bool
    polish_by_gradient: bool


@dataclass(frozen=True)
class Plan:
    search: Search | None  # None for the direct method
    node_bytes: int

    @property
    def method(self) -> str:
        return "islands" if self.search else "direct"


def make_plan(job: Job, world: World, earlier_islands: int | None = None) -> Plan:
    """`earlier_islands` is the count that an earlier start of the run fixed. Refuses what cannot work."""
    demand = job.problem.demand()
    search = None if _is_direct(job) else _search(job, world, earlier_islands, demand.variables)
    needed = world.node_size * RANK_BYTES + demand.root_bytes + demand.shared_bytes
    mend = "Make the problem smaller, or run fewer ranks a node."
    free = machine.free_shared_bytes()
    if free is not None and demand.shared_bytes > free:
        needed += demand.shared_bytes * (world.node_size - 1)
        mend += " With more room in /dev/shm, the ranks would share one copy of the operator." * (world.node_size > 1)
    if search:
        layout = search.layout
        rows = sum(options.most_rows(demand.variables) + layout.migration.size for options in layout.options)
        needed += rows / world.nodes * demand.variables * 8 * _COPIES_OF_A_POPULATION
    if needed > machine.memory_bytes():
        reason = (
            f"the job needs about {byte_size(needed)} a node, and this one has {byte_size(machine.memory_bytes())}."
        )
        raise job.error("problem", f"{reason} {mend}")
    return Plan(search, int(needed))


def describe(job: Job, plan: Plan) -> dict[str, str]:
    """Labelled facts for the user."""
    facts = job.problem.describe() | {"Objective": str(job.objective), "Method": "direct solve"}
    if plan.search:
        layout, stop = plan.search.layout, job.settings.stop
        mix = ", ".join(f"{layout.algorithms.count(name)} {name}" for name in dict.fromkeys(layout.algorithms))
        count, migration = len(layout.algorithms), layout.migration
        facts["Method"] = f"{count} island{'s' * (count > 1)} ({mix}){', then a polish' * plan.search.polish}"
        facts["Method"] += f"; seed {layout.seed}"
        if count > 1 and migration.topology != "none":
            facts["Migration"] = f"{migration.topology}, {migration.size} every {layout.interval:,} evaluations"
        ends = [f"{plan.search.limits.evaluations:,} evaluations"]
        ends += [f"{job.objective.metric} {stop.target:g}"] if stop.target is not None else []
        ends += [f"{stop.generations:,} generations"] if stop.generations else []
        ends += [f"a spread of {stop.spread:g}"] if stop.spread else []
        ends += [f"{stop.stall:,} with no gain"] if stop.stall else []
        ends += [f"{stop.wall_time:g} s"] if stop.wall_time else []
        facts["Stop at"] = ", or ".join(ends)
    return facts | {"Memory": f"about {byte_size(plan.node_bytes)} a node"}


def _is_direct(job: Job) -> bool:
    search, objective, problem = job.settings.search, job.objective, job.problem
    usual = (objective.metric, objective.maximize) == problem.default_objective
    if search.method == "auto":
        return problem.direct_is_exact and usual and search.start_from is None
    if search.method == "direct" and not (problem.has_direct and usual):
        raise job.error("search.method", f'there is no direct way to {objective}. Use "islands".')
    return search.method == "direct"


def _search(job: Job, world: World, earlier_islands: int | None, variables: int) -> Search:
    search, stop, migration = job.settings.search, job.settings.stop, job.settings.migration
    count = search.islands or earlier_islands or max(world.size, FEWEST_ISLANDS)
    if migration.topology == "full" and count > _MOST_FULLY_CONNECTED:
        reason = (
            f'"full" is for up to {_MOST_FULLY_CONNECTED:,} islands, as its cost goes as their square. Use "random".'
        )
        raise job.error("migration.topology", reason)
    kinds = resolve(job)
    algorithms, options = (list(column) for column in zip(*islice(cycle(kinds), count), strict=True))
    largest = max(option.first_generation(variables) for option in options[: len(kinds)])
    generation = count * largest
    usual = max(job.problem.evaluations_a_variable * variables, _FEWEST_GENERATIONS * generation)
    evaluations = stop.evaluations or (_evaluations_for(stop.generations, generation, options) or usual)
    if evaluations < generation:
        raise job.error(
            "stop.evaluations",
            f"{evaluations:,} is less than the {generation:,} that the first generation of {count:,} islands takes. "
            "Raise it, or lower search.islands or the populations.",
        )
    reserve = _reserve(job, evaluations, count, generation) if search.polish else 0
    limits = Limits(
        evaluations,
        quota=(evaluations - reserve) // count,
        target_cost=-math.inf if stop.target is None else job.objective.signed(stop.target),
        stall=stop.stall or math.inf,
        stall_tolerance=stop.stall_tolerance,
        generations=stop.generations or math.inf,
        spread=stop.spread or 0.0,
    )
    horizon = min(limits.quota, _evaluations_for(stop.generations, largest, options, 1) or limits.quota)
    layout = Layout(job.settings.seed, algorithms, options, migration, migration.interval or job.problem.epoch, horizon)
    return Search(layout, limits, search.polish, search.polish_method == "auto")


def _evaluations_for(generations: int | None, each: int, options: list[Options], slack: float = 1.25) -> int:
    """Enough for that many generations, and by default a polish. 0 if a population sizes itself, and so is unknown."""
    return int(slack * generations * each) if generations and all(option.population for option in options) else 0


def _reserve(job: Job, evaluations: int, islands: int, generation: int) -> int:
    """For the polish. It is serial, so it gets no more than half of what one island does, unless it has gradients."""
    search = job.settings.search
    has_gradient = search.polish_method == "auto" and job.problem.smooth(job.objective.metric, job.objective.maximize)
    most = (
        _MOST_GRADIENTS
        if has_gradient
        else min(evaluations // (2 * islands), _SIMPLEX_STEPS * job.problem.demand().variables)
    )
    reserve = search.polish_evaluations or min(int(_POLISH_SHARE * evaluations), most, evaluations - generation)
    if evaluations - reserve < generation:
        raise job.error(
            "search.polish_evaluations",
            f"{reserve:,} leaves the islands less than the {generation:,} evaluations of their first generation.",
        )
    return reserve
