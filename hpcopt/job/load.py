"""A job: its settings validated, its input files read, and its objective chosen."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from hpcopt.errors import InputError, quote, suggest
from hpcopt.job.document import Document, read_document
from hpcopt.job.messages import explain
from hpcopt.job.settings import JobSettings, ObjectiveSettings, job_model
from hpcopt.problems import PROBLEMS
from hpcopt.problems.base import Problem, ProblemSettings
from hpcopt.problems.objective import Constraint, Objective
from hpcopt.schema import Context


@dataclass(frozen=True)
class Job:
    document: Document
    settings: JobSettings
    problem: Problem[Any]
    objective: Objective

    @property
    def name(self) -> str:
        return self.document.path.stem

    @property
    def differentiable(self) -> bool:
        return self.problem.smooth(self.objective.metric, self.objective.maximize) is not None

    def error(self, key: str, reason: str) -> InputError:
        return InputError(f"{self.document.where(key)}: {reason}")


def load_job(job: str, assignments: Sequence[str] = (), frequency: float | None = None) -> Job:
    """`job` is a file or the name of an example, and each assignment is KEY=VALUE. Does no heavy work.

    A job that lists several frequencies is loaded for one `frequency` at a time.
    """
    document = read_document(job, assignments)
    if frequency:
        document.put("problem.frequency", frequency)
    elif listed_frequencies(document) is not None:
        reason = "a study takes one frequency at a time. Use --vary problem.frequency=A,B."
        raise InputError(f"{document.where('problem.frequency')}: {reason}")
    kind = PROBLEMS[_kind(document)]
    settings = validate(document, kind.settings_type)
    try:
        problem = kind.create(settings.problem)
    except InputError as error:
        # A problem knows its keys, but not where they were written.
        if keyed := re.fullmatch(r"(problem\.[\w.\[\]]+): (.*)", str(error), re.DOTALL):
            raise InputError(f"{document.where(keyed[1])}: {keyed[2]}") from None
        raise
    return assemble(document, settings, problem)


def listed_frequencies(document: Document) -> list[Any] | None:
    """Where the job makes one run for each."""
    sweeps = PROBLEMS[_kind(document)].settings_type.sweeps
    listed = document.tables["problem"].get("frequency")
    return listed if sweeps and isinstance(listed, list) else None


def validate(document: Document, problem: type[ProblemSettings]) -> JobSettings:
    typed = [item for value in document.typed.values() for item in (value if isinstance(value, list) else [value])]
    typed += [value for item in typed if isinstance(item, dict) for value in item.values()]
    context = Context(document.path.parent, {item for item in typed if isinstance(item, str)})
    try:
        return job_model(problem).model_validate(document.tables, context=context)
    except ValidationError as error:
        key, reason = explain(error, job_model(problem))
        raise InputError(f"{document.where(key)}: {reason}") from None


def assemble(document: Document, settings: JobSettings, problem: Problem[Any]) -> Job:
    objective = _objective(document, settings.objective, problem)
    usual = (objective.metric, objective.maximize) == problem.default_objective
    if usual and problem.target is not None and settings.stop.target is None:
        settings = settings.model_copy(update={"stop": settings.stop.model_copy(update={"target": problem.target})})
    return Job(document, settings, problem, objective)


def _kind(document: Document) -> str:
    for key in document.tables:
        if key not in JobSettings.model_fields and (offer := suggest(key, ["problem"])).startswith("Did"):
            raise InputError(f"{document.where(key)}: unknown key. {offer}")
    table = document.tables.get("problem")
    if not isinstance(table, dict):
        found = f" It has {', '.join(map(quote, list(document.tables)[:8]))}." if document.tables else ""
        raise InputError(f"{document.path}: the job has no [problem] table.{found}")
    kind = table.get("kind")
    if not isinstance(kind, str) or kind not in PROBLEMS:
        fault = "this key is required." if kind is None else f"{quote(kind)} is not a kind of problem."
        raise InputError(f"{document.where('problem.kind')}: {fault} {suggest(str(kind or ''), PROBLEMS)}")
    return kind


def _objective(document: Document, settings: ObjectiveSettings, problem: Problem[Any]) -> Objective:
    constraints = tuple(dict.fromkeys([*map(Constraint.parse, settings.require), *problem.requirements()]))
    chosen = settings.minimize or settings.maximize
    metric, maximize = (chosen, settings.maximize is not None) if chosen else problem.default_objective
    problem.watch([metric, *(constraint.metric for constraint in constraints)])
    named = [("minimize", settings.minimize), ("maximize", settings.maximize)]
    for key, name in [*named, *(("require", constraint.metric) for constraint in constraints)]:
        if name is not None and name not in problem.metric_names:
            raise InputError(
                f"{document.where(f'objective.{key}')}: {quote(name)} is not a metric that this search can see. "
                f"{suggest(name, problem.metric_names)}"
            )
    objective = Objective(metric, maximize, constraints)
    problem.aim(objective)
    return objective
