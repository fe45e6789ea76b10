"""What a job will do on these ranks: the method, the islands, the budget and the memory."""

import math
from dataclasses import dataclass
from itertools import cycle, islice

from hpcopt.algorithms import ALGORITHMS
from hpcopt.algorithms.base import Options
from hpcopt.algorithms.hopping import HoppingOptions
from hpcopt.formats.keys import flatten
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
_SHARPENER_STEPS = 6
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
    search: Search | None  # None for the direct method, and to evaluate
    node_bytes: int
    evaluate: bool = False  # the design that the job gives

    @property
    def method(self) -> str:
        return "islands" if self.search else "evaluate" if self.evaluate else "direct"


def make_plan(job: Job, world: World, earlier_islands: int | None = None, evaluate: bool = False) -> Plan:
    """`earlier_islands` is the count that an earlier start of the run fixed. Refuses what cannot work."""
    demand = job.problem.demand()
    if evaluate:
        job.problem.check_given()
    search = None if evaluate or _is_direct(job) else _search(job, world, earlier_islands, demand.variables)
    needed = world.node_size * (RANK_BYTES + demand.rank_bytes) + demand.root_bytes + demand.shared_bytes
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
    return Plan(search, int(needed), evaluate)


def describe(job: Job, plan: Plan) -> dict[str, str]:
    """Labelled facts for the user."""
    facts = job.problem.describe() | {"Objective": str(job.objective), "Method": "direct solve"}
    if plan.evaluate:
        facts["Method"] = "the job's design, with no search"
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


def unused_settings(job: Job, plan: Plan) -> list[str]:
    """A sentence for each thing that the job sets to no effect."""
    keys = list(dict(flatten(job.document.tables)))
    if plan.evaluate:
        return []
    if not plan.search:
        idle = [k for k in keys if k.startswith(("search.", "migration.", "stop.eval")) and k != "search.method"]
        return [f'A direct solve does not use {", ".join(idle)}. To search, set search.method = "islands".'] * bool(
            idle
        )
    running = plan.search.layout.algorithms
    notes = [
        f"No island runs {name}, so [search.{name}] has no effect. See search.algorithms."
        for name in ALGORITHMS
        if name not in running and any(key.startswith(f"search.{name}.") for key in keys)
    ]
    if len(listed := job.settings.search.algorithms or []) > len(running):
        notes.append(f"Only the first {len(running)} of {len(listed)} algorithms run. Raise search.islands.")
    if "basin-hopping" in running and (share := plan.search.limits.quota) < (least := job.problem.least_share):
        mend = "Raise stop.evaluations" + ", or lower search.islands" * (len(running) > 1)
        notes.append(f"An island has {share:,} evaluations, and needs {least:,} for one whole descent. {mend}.")
    return notes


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
    kinds = resolve(job)
    if job.problem.hopping and "migration.topology" not in dict(flatten(job.document.tables)):
        migration = migration.model_copy(update={"topology": "none"})
    count = search.islands or earlier_islands or _usual_count(job, world, kinds, variables)
    if migration.topology == "full" and count > _MOST_FULLY_CONNECTED:
        reason = (
            f'"full" is for up to {_MOST_FULLY_CONNECTED:,} islands, as its cost goes as their square. Use "random".'
        )
        raise job.error("migration.topology", reason)
    algorithms, options = (list(column) for column in zip(*islice(cycle(kinds), count), strict=True))
    largest = max(option.first_generation(variables) for option in options[: len(kinds)])
    generation = count * largest
    usual = max(job.problem.evaluations_a_variable * variables, _FEWEST_GENERATIONS * generation)
    hops = [option.hop() for option in options if isinstance(option, HoppingOptions)]
    if len(hops) == count:
        usual = math.ceil(count * job.problem.hops * max(hops) / (1 - _POLISH_SHARE))
    evaluations = stop.evaluations or _evaluations_for(stop.generations, options, search.polish_evaluations) or usual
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
        polish=reserve,
        generations=stop.generations or math.inf,
        spread=stop.spread or 0.0,
    )
    horizons = [min(limits.quota, option.evaluations_in(stop.generations) or limits.quota) for option in options]
    interval = migration.interval or job.problem.epoch
    layout = Layout(job.settings.seed, algorithms, options, migration, interval, horizons, search.start == "auto")
    return Search(layout, limits, search.polish, search.polish_method == "auto")


def _usual_count(job: Job, world: World, kinds: list[tuple[str, Options]], variables: int) -> int:
    """One a rank and at least four, but no more than a small budget can give two generations, or a descent, each."""
    count, evaluations = max(world.size, FEWEST_ISLANDS), job.settings.stop.evaluations
    least = 2 * max(options.first_generation(variables) for _, options in kinds[:count])
    if any(isinstance(options, HoppingOptions) for _, options in kinds):
        least = max(least, math.ceil(job.problem.least_share / (1 - _POLISH_SHARE)))
    return max(min(count, evaluations // least), 1) if evaluations else count


def _evaluations_for(generations: int | None, options: list[Options], polish: int | None) -> int:
    """Enough for that many generations of every island, and a polish. 0 if it cannot be known."""
    each = [option.evaluations_in(generations) for option in options]
    searched = max(each) * len(options)
    return max(math.ceil(searched / (1 - _POLISH_SHARE)) + 1, searched + (polish or 0)) if all(each) else 0


def _reserve(job: Job, evaluations: int, islands: int, generation: int) -> int:
    """For the polish. It is serial, so it gets no more than half of what one island does, unless it has
    gradients or a sharpener."""
    search = job.settings.search
    most = min(evaluations // (2 * islands), _SIMPLEX_STEPS * job.problem.demand().variables)
    if search.polish_method == "auto" and (sharpener := job.problem.sharpener()):
        most = max(_MOST_GRADIENTS, _SHARPENER_STEPS * (sharpener.cost + 1) + 1)
    elif search.polish_method == "auto" and job.differentiable:
        most = _MOST_GRADIENTS
    reserve = search.polish_evaluations or min(int(_POLISH_SHARE * evaluations), most, evaluations - generation)
    if evaluations - reserve < generation:
        raise job.error(
            "search.polish_evaluations",
            f"{reserve:,} leaves the islands less than the {generation:,} evaluations of their first generation.",
        )
    return reserve
