"""What the problems whose variables the user declares have in common."""

from typing import Annotated, ClassVar, TypeVar

import numpy as np
from pydantic import Field, model_validator

from hpcopt.arrays import Floats, NamedArrays
from hpcopt.errors import InputError, quote
from hpcopt.formats.table import table_bytes
from hpcopt.problems.base import Analysis, Demand, Problem, ProblemSettings, Team
from hpcopt.schema import OneOrMore, Whole
from hpcopt.space import Space

MAX_VARIABLES = 100_000
Variables = Annotated[int, Field(ge=1, le=MAX_VARIABLES), Whole]
# Space refuses bounds that are not finite, and names the variable.
Numbers = Annotated[
    list[Annotated[float, Field(allow_inf_nan=True)]], Field(min_length=1, max_length=MAX_VARIABLES), OneOrMore
]


class BoundedSettings(ProblemSettings):
    """`lower`, `upper`, `integer` and `start` each have one entry for all variables, or one for each."""

    lower: Numbers
    upper: Numbers
    variables: Variables | None = None
    names: list[str] | None = None
    integer: Annotated[list[bool], Field(min_length=1), OneOrMore] = [False]
    start: Annotated[list[float], Field(min_length=1), OneOrMore] | None = None

    @property
    def count(self) -> int:
        return self.variables or len(self.names or max(self.lower, self.upper, key=len))

    def space(self) -> Space:
        lower, upper = (np.broadcast_to(bound, self.count) for bound in (self.lower, self.upper))
        return Space(lower, upper, integer=self.integer)

    @model_validator(mode="after")
    def _sound(self) -> "BoundedSettings":
        for key in ("lower", "upper", "integer", "start", "names"):
            given = getattr(self, key)
            if given is not None and len(given) != self.count and (len(given) != 1 or key == "names"):
                short = f"Variable {len(given) + 1} has none." if len(given) < self.count else "Remove some."
                raise ValueError(f"{key} has {len(given)} entries for {self.count} variables. {short}")
        seen = set()
        for name in self.names or ():
            if name in seen or not (name.isidentifier() and name.isascii()):
                raise ValueError(f"names: {quote(name)} is repeated, or is not letters, digits and underscores.")
            seen.add(name)
        try:
            self.space()
        except InputError as error:
            raise ValueError(str(error)) from None
        return self


BoundedT = TypeVar("BoundedT", bound=BoundedSettings)


class Bounded(Problem[BoundedT]):
    file_names: ClassVar[tuple[str, ...]] = ("design.csv",)

    def __init__(self, settings: BoundedT) -> None:
        super().__init__(settings)
        self.space = settings.space()
        self.names = settings.names or [f"x{index + 1}" for index in range(settings.count)]
        self.default_objective = "value", False

    def demand(self) -> Demand:
        return Demand(self.space.size)

    def describe(self) -> dict[str, str]:
        space = self.space
        kinds = {"integer": int((space.integer & space.free).sum()), "fixed": int((~space.free).sum())}
        special = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count)
        return {"Variables": f"{space.size:,}" + f" ({special})" * bool(special)}

    def prepare(self, team: Team, stored: NamedArrays | None) -> None:
        """There is no heavy set-up."""

    def starts(self) -> Floats:
        start = self.settings.start
        return super().starts() if start is None else np.broadcast_to(start, (1, self.space.size)).copy()

    def given(self) -> Floats:
        if self.settings.start is None:
            raise InputError("The job gives no design to evaluate. Add problem.start.")
        return self.space.snap(self.starts()[0])

    def outline(self, x: Floats) -> Analysis:
        return Analysis(x, {}, {"design.csv": table_bytes({"name": np.array(self.names), "value": x})})
