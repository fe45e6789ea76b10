"""A job of several frequencies: an ordinary run for each, in a folder of its own, and a summary of them all."""

import contextlib
import json
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from hpcopt.compiled import compile_kernels
from hpcopt.errors import InputError
from hpcopt.formats import quantities
from hpcopt.formats.table import table_bytes
from hpcopt.islands.clock import Clock
from hpcopt.job.document import read_document
from hpcopt.job.identity import FRESH, make_header
from hpcopt.job.load import Job, listed_frequencies, load_job
from hpcopt.job.plan import make_plan
from hpcopt.job.reporter import Reporter
from hpcopt.job.resume import earlier_islands, is_finished
from hpcopt.job.run import THREADED_BYTES, run
from hpcopt.parallel import machine
from hpcopt.parallel.world import AbandonedError, World
from hpcopt.storage import atomic
from hpcopt.storage.folder import RunFolder
from hpcopt.storage.result import write_summary

MAX_FREQUENCIES = 1000
TABLE = "frequencies.csv"


@dataclass(frozen=True)
class Sweep:
    job: str
    assignments: Sequence[str]
    name: str
    frequencies: list[float]

    def load(self, frequency: float) -> Job:
        try:
            job = load_job(self.job, self.assignments, frequency)
            if (source := job.settings.search.start_from) and (own := source / label(frequency)).is_dir():
                start = f"search.start_from={json.dumps(str(own), ensure_ascii=False)}"
                job = load_job(self.job, [*self.assignments, start], frequency)
        except InputError as error:
            raise InputError(f"At {label(frequency)}: {error}") from None
        job.problem.join_sweep(self.frequencies)
        return job


def label(frequency: float) -> str:
    """Also the name of its folder."""
    unit, size = ("GHz", 1e9) if frequency >= 1e9 else ("MHz", 1e6)
    return f"{frequency / size:.12g}{unit}"


def read_sweep(job: str, assignments: Sequence[str]) -> Sweep | None:
    """None for a job of one frequency."""
    document = read_document(job, assignments)
    if (listed := listed_frequencies(document)) is None:
        return None
    try:
        if not 1 <= len(listed) <= MAX_FREQUENCIES:
            raise ValueError(f"a list takes from 1 to {MAX_FREQUENCIES:,} frequencies, and this has {len(listed):,}.")
        frequencies = sorted(map(quantities.frequency, listed))
        if len(set(map(label, frequencies))) < len(frequencies):
            raise ValueError("a frequency is listed twice.")
    except ValueError as error:
        raise InputError(f"{document.where('problem.frequency')}: {error}") from None
    return Sweep(job, assignments, document.path.stem, frequencies)


def run_sweep(
    world: World, sweep: Sweep, out: Path, clock: Clock, tell: Callable[[str], None], fresh: bool
) -> dict[str, Any]:
    """Collective. Returns the summary. Small direct solves are dealt to the ranks; all ranks share any other run."""
    with contextlib.ExitStack() as held:
        todo, dealt, maximize = world.on_root(lambda: _open(world, sweep, RunFolder(out), fresh, held))
        done = len(sweep.frequencies) - len(todo)
        tell(f"{len(sweep.frequencies)} frequencies on {world.description}{f'; {done} are finished' * bool(done)}.")
        world.one_first(compile_kernels)
        team, complaint = World() if dealt else world, ""
        for frequency in todo[world.rank :: world.size] if dealt else todo:
            try:
                job = team.on_root(lambda frequency=frequency: sweep.load(frequency))  # type: ignore[misc]
                own = clock.successor()
                stopped = run(team, job, out / label(frequency), own, Reporter()).interrupted
            except InputError as error:
                if team is world:
                    raise
                complaint = str(error)
                break
            except AbandonedError:
                break
            tell(f"{label(frequency)}: {'stopped' if stopped else 'finished'}.")
            if stopped or team.on_root(own.must_stop):
                break
        if complaint := world.first_complaint(complaint):
            world.refuse(complaint)
        return world.on_root(lambda: _summarise(sweep, RunFolder(out), maximize))


def _open(
    world: World, sweep: Sweep, folder: RunFolder, fresh: bool, held: contextlib.ExitStack
) -> tuple[list[float], bool, bool]:
    """Checks every frequency before any is run. Returns those left, whether to deal them, and the objective's sense."""
    todo, dealt = [], 2 * len(sweep.frequencies) > world.size
    for frequency in sweep.frequencies:
        job, own = sweep.load(frequency), RunFolder(folder.path / label(frequency))
        plan = make_plan(job, world, None if fresh else earlier_islands(own))
        small = job.problem.demand().shared_bytes <= THREADED_BYTES
        dealt &= (
            not plan.search and small and world.node_size * make_plan(job, World()).node_bytes < machine.memory_bytes()
        )
        if fresh or not is_finished(own, make_header(job, plan), job, FRESH):
            todo.append(frequency)
    held.callback(folder.claim().release)
    earlier = _record(folder).get("runs")
    outputs = [folder.path / TABLE, *folder.outputs(())]
    if fresh:
        names = set(map(label, [*sweep.frequencies, *(run["frequency"] for run in earlier or [])]))
        folder.set_aside([*(folder.path / name for name in sorted(names)), *outputs])
    elif earlier is None and (stray := [path for path in outputs if path.exists()]):
        raise InputError(f"{stray[0]} is not part of a run of several frequencies. {FRESH}")
    # With none left, all are run again, as one run would be: its outputs follow files that may have changed.
    return todo or sweep.frequencies, dealt, job.objective.maximize


def _record(folder: RunFolder) -> dict[str, Any]:
    try:
        return dict(json.loads(folder.result_json.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _summarise(sweep: Sweep, folder: RunFolder, maximize: bool) -> dict[str, Any]:
    """Its objective and metrics are those of the frequency whose objective is worst."""
    runs: list[dict[str, Any]] = []
    warnings, evaluations = [], 0
    for frequency in sweep.frequencies:
        if record := _record(RunFolder(folder.path / label(frequency))):
            own = {key: record[key] for key in ("status", "objective", "feasible", "target_reached", "metrics")}
            runs.append({"folder": label(frequency), "frequency": frequency} | own)
            warnings += [f"{label(frequency)}: {warning}" for warning in record["warnings"]]
            evaluations += record["evaluations"]
    finished = sum(run["status"] == "finished" for run in runs) == len(sweep.frequencies)
    scored = [run for run in runs if run["objective"] is not None]
    worst = max(scored, key=lambda run: -run["objective"] if maximize else run["objective"], default={})
    summary = {
        "status": "finished" if finished else "interrupted",
        "objective": worst.get("objective", math.nan),
        "evaluations": evaluations,
        "metrics": worst.get("metrics", {}),
        "feasible": all(run["feasible"] for run in runs),
        "target_reached": min(
            (run["target_reached"] for run in runs if run["target_reached"] is not None), default=None
        ),
        "warnings": warnings,
        "runs": runs,
    }
    write_summary(folder, summary | {"status": "interrupted"})  # it says whose the table is, and so goes first
    names = dict.fromkeys(name for run in runs for name in run["metrics"])
    columns = {"frequency_hz": np.array([run["frequency"] for run in runs])}
    columns |= {name: np.array([run["metrics"].get(name) for run in runs], dtype=object) for name in names}
    atomic.write_bytes(folder.path / TABLE, table_bytes(columns))
    write_summary(folder, summary)
    return summary
