"""What every optimiser has in common."""

from abc import ABC, abstractmethod
from typing import Annotated, ClassVar, Generic, TypeVar

import numpy as np
from pydantic import Field

from hpcopt.algorithms import ranking
from hpcopt.arrays import Floats, NamedArrays
from hpcopt.schema import Section, Whole
from hpcopt.space import Space

PopulationSize = Annotated[int, Field(ge=4, le=100_000), Whole]
TournamentSize = Annotated[int, Field(ge=1, le=1000), Whole]


class Options(Section):
    """The table `[search.<algorithm>]`."""

    population: PopulationSize = 32


OptionsT = TypeVar("OptionsT", bound=Options)


class Algorithm(ABC, Generic[OptionsT]):
    """A minimiser that is driven from outside: `ask`, evaluate, `tell`.

    `tell` breeds the next candidates and `ask` only shows them, so the state is whole at every moment, and an
    evaluation can be abandoned.
    """

    options_type: ClassVar[type[Options]]
    saved: ClassVar[tuple[str, ...]] = ("candidates", "population", "scores")

    def __init__(
        self, options: OptionsT, space: Space, seed: np.random.SeedSequence, starts: Floats | None = None
    ) -> None:
        self.options = options
        self.space = space
        self.rng = np.random.Generator(np.random.SFC64(seed))
        self.candidates = space.sample(self.rng, options.population)
        if starts is not None:
            starts = starts[: options.population]
            self.candidates[: len(starts)] = space.clip(starts)
        self.population: Floats = np.empty((0, space.size))  # the evaluated points that the algorithm holds on to
        self.scores = ranking.worst(0)
        self._begin()

    def ask(self) -> Floats:
        """The points to evaluate next, shape (n, d), all inside the bounds. Do not change them."""
        return self.candidates

    @abstractmethod
    def tell(self, scores: Floats) -> None:
        """Take the scores (n, 2) of the points that `ask` gave, and advance a generation."""

    @abstractmethod
    def absorb(self, migrants: Floats, scores: Floats) -> None:
        """Take in evaluated points from elsewhere, best first. Called only after the first `tell`."""

    def elites(self, count: int) -> tuple[Floats, Floats]:
        """Up to `count` of the best points and their scores, best first."""
        best = ranking.order(self.scores)[:count]
        return self.population[best], self.scores[best]

    def state(self) -> NamedArrays:
        """Everything that `restore` needs to go on to the same bits."""
        stream = self.rng.bit_generator.state
        words = [*stream["state"]["state"].tolist(), stream["has_uint32"], stream["uinteger"]]
        return {"rng": np.array(words, dtype=np.uint64)} | {name: getattr(self, name).copy() for name in self.saved}

    def restore(self, state: NamedArrays) -> None:
        words = state["rng"]
        self.rng.bit_generator.state = {
            "bit_generator": "SFC64",
            "state": {"state": words[:4]},
            "has_uint32": int(words[4]),
            "uinteger": int(words[5]),
        }
        for name in self.saved:
            setattr(self, name, state[name].copy())

    def _begin(self) -> None:
        """Set up whatever state a subclass adds."""

    def _strangers(self, migrants: Floats, scores: Floats) -> tuple[Floats, Floats]:
        """The migrants that the population does not hold already, up to half its size. Copies would cost diversity."""
        new = np.array([not (self.population == migrant).all(axis=1).any() for migrant in migrants], dtype=bool)
        room = len(self.population) // 2
        return migrants[new][:room], scores[new][:room]

    def _keep_best(self, points: Floats, scores: Floats, count: int) -> None:
        """Make the population the best `count` of itself and `points`, sorted. Newcomers win ties, and so can drift."""
        scores = np.concatenate([scores, self.scores])
        kept = ranking.order(scores)[:count]
        self.population, self.scores = np.concatenate([points, self.population])[kept], scores[kept]
