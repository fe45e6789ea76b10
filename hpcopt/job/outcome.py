"""Checks the winner, and writes the run's results."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from hpcopt.islands.clock import ACTIVITIES, Clock
from hpcopt.job.load import Job
from hpcopt.job.search import INTERRUPTIONS, Found
from hpcopt.parallel.world import World
from hpcopt.storage.folder import RunFolder
from hpcopt.storage.hdf5 import Header
from hpcopt.storage.result import append_timing, write_result


@dataclass(frozen=True)
class Outcome:
    found: Found
    metrics: dict[str, float]
    warnings: list[str]
    folder: Path
    files: list[str]

    @property
    def interrupted(self) -> bool:
        return self.found.ending in INTERRUPTIONS


def conclude(job: Job, folder: RunFolder, header: Header, found: Found) -> Outcome:
    """On the root."""
    analysis = job.problem.analyse(found.x)
    metrics, objective, target = analysis.metrics, job.objective, job.settings.stop.target
    unmet = objective.unmet(metrics)
    warnings = [f"The constraint {c} is not met: {c.metric} is {metrics[c.metric]:.6g}." for c in unmet]
    if found.failed_evaluations:
        warnings.append(f"{found.failed_evaluations:,} evaluations were not finite, and ranked last.")
    interrupted = found.ending in INTERRUPTIONS
    missed = target is not None and objective.signed(metrics[objective.metric]) > objective.signed(target)
    if missed and found.ending != "target" and not interrupted:
        warnings.append(f"The target of {target:g} was not reached.")
    warnings += analysis.warnings
    record = {
        "status": "interrupted" if interrupted else "finished",
        "objective": metrics[objective.metric],
        "evaluations": found.evaluations,
        "metrics": metrics,
        "feasible": not unmet,
        "stopped_by": found.ending,
        "found_by": found.found_by,
        "polish_evaluations": found.polish_evaluations,
        "superseded_evaluations": found.superseded_evaluations,
        "failed_evaluations": found.failed_evaluations,
        "epochs": found.epochs,
        "warnings": [*job.problem.warnings, *warnings],
        "x": analysis.design.tolist(),
    }
    groups = {
        "design": {"x": analysis.design, "variables": found.x} | analysis.arrays,
        "metrics": {name: np.array(value) for name, value in metrics.items()},
        "problem": job.problem.stored,
    }
    write_result(folder, header, record, groups, analysis.files)
    files = [*analysis.files, folder.result_json.name, folder.result_h5.name]
    return Outcome(found, metrics, warnings, folder.path, files + [path.name for path in folder.checkpoints()[:1]])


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
