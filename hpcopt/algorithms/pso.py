"""Particle swarm optimisation (Chagas 2011, chapter 4)."""

import math
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, model_validator

from hpcopt.algorithms import draws, ranking
from hpcopt.algorithms.base import Algorithm, Options, PopulationSize, one_of
from hpcopt.arrays import Array, Floats, Integers
from hpcopt.compiled import kernel
from hpcopt.schema import OneOrMore

Coefficient = Annotated[float, Field(ge=0, le=10)]
ABSORBING, REFLECTING, INVISIBLE = range(3)
WALLS = {"absorbing": ABSORBING, "reflecting": REFLECTING, "invisible": INVISIBLE}
# A swarm that has been wholly outside invisible walls for this many steps is brought back to them.
_UNSEEN_STEPS = 20


def constriction(phi: float) -> float:
    """Clerc's K (equation 4.5, whose root is misprinted: it is of φ² - 4φ)."""
    return 2 / abs(2 - phi - math.sqrt(phi**2 - 4 * phi))


class PsoOptions(Options):
    population: PopulationSize = 32
    inertia: Annotated[list[Coefficient], Field(min_length=1, max_length=2), OneOrMore] | None = None
    cognitive: Coefficient = 2.05
    social: Coefficient = 2.05
    velocity_limit: Annotated[float, Field(gt=0, le=1)] = 0.2
    wall: Annotated[str, one_of(WALLS)] = "absorbing"
    neighbourhood: Literal["ring", "global"] = "ring"

    @model_validator(mode="after")
    def _can_be_constricted(self) -> "PsoOptions":
        if self.inertia is None and self.cognitive + self.social <= 4:
            raise ValueError("constriction needs cognitive + social above 4. Raise them, or give an inertia.")
        return self


class ParticleSwarm(Algorithm[PsoOptions]):
    """The candidates are the particles inside the walls, and the population is the best place that each has seen."""

    options_type = PsoOptions
    saved = (*Algorithm.saved, "positions", "velocities")

    def _begin(self, starts: Floats) -> Floats:
        self.positions = self._seeded(starts, self.options.population)
        self.velocities = (self.space.sample(self.rng, self.options.population) - self.positions) / 2
        return self.positions

    def _advance(self, scores: Floats) -> Floats:
        if not len(self.population):
            self.population, self.scores = self.positions.copy(), scores.copy()
        seen = np.arange(len(scores)) if len(scores) == len(self.positions) else np.flatnonzero(self._inside())
        moved = ~ranking.better(self.scores[seen], scores)
        self.population[seen[moved]], self.scores[seen[moved]] = self.candidates[moved], scores[moved]

        wall, leaders = WALLS[self.options.wall], self._leaders()
        for _ in range(_UNSEEN_STEPS if wall == INVISIBLE else 0):
            self._fly(leaders, wall)
            if (inside := self._inside()).any():
                return np.asarray(self.positions[inside])
        self._fly(leaders, ABSORBING if wall == INVISIBLE else wall)
        return self.positions

    def absorb(self, migrants: Floats, scores: Floats) -> None:
        self._replace_worst(migrants, scores)

    def spread(self) -> float:
        return self.space.spread(self.positions)

    def _inside(self) -> Array:
        return np.asarray((self.positions == self.space.clip(self.positions)).all(axis=1))

    def _fly(self, leaders: Integers, wall: int) -> None:
        options, space = self.options, self.space
        if options.inertia is None:  # equation 4.4
            inertia = gain = constriction(options.cognitive + options.social)
        else:  # equation 4.3
            inertia, gain = options.inertia[0] + (options.inertia[-1] - options.inertia[0]) * self.progress, 1.0
        coefficients = np.array([inertia, gain * options.cognitive, gain * options.social, options.velocity_limit])
        pulls = draws.shorts(self.rng, 2, *self.positions.shape)
        self.positions = fly(
            self.positions,
            self.velocities,
            self.population,
            leaders,
            pulls,
            coefficients,
            space.lower,
            space.upper,
            wall,
        )

    def _leaders(self) -> Integers:
        """For each particle, the one in its neighbourhood with the best memory."""
        order = ranking.order(self.scores)
        if self.options.neighbourhood == "global":
            return np.full(len(order), order[0])
        rank = np.argsort(order)
        around = np.concatenate([rank[-1:], rank, rank[:1]])
        return np.asarray(order[np.minimum(np.minimum(around[:-2], around[2:]), rank)])


@kernel("f8[:, ::1](f8[:, ::1], f8[:, ::1], f8[:, ::1], i8[::1], u2[:, :, ::1], f8[::1], f8[::1], f8[::1], i8)")
def fly(
    positions: Floats,
    velocities: Floats,
    memories: Floats,
    leaders: Integers,
    pulls: Array,
    coefficients: Floats,
    lower: Floats,
    upper: Floats,
    wall: int,
) -> Floats:
    """The next positions. `velocities` is updated in place."""
    inertia, limit = coefficients[0], coefficients[3]
    cognitive, social = coefficients[1] / 65535, coefficients[2] / 65535
    arrived = np.empty_like(positions)
    for i in range(len(positions)):
        x, v, own, leader, there = positions[i], velocities[i], memories[i], memories[leaders[i]], arrived[i]
        own_pull, social_pull = pulls[0, i], pulls[1, i]
        for j in range(len(lower)):
            fastest = limit * (upper[j] - lower[j])
            speed = (
                inertia * v[j]
                + cognitive * own_pull[j] * (own[j] - x[j])
                + social * social_pull[j] * (leader[j] - x[j])
            )
            v[j] = min(max(speed, -fastest), fastest)
            there[j] = x[j] + v[j]
        if wall == ABSORBING:
            for j in range(len(lower)):
                inside = min(max(there[j], lower[j]), upper[j])
                v[j] = v[j] if inside == there[j] else 0.0
                there[j] = inside
        elif wall == REFLECTING:
            for j in range(len(lower)):
                inside = min(max(there[j], lower[j]), upper[j])
                v[j] = v[j] if inside == there[j] else -v[j]
                there[j] = min(max(2 * inside - there[j], lower[j]), upper[j])
        else:  # a particle may stray one width, which keeps it finite whatever the inertia
            for j in range(len(lower)):
                there[j] = min(max(there[j], 2 * lower[j] - upper[j]), 2 * upper[j] - lower[j])
    return arrived
