"""Puts a run together, from a job to the files in its folder."""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hpcopt.arrays import Floats, NamedArrays
from hpcopt.compiled import compile_kernels, load_compiler
from hpcopt.errors import InputError
from hpcopt.islands.clock import Clock
from hpcopt.job.identity import make_header
from hpcopt.job.load import Job
from hpcopt.job.operator import read_operator
from hpcopt.job.outcome import Outcome, conclude, record_timing
from hpcopt.job.plan import Plan, describe, make_plan, unused_settings
from hpcopt.job.reporter import Reporter
from hpcopt.job.resume import Heritage, earlier_islands, holds_another_evaluation, inherit, protect_inputs, resume
from hpcopt.job.search import INTERRUPTIONS, Found, SearchRun
from hpcopt.parallel import machine
from hpcopt.parallel.world import World
from hpcopt.storage.folder import RunFolder
from hpcopt.storage.hdf5 import Header
from hpcopt.storage.operator import write_operator

# A set-up that ends within this time of a call to stop is worth finishing, for the checkpoint that then follows.
_SETUP_GRACE_S = 10.0
THREADED_BYTES = 300e6


@dataclass
class _Opening:
    """What the root works out before any heavy work, for all ranks."""

    plan: Plan
    notes: list[str] = field(default_factory=list)


def run(
    world: World,
    job: Job,
    out: Path | None,
    clock: Clock,
    reporter: Reporter,
    fresh: bool = False,
    evaluate: bool = False,
) -> Outcome:
    """Collective. With no `out`, nothing is saved. `evaluate` takes the design that the job gives."""
    folder = RunFolder(out) if out else None
    heritage: list[Heritage] = []  # on the root
    with contextlib.ExitStack() as held, machine.blas_threads(1):
        opening = world.on_root(lambda: _open(world, job, folder, fresh, evaluate, held, heritage))
        plan, held_back = opening.plan, list[str]()
        header = make_header(job, plan)
        saved = resume(world, folder, job, header, held_back.append) if folder else None
        reporter.facts({"Job": job.name} | describe(job, plan) | {"Running on": world.description})
        for note in opening.notes:
            reporter.note(note)
        for warning in (*job.problem.warnings, *held_back):
            reporter.warn(warning)

        clock.checkpoint_every = job.settings.checkpoint.every if folder else math.inf
        clock.wall_time = job.settings.stop.wall_time or math.inf
        world.give_up = _after_grace(clock.must_stop)
        job.problem.attach(folder.path if folder else None, clock.signalled)
        if world.size > 1:
            load_compiler()
            world.one_first(compile_kernels)
        stored = world.once(lambda: saved.groups["problem"]) if saved else None
        # Nothing of a direct solve feeds a search, so a large one may use the cores that the sleeping ranks leave.
        threaded = world.is_root and not plan.search and job.problem.demand().shared_bytes > THREADED_BYTES
        with machine.blas_threads(machine.cores()) if threaded else contextlib.nullcontext():
            _prepare(world, job, folder, header, stored, reporter)

        machine.return_free_memory()
        epochs_before = int(saved.groups["progress"]["counts"][0]) if saved else 0
        if plan.search:
            none = np.empty((0, job.problem.space.size))
            starts = none if saved else world.on_root(lambda: _starts(job, heritage))
            search = SearchRun(world, job, plan.search, folder, header, clock, starts)
            done = search.restore(saved) if saved else 0
            if saved:
                reporter.note(f"Resuming after {done:,} evaluations.")
            reporter.begin(job.objective, done, plan.search.limits.evaluations)
            found = search.run(reporter.watch)
        elif evaluate:
            found = Found(job.problem.given(), np.array([0, math.nan]), "the job", "evaluate")
        else:
            found = Found(job.problem.solve(), np.zeros(2), "the direct solve", "direct")
        clock.turn_to("output" if world.is_root else "waiting")
        machine.return_free_memory()
        if found.ending not in INTERRUPTIONS:
            reporter.idle()
        outcome = world.on_root(lambda: conclude(job, folder, header, found))
        if folder:
            outcome.seconds.update(record_timing(world, folder, clock, found.epochs - epochs_before))
        world.release_all()
        return outcome


def _prepare(
    world: World, job: Job, folder: RunFolder | None, header: Header, stored: NamedArrays | None, reporter: Reporter
) -> None:
    problem = job.problem
    if not (folder and problem.keeps_operator):
        problem.prepare(world, stored)
        return
    earlier = problem.kept = world.once(lambda: read_operator(folder, job, header, reporter.warn))
    if earlier:
        reporter.note(f"The operator is read from {folder.operator.name}.")
    problem.prepare(world, stored)
    if problem.kept is not earlier:
        world.on_root(lambda: write_operator(folder, header, problem.kept))


def check(job: Job) -> Plan:
    """All that can be checked of a job without heavy work or a folder."""
    plan = make_plan(job, World())
    if plan.search and job.settings.search.start_from:
        inherit(job, job.settings.search.start_from)
    return plan


def _open(
    world: World,
    job: Job,
    folder: RunFolder | None,
    fresh: bool,
    evaluate: bool,
    held: contextlib.ExitStack,
    heritage: list[Heritage],
) -> _Opening:
    """Everything is checked before the folder is touched."""
    islands = earlier_islands(folder) if folder and not fresh else None
    opening = _Opening(make_plan(job, world, islands, evaluate))
    source = job.settings.search.start_from
    opening.notes += unused_settings(job, opening.plan)
    if source and islands is not None:
        opening.notes.append("search.start_from is not used: the folder has a checkpoint of its own.")
    elif source and opening.plan.search:
        if fresh and folder and folder.path.resolve() in (source.resolve(), source.resolve().parent):
            raise job.error("search.start_from", "--fresh would move the run that it names. Choose another --out.")
        heritage.append(inherit(job, source))
        opening.notes.append(f"Starting from the {len(heritage[0].x):,} designs in {source}.")
    if folder:
        protect_inputs(folder, job)
        held.callback(folder.claim().release)
        names = job.problem.file_names + job.problem.log_names + (folder.operator.name,) * job.problem.keeps_operator
        fresh = fresh or holds_another_evaluation(folder, make_header(job, opening.plan))
        if fresh and (shelf := folder.set_aside(folder.outputs(names))):
            opening.notes.append(f"The earlier files were moved to {shelf}.")
    return opening


def _starts(job: Job, heritage: list[Heritage]) -> Floats:
    for inherited in heritage:
        try:
            return job.problem.adopt(inherited.x, inherited.stored)
        except InputError as error:
            raise job.error("search.start_from", f"cannot start from that run: {error}") from None
    return job.problem.starts() if job.settings.search.start == "auto" else np.empty((0, job.problem.space.size))


def _after_grace(called: Callable[[], bool]) -> Callable[[], bool]:
    deadline = math.inf

    def overdue() -> bool:
        nonlocal deadline
        if called():
            deadline = min(deadline, time.monotonic() + _SETUP_GRACE_S)
        return time.monotonic() > deadline

    return overdue
