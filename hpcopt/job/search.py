"""The islands and the polish of one start, with their checkpoints."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.errors import NothingFiniteError
from hpcopt.islands.archipelago import Archipelago
from hpcopt.islands.clock import Clock
from hpcopt.islands.finish import Finish
from hpcopt.islands.progress import Snapshot
from hpcopt.job.load import Job
from hpcopt.job.plan import Search
from hpcopt.job.resume import Saved
from hpcopt.parallel.world import World
from hpcopt.storage.checkpoint import write_checkpoint
from hpcopt.storage.folder import RunFolder
from hpcopt.storage.hdf5 import Header

INTERRUPTIONS = ("signal", "wall_time")


@dataclass(frozen=True)
class Found:
    """The best design, in the variables that were searched, and how the search ended. Whole only on the root."""

    x: Floats
    score: Floats
    found_by: str
    ending: str
    evaluations: int = 0
    polish_evaluations: int = 0
    superseded_evaluations: int = 0
    failed_evaluations: int = 0
    epochs: int = 0
    rivals: Floats | None = None  # the best design of each island, or none at all if they exchanged migrants


class SearchRun:
    """Every method is collective."""

    def __init__(
        self,
        world: World,
        job: Job,
        search: Search,
        folder: RunFolder | None,
        header: Header,
        clock: Clock,
        starts: Floats,
    ) -> None:
        self._world = world
        self._job = job
        self._search = search
        self._folder = folder
        self._header = header
        self._clock = clock
        self._archipelago = Archipelago(world, job.problem, job.objective, search.layout, clock, starts)
        self._finish = Finish(world, job.problem, job.objective, clock, search.polish_by_gradient)

    def restore(self, saved: Saved) -> int:
        """Returns the evaluations made so far."""
        self._archipelago.restore(saved.groups["progress"], saved.islands)
        self._finish.restore(saved.groups["polish"])
        searched = self._archipelago.status().evaluations
        self._finish.follow(searched)
        return searched + self._finish.evaluations

    def run(self, watch: Callable[[Snapshot], None]) -> Found:
        try:
            return self._run(watch)
        except Exception:
            # The state is whole while a design is being evaluated, but only a lone rank can save it unaided.
            whole = self._clock.activity in ("evaluation", "polish")
            if whole and self._world.size == 1 and np.isfinite(self._archipelago.best().score).all():
                self._save()
            raise

    def _run(self, watch: Callable[[Snapshot], None]) -> Found:
        archipelago, finish, limits = self._archipelago, self._finish, self._search.limits
        searched_before = archipelago.status().evaluations
        ending = archipelago.search(limits, self._save, watch)
        self._clock.turn_to("waiting")
        status, best = archipelago.status(), archipelago.best()
        finish.follow(status.evaluations)
        any_finite = bool(np.isfinite(best.score).all())
        if self._search.polish and any_finite and ending not in (*INTERRUPTIONS, "target"):
            if status.evaluations != searched_before:
                self._save()  # the islands' work must not depend on the polish ending well
            ending = finish.run(best, limits, self._save, watch) or ending
        self._save()
        if not any_finite and ending not in INTERRUPTIONS:
            logs = "".join(f" See {self._folder.path / log}." for log in self._job.problem.log_names if self._folder)
            metric = self._job.objective.metric
            again = " Once the cause is mended, start again with --fresh." * bool(self._folder)
            message = f"None of {status.evaluations:,} evaluations gave a finite {metric}.{logs}{again}"
            self._world.refuse(message, NothingFiniteError)
        best = finish.best(best)
        return Found(
            best.x,
            best.score,
            best.found_by,
            ending,
            status.evaluations + finish.evaluations,
            finish.evaluations,
            finish.superseded,
            status.failures,
            archipelago.progress.epoch,
            self._rivals(),
        )

    def _rivals(self) -> Floats | None:
        if not self._job.problem.hopping:
            return None
        rivals = self._archipelago.rivals()
        return rivals if self._search.layout.migration.topology == "none" else rivals[:0]

    def _save(self) -> None:
        if self._folder is None:
            return
        self._clock.turn_to("checkpoints")
        groups = {
            "problem": self._job.problem.stored,
            "progress": self._archipelago.progress.state(),
            "polish": self._finish.state(),
        }
        islands = {island.index: island.state() for island in self._archipelago.islands}
        write_checkpoint(self._world, self._folder, self._header, groups, islands)
        self._clock.checkpoint_written()
        self._clock.turn_to("waiting")
