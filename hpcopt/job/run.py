"""Puts a run together, from the command line's request to the files in its folder."""

import contextlib
import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.compiled import compile_kernels
from hpcopt.errors import InputError
from hpcopt.islands.clock import Clock
from hpcopt.islands.progress import Snapshot
from hpcopt.job.identity import make_header
from hpcopt.job.load import Job, load_job
from hpcopt.job.outcome import Outcome, conclude, record_timing
from hpcopt.job.plan import Plan, describe, make_plan
from hpcopt.job.resume import Heritage, earlier_islands, inherit, protect_inputs, resume
from hpcopt.job.search import Found, SearchRun
from hpcopt.parallel import machine
from hpcopt.parallel.world import World
from hpcopt.problems.objective import Objective
from hpcopt.storage.folder import RunFolder

# A set-up that ends within this time of a call to stop is worth finishing, for the checkpoint that then follows.
_SETUP_GRACE_S = 10.0


@dataclass(frozen=True)
class Request:
    job: str
    assignments: list[str] = field(default_factory=list)
    out: Path | None = None
    fresh: bool = False


class Reporter(Protocol):
    """Called on every rank, and heard on the root."""

    def facts(self, facts: dict[str, str]) -> None: ...
    def note(self, text: str) -> None: ...
    def warn(self, text: str) -> None: ...
    def begin(self, objective: Objective, done: int, budget: int) -> None: ...
    def watch(self, snapshot: Snapshot) -> None: ...


@dataclass
class _Opening:
    """What the root works out before any heavy work, for all ranks."""

    job: Job
    plan: Plan
    folder: RunFolder
    notes: list[str] = field(default_factory=list)


def run(world: World, request: Request, clock: Clock, reporter: Reporter) -> tuple[Outcome, dict[str, float]]:
    """Collective. Returns the outcome, and a rank's mean seconds by activity."""
    heritage: list[Heritage] = []  # on the root
    with contextlib.ExitStack() as held, machine.blas_threads(1):
        opening = world.on_root(lambda: _open(world, request, held, heritage))
        job, plan, folder = opening.job, opening.plan, opening.folder
        header = make_header(job, plan)
        held_back: list[str] = []
        saved = resume(world, folder, job, header, held_back.append)
        reporter.facts({"Job": job.name} | describe(job, plan) | {"Running on": world.description})
        for note in opening.notes:
            reporter.note(note)
        for warning in (*job.problem.warnings, *held_back):
            reporter.warn(warning)

        clock.checkpoint_every = job.settings.checkpoint.every
        clock.wall_time = job.settings.stop.wall_time or math.inf
        world.give_up = _after_grace(clock.signalled)
        world.one_first(compile_kernels)
        stored = world.once(lambda: saved.groups["problem"]) if saved else None
        # Nothing of a direct solve feeds a search, so it may use the cores that the sleeping ranks leave.
        with machine.blas_threads(machine.cores() if world.is_root and not plan.search else 1):
            job.problem.prepare(world, stored)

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
        else:
            found = Found(job.problem.solve(), "the direct solve", "direct")
        clock.turn_to("output" if world.is_root else "waiting")
        outcome = world.on_root(lambda: conclude(job, folder, header, found))
        return outcome, record_timing(world, folder, clock, found.epochs - epochs_before)


def check(world: World, request: Request) -> tuple[Job, Plan]:
    """All that can be checked of a job without heavy work or a folder."""
    job = load_job(request.job, request.assignments)
    plan = make_plan(job, world)
    if plan.search and job.settings.search.start_from:
        inherit(job, job.settings.search.start_from)
    return job, plan


def _open(world: World, request: Request, held: contextlib.ExitStack, heritage: list[Heritage]) -> _Opening:
    """Everything is checked before the folder is touched."""
    job = load_job(request.job, request.assignments)
    folder = RunFolder(request.out or Path("runs", job.name))
    islands = None if request.fresh else earlier_islands(folder)
    opening = _Opening(job, make_plan(job, world, islands), folder)
    protect_inputs(folder, job)
    source = job.settings.search.start_from
    if opening.plan.search and source and islands is None:
        heritage.append(inherit(job, source))
        opening.notes.append(f"Starting from the {len(heritage[0].x):,} designs in {source}.")
    held.callback(folder.claim().release)
    if request.fresh and (shelf := folder.set_aside(folder.outputs(job.problem.file_names))):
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
