"""What the engine asks of a problem."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from hpcopt.arrays import Array, Floats, NamedArrays
from hpcopt.errors import InputError
from hpcopt.problems.objective import Constraint, Objective
from hpcopt.problems.objective import Metrics as Metrics
from hpcopt.schema import Section
from hpcopt.space import Leg, Proposer, Space

# One design to its metrics, a smooth merit that is lower when the objective is better, and the merit's gradient.
Smooth = Callable[[Floats], tuple[Metrics, float, Floats]]


class Team(Protocol):
    """The processes that set a problem up together. All of them make the same calls in the same order."""

    def build(self, shape: tuple[int, int], dtype: DTypeLike, stride: int, rows: Callable[[slice], Array]) -> Array:
        """A read-only matrix, whose blocks of `stride` rows are each computed by one member."""

    def once(self, compute: Callable[[], NamedArrays]) -> NamedArrays:
        """Read-only arrays that one member computes for all."""

    def release(self, array: Array) -> None:
        """Free a matrix that `build` made. It must not be touched again."""


class ProblemSettings(Section):
    """The table `[problem]`."""

    kind: str
    # Keys that may change between starts of a run: those that shape only outputs, and paths that the digest stands for.
    free_keys: ClassVar[tuple[str, ...]] = ()
    sweeps: ClassVar[bool] = False  # `frequency` may be a list, which makes one run for each


@dataclass(frozen=True)
class Demand:
    """What a problem needs, known before any heavy work."""

    variables: int  # at most
    shared_bytes: int = 0  # held once a node
    root_bytes: int = 0  # more on the first rank, during set-up or output
    rank_bytes: int = 0  # more on every rank


@dataclass(frozen=True)
class Analysis:
    """One design, checked independently of the search and in double precision."""

    design: Floats  # in the problem's own terms, whatever coordinates were searched
    metrics: dict[str, float]
    files: dict[str, bytes] = field(default_factory=dict)
    arrays: NamedArrays = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)


SettingsT = TypeVar("SettingsT", bound=ProblemSettings)


class Problem(ABC, Generic[SettingsT]):
    """The constructor reads and checks the inputs, quickly, and its result can be pickled. `prepare` does the rest."""

    settings_type: ClassVar[type[ProblemSettings]]
    file_names: ClassVar[tuple[str, ...]] = ()  # all that `analyse` may write

    log_names: ClassVar[tuple[str, ...]] = ()  # files that evaluations append to

    metric_names: tuple[str, ...]  # those that the search can see
    default_objective: tuple[str, bool]  # a metric, and whether to maximise it
    digest = ""  # of the input data
    keeps_operator = False  # see `kept`
    has_direct = False
    direct_is_exact = False  # for the default objective
    block_size = 64  # the most designs that a rank evaluates at once
    # Each design is evaluated by itself, perhaps slowly. The engine may then pause inside a generation.
    pointwise = False
    evaluations_a_variable = 400  # the default budget
    epoch = 500  # the default migration interval
    whole_descents = False  # one that the budget cuts short is of no use
    mix: Sequence[str | dict[str, Any]] = ()  # the default of `search.algorithms`, where the usual mix does not suit
    target: float | None = None  # the default of `stop.target`, for the default objective: a value not worth beating

    # For a problem with many local minima. Unless the job says otherwise, its islands hop between them with no
    # migration, so that their agreement means something. These are their options.
    hopping: Mapping[str, int] = {}
    hops = 50  # the default budget of a basin-hopping island, in descents

    space: Space  # set by `prepare`

    def __init__(self, settings: SettingsT) -> None:
        self.settings = settings
        self.warnings: list[str] = []
        self.stored: NamedArrays = {}  # what gives the variables their meaning; it travels with the run
        # Shared arrays that are too costly to make twice. `prepare` finds here those that an earlier start left.
        self.kept: NamedArrays = {}

    @classmethod
    def create(cls, settings: SettingsT) -> "Problem[SettingsT]":
        """The problem of those settings, which may be of another class."""
        return cls(settings)

    def watch(self, metrics: list[str]) -> None:
        """Hear which metrics the objective and constraints name. Some problems cannot list theirs beforehand."""

    def requirements(self) -> list[Constraint]:
        """Constraints that the problem's own keys imply. They join those of `objective.require`."""
        return []

    def aim(self, objective: Objective) -> None:
        """Hear the whole objective, before `prepare`, so that a merit can take in its constraints."""

    def attach(self, folder: Path | None, signalled: Callable[[], bool]) -> None:
        """Hear, on each rank, where the run is kept and how to tell that it has been asked to stop."""

    @abstractmethod
    def demand(self) -> Demand: ...

    def describe(self) -> dict[str, str]:
        """Labelled sizes for the user."""
        return {}

    @abstractmethod
    def prepare(self, team: Team, stored: NamedArrays | None) -> None:
        """Do the heavy set-up. `stored` is what an earlier start of this run left in `self.stored`."""

    @abstractmethod
    def evaluate(self, x: Floats) -> Metrics:
        """The metrics of the designs `x` (n, d), in double precision."""

    @abstractmethod
    def analyse(self, x: Floats) -> Analysis: ...

    def outline(self, x: Floats) -> Analysis:
        """What can be said of a design when there is no time to evaluate it again. It may lack the metrics."""
        return self.analyse(x)

    @property
    def least_share(self) -> int:
        """The evaluations that a hopping island needs to gain anything."""
        return self.hopping["population"] + self.hopping["refine"] if self.whole_descents and self.hopping else 0

    @property
    def estimated(self) -> tuple[str, ...]:
        """The metrics that the islands get."""
        return self.metric_names

    def estimate(self, x: Floats) -> Metrics:
        """Those of the designs `x`. A coarser model and single precision are allowed here."""
        return self.evaluate(x)

    # The islands evaluate through the next four members. The work is cut into blocks that do not depend on the number
    # of ranks, and their results are added in order, so any rank may take any block without changing a bit.

    @property
    def block_width(self) -> int:
        return len(self.estimated)

    def block_count(self, designs: int, ranks: int) -> int:
        """Only pointwise work may follow the number of ranks that share it."""
        return min(designs, ranks) if self.pointwise else -(-designs // self.block_size)

    def evaluate_block(self, x: Floats, block: int, blocks: int) -> Floats:
        """One block's share, shape (n, block_width). Single precision is allowed here."""
        share = np.zeros((len(x), self.block_width))
        part = slice(block * len(x) // blocks, (block + 1) * len(x) // blocks)
        metrics = self.estimate(x[part])
        for column, name in enumerate(self.estimated):
            share[part, column] = metrics[name]
        return share

    def finish(self, total: Floats) -> Metrics:
        """The metrics, from the sum of all blocks' shares."""
        return dict(zip(self.estimated, total.T, strict=True))

    def smooth(self, metric: str, maximize: bool) -> Smooth | None:
        """A differentiable stand-in for that objective, if there is one."""
        return None

    def curvature(self, metric: str) -> Callable[[Floats], Floats] | None:
        """The Gauss-Newton Hessian of the merit that `smooth` gives, if it is worth its cost."""
        return None

    def proposer(self) -> Proposer | None:
        """A source of random designs that make more sense than uniform ones."""
        return None

    def detour(self) -> list[Leg]:
        """What a basin-hopping island does to a point before it descends from it."""
        return []

    def sharpener(self) -> Leg | None:
        """A step that suits the objective better than the usual polish, which then repeats it while it gains.

        An objective with corners, such as a worst case, needs one. It must give the same bits from the same point.
        """
        return None

    def compare(self, x: Floats, rivals: Floats) -> tuple[dict[str, float], list[str]]:
        """Metrics and warnings on whether `rivals` (n, d), the bests of independent islands, bear out the design."""
        return {}, []

    def starts(self) -> Floats:
        """Good starting points, shape (k, d)."""
        return np.empty((0, self.space.size))

    def join_sweep(self, frequencies: list[float]) -> None:
        """Hear that this is one of a job's several frequencies. Raises InputError if the inputs do not suit that."""

    def input_files(self) -> list[Path]:
        """All that the job reads."""
        return list(_paths(self.settings.model_dump()))

    def given(self) -> Floats:
        """The design that the job gives, in the variables. Raises InputError if it gives none."""
        raise InputError(f"A job of kind {self.settings.kind} gives no design to evaluate. Use hpcopt run.")

    def check_given(self) -> None:
        """Raise InputError, with no heavy work, if `given` would."""
        self.given()

    def solve(self) -> Floats:
        """The direct solution, where `has_direct`."""
        raise InputError("This problem has no direct solution.")

    def adopt(self, x: Floats, stored: NamedArrays) -> Floats:
        """Designs of another run, which stored `stored`, in this problem's variables."""
        if x.shape[1] != self.space.size:
            raise InputError(f"its designs have {x.shape[1]} variables, and this job's have {self.space.size}.")
        return x


def _paths(value: Any) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _paths(item)
