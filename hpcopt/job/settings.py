"""The job file's top level, `[objective]` and `[search]`."""

import functools
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field, create_model, model_validator

from hpcopt.algorithms import ALGORITHMS
from hpcopt.algorithms.base import Options
from hpcopt.errors import quote
from hpcopt.islands.settings import CheckpointSettings, MigrationSettings, StopSettings
from hpcopt.problems.base import ProblemSettings
from hpcopt.problems.objective import Constraint
from hpcopt.schema import AnyPath, Count, OneOrMore, Section, Whole

MAX_ISLANDS = 100_000


def _constraint(text: str) -> str:
    return str(Constraint.parse(text))


def _entry(value: Any) -> Any:
    if not isinstance(value, str | dict):
        raise ValueError(f"{quote(value)} is neither the name of an algorithm nor a table.")
    return value


class ObjectiveSettings(Section):
    minimize: str | None = None
    maximize: str | None = None
    require: Annotated[list[Annotated[str, AfterValidator(_constraint)]], OneOrMore] = []

    @model_validator(mode="after")
    def _one_direction(self) -> "ObjectiveSettings":
        if self.minimize is not None and self.maximize is not None:
            raise ValueError("give minimize or maximize, not both.")
        return self


class SearchSettings(Section):
    """`job_model` adds a table of options for each algorithm."""

    method: Literal["auto", "islands", "direct"] = "auto"
    islands: Annotated[int, Field(ge=1, le=MAX_ISLANDS), Whole] | None = None
    algorithms: Annotated[list[Annotated[Any, AfterValidator(_entry)]], Field(min_length=1), OneOrMore] | None = None
    start: Literal["auto", "random"] = "auto"
    start_from: AnyPath | None = None
    polish: bool = True
    polish_method: Literal["auto", "nelder-mead"] = "auto"
    polish_evaluations: Count | None = None

    def options(self, algorithm: str) -> Options:
        options: Options = getattr(self, algorithm)
        return options


class JobSettings(Section):
    seed: Annotated[int, Field(ge=0, lt=2**64), Whole] = 1
    problem: ProblemSettings
    objective: ObjectiveSettings = ObjectiveSettings()
    search: SearchSettings
    migration: MigrationSettings = MigrationSettings()
    stop: StopSettings = StopSettings()
    checkpoint: CheckpointSettings = CheckpointSettings()

    def __reduce__(self) -> tuple[Any, ...]:
        """pickle cannot find the classes that `job_model` makes by their names."""
        values = {name: value for name, value in self if name != "search"}
        return _rebuild, (type(self.problem), values, dict(self.search))


@functools.cache
def job_model(problem: type[ProblemSettings]) -> type[JobSettings]:
    """The whole job file, for one kind of problem."""
    tables: dict[str, Any] = {name: (a.options_type, a.options_type()) for name, a in ALGORITHMS.items()}
    search = create_model("Search", __base__=SearchSettings, **tables)
    return create_model("Job", __base__=JobSettings, problem=(problem, ...), search=(search, search()))


def _rebuild(problem: type[ProblemSettings], values: dict[str, Any], search: dict[str, Any]) -> JobSettings:
    model = job_model(problem)
    search_model = type(model.model_fields["search"].default)
    return model.model_construct(**values, search=search_model.model_construct(**search))
