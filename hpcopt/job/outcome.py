"""Checks the winner, and writes the run's results."""

import contextlib
import datetime
import math
from dataclasses import dataclass, field, replace

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.errors import InterruptedEvaluationError
from hpcopt.islands.clock import ACTIVITIES, Clock
from hpcopt.job.load import Job
from hpcopt.job.search import INTERRUPTIONS, Found
from hpcopt.parallel.world import World
from hpcopt.problems.base import Analysis
from hpcopt.storage.folder import RunFolder
from hpcopt.storage.hdf5 import Header
from hpcopt.storage.result import append_timing, claimed_files, write_result

_SINGLE_ROUNDING = 1e-3  # by which the value that the search saw may differ from the one checked


@dataclass(frozen=True)
class Outcome:
    found: Found
    design: Floats
    metrics: dict[str, float]
    feasible: bool
    target_reached: bool | None  # None where there is no target
    warnings: list[str]
    files: list[str] = field(default_factory=list)
    seconds: dict[str, float] = field(default_factory=dict)  # of the mean rank, by activity

    @property
    def interrupted(self) -> bool:
        return self.found.ending in INTERRUPTIONS


def conclude(job: Job, folder: RunFolder | None, header: Header, found: Found) -> Outcome:
    """On the root."""
    objective, target, analysis = job.objective, job.settings.stop.target, _analysis(job, found)
    metrics = analysis.metrics
    if all(constraint.metric in metrics for constraint in objective.constraints):
        warnings = [constraint.miss(float(metrics[constraint.metric])) for constraint in objective.unmet(metrics)]
    else:
        warnings = ["No design met the constraints."] if found.score[0] > 0 else []
    feasible, reached = not warnings, None
    if found.failed_evaluations:
        logs = "".join(f" See {log}." for log in job.problem.log_names)
        warnings.append(f"{found.failed_evaluations:,} evaluations failed or were not finite, and ranked last.{logs}")
    if target is not None:
        slack = _SINGLE_ROUNDING * abs(target) * (found.ending == "target")
        reached = feasible and objective.signed(metrics[objective.metric]) <= objective.signed(target) + slack
        explained = target == job.problem.target and analysis.warnings  # a problem says why it misses its own
        if not reached and found.ending == "target":
            seen = objective.signed(float(found.score[1]))
            warnings.append(
                f"The search saw {seen:.6g}, but evaluated again, the design misses the target of {target:g}."
            )
        elif not reached and found.ending not in (*INTERRUPTIONS, "evaluate") and not explained:
            warnings.append(f"The target of {target:g} was not reached.")
    outcome = Outcome(found, analysis.design, metrics, feasible, reached, warnings + analysis.warnings)
    if folder:
        outcome.warnings.extend(_make_way(folder, job))
        _write(job, folder, header, outcome, analysis)
        own = folder.result_json, folder.result_h5, *folder.checkpoints()[:1]
        outcome.files.extend([*analysis.files, *(path.name for path in own)])
    return outcome


def _analysis(job: Job, found: Found) -> Analysis:
    """Where the design cannot be evaluated again in time, or fails then, the search's own value stands."""
    analysis = None
    if found.ending not in INTERRUPTIONS:
        with contextlib.suppress(InterruptedEvaluationError):
            analysis = job.problem.analyse(found.x)
    analysis = analysis or job.problem.outline(found.x)
    if found.rivals is not None:
        metrics, warnings = job.problem.compare(found.x, found.rivals)
        analysis = replace(analysis, metrics=analysis.metrics | metrics, warnings=analysis.warnings + warnings)
    if math.isfinite(analysis.metrics.get(job.objective.metric, math.nan)):
        return analysis
    doubt = ["The best design failed when it was evaluated again."] if analysis.metrics else []
    value = job.objective.signed(float(found.score[1]))
    return replace(analysis, metrics={job.objective.metric: value}, warnings=analysis.warnings + doubt)


def _make_way(folder: RunFolder, job: Job) -> list[str]:
    """A name that the earlier result did not use is the user's, though this version writes it."""
    claimed = claimed_files(folder)
    others = [folder.path / name for name in job.problem.file_names if claimed is not None and name not in claimed]
    present = ", ".join(path.name for path in others if path.exists())
    return [f"Not written by this run, and so moved to {folder.set_aside(others)}: {present}."] if present else []


def _write(job: Job, folder: RunFolder, header: Header, outcome: Outcome, analysis: Analysis) -> None:
    found = outcome.found
    record = {
        "status": "interrupted" if outcome.interrupted else "finished",
        "objective": outcome.metrics[job.objective.metric],
        "evaluations": found.evaluations,
        "metrics": outcome.metrics,
        "feasible": outcome.feasible,
        "target_reached": outcome.target_reached,
        "stopped_by": found.ending,
        "found_by": found.found_by,
        "polish_evaluations": found.polish_evaluations,
        "superseded_evaluations": found.superseded_evaluations,
        "failed_evaluations": found.failed_evaluations,
        "epochs": found.epochs,
        "warnings": [*job.problem.warnings, *outcome.warnings],
        "x": outcome.design.tolist(),
    }
    groups = {
        "design": {"x": outcome.design, "variables": found.x} | analysis.arrays,
        "metrics": {name: np.array(value) for name, value in outcome.metrics.items()},
        "problem": job.problem.stored,
    }
    write_result(folder, header, record, groups, analysis.files, job.problem.file_names)


def record_timing(world: World, folder: RunFolder, clock: Clock, epochs: int) -> dict[str, float]:
    """Collective. Returns the mean seconds of a rank by activity. `epochs` are those of this start."""
    clock.turn_to("waiting")
    world.barrier()
    clock.turn_to("output")
    ranks = world.gather((clock.seconds, world.bytes_sent))

    def record() -> dict[str, float]:
        mean = {name: round(sum(seconds[name] for seconds, _ in ranks) / len(ranks), 4) for name in ACTIVITIES}
        start = {
            "ended": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "ranks": world.size,
            "nodes": world.nodes,
            "wall_s": round(clock.elapsed, 4),
            "mean_rank_s": mean,
            "checkpoints": clock.checkpoints,
            "epochs": epochs,
            "most_bytes_sent": max(sent for _, sent in ranks),
        }
        append_timing(folder, start)
        return mean

    return world.on_root(record)
