"""Particle swarm optimisation with a velocity limit and absorbing walls (Chagas 2011, chapter 4)."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from hpcopt.algorithms import ranking
from hpcopt.algorithms.base import Algorithm, Options
from hpcopt.arrays import Floats, Integers
from hpcopt.compiled import kernel

Coefficient = Annotated[float, Field(ge=0, le=10)]


class PsoOptions(Options):
    # Clerc's constriction for φ = 4.1, multiplied out: K = 0.7298 and Kφ/2 = 1.4962.
    inertia: Coefficient = 0.7298
    cognitive: Coefficient = 1.4962
    social: Coefficient = 1.4962
    velocity_limit: Annotated[float, Field(gt=0, le=1)] = 0.2
    neighbourhood: Literal["ring", "global"] = "ring"


class ParticleSwarm(Algorithm[PsoOptions]):
    """The candidates are the particles' positions, and the population is the best place that each has seen."""

    options_type = PsoOptions
    saved = (*Algorithm.saved, "velocities")

    def _begin(self) -> None:
        self.velocities = (self.space.sample(self.rng, self.options.population) - self.candidates) / 2

    def tell(self, scores: Floats) -> None:
        if not len(self.population):
            self.population, self.scores = self.candidates.copy(), scores.copy()
        moved = ~ranking.better(self.scores, scores)
        self.population[moved], self.scores[moved] = self.candidates[moved], scores[moved]
        options, space = self.options, self.space
        self.candidates = fly(
            self.candidates,
            self.velocities,
            self.population,
            self._leaders(),
            self.rng.random((2, *self.candidates.shape), dtype=np.float32),
            np.array([options.inertia, options.cognitive, options.social, options.velocity_limit]),
            space.lower,
            space.upper,
        )

    def absorb(self, migrants: Floats, scores: Floats) -> None:
        """A migrant becomes the memory of one of the worst particles, if it is better."""
        migrants, scores = self._strangers(migrants, scores)
        hosts = ranking.order(self.scores)[::-1][: len(migrants)]
        wins = ranking.better(scores, self.scores[hosts])
        self.population[hosts[wins]], self.scores[hosts[wins]] = migrants[wins], scores[wins]

    def _leaders(self) -> Integers:
        """For each particle, the one in its neighbourhood with the best memory."""
        order = ranking.order(self.scores)
        if self.options.neighbourhood == "global":
            return np.full(len(order), order[0])
        rank = np.argsort(order)
        around = np.concatenate([rank[-1:], rank, rank[:1]])
        return np.asarray(order[np.minimum(np.minimum(around[:-2], around[2:]), rank)])


@kernel("f8[:, ::1](f8[:, ::1], f8[:, ::1], f8[:, ::1], i8[::1], f4[:, :, ::1], f8[::1], f8[::1], f8[::1])")
def fly(
    positions: Floats,
    velocities: Floats,
    memories: Floats,
    leaders: Integers,
    pulls: Floats,
    coefficients: Floats,
    lower: Floats,
    upper: Floats,
) -> Floats:
    """The next positions. `velocities` is updated in place."""
    inertia, cognitive, social, limit = coefficients[0], coefficients[1], coefficients[2], coefficients[3]
    arrived = np.empty_like(positions)
    for i in range(len(positions)):
        own, leader = memories[i], memories[leaders[i]]
        for j in range(len(lower)):
            x, fastest = positions[i, j], limit * (upper[j] - lower[j])
            v = inertia * velocities[i, j]
            v += cognitive * pulls[0, i, j] * (own[j] - x) + social * pulls[1, i, j] * (leader[j] - x)
            v = min(max(v, -fastest), fastest)
            inside = min(max(x + v, lower[j]), upper[j])
            arrived[i, j] = inside
            velocities[i, j] = v if inside == x + v else 0.0
    return arrived
