"""A study: one run for each seed and each combination of settings, dealt to the ranks.

Each run is an ordinary one on a single rank, with a folder of its own, so a study resumes as they do.
"""

import contextlib
import hashlib
import itertools
import json
import math
import re
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from hpcopt.compiled import compile_kernels
from hpcopt.errors import InputError, NothingFiniteError, quote
from hpcopt.islands.clock import Clock
from hpcopt.job.document import read_document
from hpcopt.job.identity import make_header
from hpcopt.job.load import load_job
from hpcopt.job.plan import unused_settings
from hpcopt.job.reporter import Reporter
from hpcopt.job.resume import is_finished
from hpcopt.job.run import check, run
from hpcopt.parallel.world import AbandonedError, World
from hpcopt.report.study import Cell, Trial, write_study
from hpcopt.storage import atomic
from hpcopt.storage.folder import RunFolder

_FAILED = "failed.txt"
MAX_RUNS = 100_000
FILES = ("study.csv", "runs.csv", "study.png")


@dataclass(frozen=True)
class StudyRequest:
    job: str
    assignments: list[str]
    variations: list[str]  # each KEY=A,B
    seeds: int
    out: Path | None


@dataclass(frozen=True)
class _Task:
    settings: dict[str, str]
    seed: int
    folder: Path

    @property
    def assignments(self) -> list[str]:
        return [*(f"{key}={value}" for key, value in self.settings.items()), f"seed={self.seed}"]


@dataclass(frozen=True)
class Study:
    folder: Path
    objective: str
    cells: list[Cell]
    unfinished: int


def run_study(world: World, request: StudyRequest, clock: Clock, tell: Callable[[str], None]) -> Study:
    """Collective."""
    with contextlib.ExitStack() as held:
        folder, objective, tasks, todo = world.on_root(lambda: _open(request, held))
        tell(f"{len(tasks):,} runs on {world.description}; {len(tasks) - len(todo):,} are finished already.")
        world.one_first(compile_kernels)
        mine, complaint, told = todo[world.rank :: world.size], "", time.monotonic()
        for done, task in enumerate(mine, start=1):
            try:
                job = load_job(request.job, [*request.assignments, *task.assignments])
                if run(World(), job, task.folder, clock.successor(), Reporter()).interrupted:
                    break
            except NothingFiniteError as error:
                atomic.write_bytes(task.folder / _FAILED, f"{error}\n".encode())
            except InputError as error:
                complaint = f"{', '.join(task.assignments)}: {error}"
                break
            except AbandonedError:
                break
            if clock.signalled():
                break
            if time.monotonic() - told > min(max(clock.elapsed / 2, 5), 600):
                told = time.monotonic()
                tell(f"About {done / len(mine):.0%} done.")
        if complaint := world.first_complaint(complaint):
            world.refuse(complaint)
        return world.on_root(lambda: _summarise(folder, objective, tasks))


def split_values(text: str) -> list[str]:
    """Split at the commas that are outside brackets and quotes."""
    values, depth = [""], 0
    for token in re.findall(r""""[^"]*"|'[^']*'|.""", text, re.DOTALL):
        depth += (token in "[{") - (token in "]}")
        if token == "," and depth == 0:
            values.append("")
        else:
            values[-1] += token
    return [value.strip() for value in values]


def _combinations(variations: Sequence[str], seeds: int) -> list[dict[str, str]]:
    choices: dict[str, list[str]] = {}
    runs = seeds
    for variation in variations:
        key, equals, text = (part.strip() for part in variation.partition("="))
        values = split_values(text)
        if not equals or not key or not all(values):
            raise InputError(f"--vary {quote(variation)}: write KEY=A,B, as in search.ga.population=20,50.")
        if key in choices or key == "seed" or len(set(values)) < len(values):
            raise InputError(f"--vary {quote(variation)}: a key or a value is repeated. Seeds are set by --seeds.")
        choices[key], runs = values, runs * len(values)
    if not 1 <= runs <= MAX_RUNS:
        raise InputError(f"--seeds and --vary make {runs:,} runs. A study has from 1 to {MAX_RUNS:,}.")
    return [dict(zip(choices, values, strict=True)) for values in itertools.product(*choices.values())]


def _folder_name(settings: dict[str, str]) -> str:
    """Readable, and the same whatever else the study holds, so that values and seeds can be added later."""
    ordered = sorted(settings.items())
    words = "_".join(re.sub(r"[^A-Za-z0-9.-]+", "", value) for _, value in ordered)[:60].lstrip(".-")
    return f"{words or 'job'}-{hashlib.sha256(repr(ordered).encode()).hexdigest()[:8]}"


def _open(request: StudyRequest, held: contextlib.ExitStack) -> tuple[Path, str, list[_Task], list[_Task]]:
    """Checks every combination before any is run. Returns the folder, the objective, all tasks, and those left."""
    tasks, todo, metrics = [], [], []
    seen: dict[str, dict[str, str]] = {}
    document, variations = read_document(request.job, request.assignments), request.variations
    if document.cases and not document.case_named and not any(re.match(r"\s*case\s*=", text) for text in variations):
        variations = [f"case={','.join(document.cases)}", *variations]
    for settings in _combinations(variations, request.seeds):
        job = load_job(request.job, [*request.assignments, *(f"{key}={value}" for key, value in settings.items())])
        folder = request.out or Path("runs", f"{job.name}-study")
        plan = check(job)
        header = make_header(job, plan)
        if (twin := seen.setdefault(json.dumps([header.job, header.digest]), settings)) is not settings:
            key = next(key for key in settings if settings[key] != twin[key])
            why = " ".join(unused_settings(job, plan))
            raise InputError(f"--vary {key}: {twin[key]} and {settings[key]} give the same search. {why}".rstrip())
        metrics.append(job.objective.metric)
        for seed in range(job.settings.seed, job.settings.seed + request.seeds):
            tasks.append(_Task(settings, seed, folder / _folder_name(settings) / f"seed-{seed}"))
            header.job.update({"seed": seed} if "seed" in header.job else {})
            if not is_finished(RunFolder(tasks[-1].folder), header, job, "Choose another --out."):
                todo.append(tasks[-1])
    if not any(folder.glob("*/seed-*")) and (stray := [name for name in FILES if (folder / name).exists()]):
        raise InputError(f"{folder / stray[0]} exists but is not part of a study. Choose another --out.")
    held.callback(RunFolder(folder).claim().release)
    return folder, " or ".join(dict.fromkeys(metrics)), tasks, todo


def _trial(folder: RunFolder, seed: int) -> Trial | None:
    if (folder.path / _FAILED).exists() and not folder.result_json.exists():
        return Trial(seed, False, 0, math.nan, {})
    try:
        result = json.loads(folder.result_json.read_bytes())
        if result["status"] != "finished":
            return None
        success = result["feasible"] and result["target_reached"] is not False
        return Trial(seed, success, result["evaluations"], result["objective"], result["metrics"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _summarise(folder: Path, objective: str, tasks: list[_Task]) -> Study:
    cells = []
    for settings, group in itertools.groupby(tasks, key=lambda task: task.settings):
        trials = [_trial(RunFolder(task.folder), task.seed) for task in group]
        cells.append(Cell(settings, [trial for trial in trials if trial]))
    for name, content in zip(FILES, write_study(cells, objective), strict=True):
        atomic.write_bytes(folder / name, content)
    return Study(folder, objective, cells, len(tasks) - sum(len(cell.trials) for cell in cells))
