"""What every optimiser has in common."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from typing import Annotated, ClassVar, Generic, TypeVar

import numpy as np
from pydantic import AfterValidator, Field

from hpcopt.algorithms import ranking
from hpcopt.arrays import Floats, Integers, NamedArrays
from hpcopt.compiled import kernel
from hpcopt.errors import quote, suggest
from hpcopt.schema import Count, Probability, Section, Whole
from hpcopt.space import Space

PopulationSize = Annotated[int, Field(ge=4, le=100_000), Whole]
Evaluations = Annotated[int, Field(ge=0, le=10**6), Whole]


def one_of(*tables: Collection[str]) -> AfterValidator:
    """Validates the name of an entry in those tables."""

    def check(name: str) -> str:
        known = dict.fromkeys(entry for table in tables for entry in table)
        if name not in known:
            raise ValueError(f"{quote(name)} is not a choice. {suggest(name, known)}")
        return name

    return AfterValidator(check)


class Options(Section):
    """The table `[search.<algorithm>]`."""

    population: PopulationSize | None = 32  # None: sized by the algorithm
    isolation: Probability = 0.0
    refine: Evaluations = 0
    refine_every: Count = 400

    def first_generation(self, variables: int) -> int:
        """The fewest evaluations that the algorithm can start with."""
        return self.population or 4 + int(3 * np.log(variables))

    def evaluations_in(self, generations: int | None) -> int:
        """At most; 0 if that is not known."""
        return (generations or 0) * (self.population or 0)

    def most_rows(self, variables: int) -> int:
        """About how many vectors of the variables its population and model hold, for the memory estimate."""
        return self.first_generation(variables)

    def check(self, variables: int) -> None:
        """Raise ValueError if the options do not suit that many variables."""


OptionsT = TypeVar("OptionsT", bound=Options)


class Algorithm(ABC, Generic[OptionsT]):
    """A minimiser that is driven from outside: `ask`, evaluate, `tell`.

    `tell` breeds the next candidates and `ask` only shows them, so the state is whole at every moment, and an
    evaluation can be abandoned. `horizon` is the number of evaluations that schedules are laid out for. It is not part
    of the state: when a run is extended, its schedules stretch.
    """

    options_type: ClassVar[type[Options]]
    saved: ClassVar[tuple[str, ...]] = ("candidates", "population", "scores")

    def __init__(
        self, options: OptionsT, space: Space, seed: np.random.SeedSequence, horizon: int, starts: Floats | None = None
    ) -> None:
        self.options = options
        self.space = space
        self.horizon = horizon
        self.told = 0  # evaluations
        self.rng = np.random.Generator(np.random.SFC64(seed))
        self.population: Floats = np.empty((0, space.size))  # the evaluated points that the algorithm holds on to
        self.scores = ranking.worst(0)
        self.launch: Floats = self.population  # one point or none: the island descends from it before it goes on
        self.candidates = self._begin(self.population if starts is None else space.clip(starts))

    @property
    def progress(self) -> float:
        """From 0 at the start to 1 at the horizon and after."""
        return min(self.told / self.horizon, 1.0)

    def ask(self) -> Floats:
        """The points to evaluate next, shape (n, d), all inside the bounds. Do not change them."""
        return self.space.snap(self.candidates)

    def tell(self, scores: Floats) -> None:
        """Take the scores (n, 2) of the points that `ask` gave, and advance a generation."""
        self.told += len(scores)
        self.candidates = self._advance(scores)

    @abstractmethod
    def absorb(self, migrants: Floats, scores: Floats) -> None:
        """Take in evaluated points from elsewhere, best first. Called only between generations, after the first."""

    def land(self, x: Floats, score: Floats) -> None:
        """Take the result of the island's descent."""
        self.absorb(x[None], score[None])

    def elites(self, count: int) -> tuple[Floats, Floats]:
        """Up to `count` of the best points and their scores, best first."""
        best = ranking.order(self.scores)[:count]
        return self.space.snap(self.population[best]), self.scores[best]

    def spread(self) -> float:
        """Of the next candidates."""
        return self.space.spread(self.candidates)

    def state(self) -> NamedArrays:
        """Everything that `restore` needs to go on to the same bits."""
        stream = self.rng.bit_generator.state
        words = [*stream["state"]["state"].tolist(), stream["has_uint32"], stream["uinteger"]]
        shared = {"rng": np.array(words, dtype=np.uint64), "told": np.array([self.told], dtype=np.int64)}
        return shared | {name: getattr(self, name).copy() for name in self.saved}

    def restore(self, state: NamedArrays) -> None:
        words = state["rng"]
        self.rng.bit_generator.state = {
            "bit_generator": "SFC64",
            "state": {"state": words[:4]},
            "has_uint32": int(words[4]),
            "uinteger": int(words[5]),
        }
        self.told = int(state["told"][0])
        for name in self.saved:
            setattr(self, name, state[name].copy())

    @abstractmethod
    def _begin(self, starts: Floats) -> Floats:
        """Set up the subclass's state, and return the first candidates."""

    @abstractmethod
    def _advance(self, scores: Floats) -> Floats:
        """Learn from the candidates' scores, and return the next candidates."""

    def _seeded(self, starts: Floats, count: int) -> Floats:
        """`count` points: the starts, then random ones."""
        points = self.space.propose(self.rng, count)
        points[: len(starts)] = starts[:count]
        return points

    def _strangers(self, migrants: Floats, scores: Floats) -> tuple[Floats, Floats]:
        """The migrants that the population does not hold already, up to half its size. Copies would cost diversity."""
        held = self.space.snap(self.population)
        new = np.array([not (held == migrant).all(axis=1).any() for migrant in migrants], dtype=bool)
        room = max(len(self.population) // 2, 1)
        return migrants[new][:room], scores[new][:room]

    def _keep_best(self, points: Floats, scores: Floats, count: int) -> None:
        """Make the population the best `count` of itself and `points`, sorted. Newcomers win ties, and so can drift."""
        scores = np.concatenate([scores, self.scores])
        kept = ranking.order(scores)[:count]
        self.population, self.scores = merge_rows(points, self.population, kept), scores[kept]

    def _replace_worst(self, migrants: Floats, scores: Floats) -> None:
        """For algorithms whose members keep their places: each migrant ousts one of the worst, if it is better."""
        migrants, scores = self._strangers(migrants, scores)
        hosts = ranking.order(self.scores)[::-1][: len(migrants)]
        wins = ranking.better(scores, self.scores[hosts])
        self.population[hosts[wins]], self.scores[hosts[wins]] = migrants[wins], scores[wins]


@kernel("f8[:, ::1](f8[:, :], f8[:, :], i8[::1])")
def merge_rows(first: Floats, second: Floats, kept: Integers) -> Floats:
    """`np.concatenate([first, second])[kept]`, in one pass."""
    rows = np.empty((len(kept), first.shape[1]))
    for i in range(len(kept)):
        source = first[kept[i]] if kept[i] < len(first) else second[kept[i] - len(first)]
        for j in range(len(source)):
            rows[i, j] = source[j]
    return rows
