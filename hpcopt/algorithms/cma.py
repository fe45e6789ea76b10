"""CMA-ES in a box, with restarts that vary the population (after Hansen's BIPOP, 2009)."""

from typing import Literal

import numpy as np
from pydantic import Field

from hpcopt.algorithms import ranking
from hpcopt.algorithms.base import Algorithm, Options, PopulationSize
from hpcopt.algorithms.gaussian import Gaussian
from hpcopt.arrays import Floats, NamedArrays, under_prefix, with_prefix
from hpcopt.compiled import kernel
from hpcopt.schema import Positive

LARGEST_FULL = 100  # variables, for a full covariance
_MOST_MEMBERS = 2000
_KEPT = 8
_MARGIN = 0.05
_INTEGER_DEVIATION = 0.25  # of a step: enough to try a neighbouring value now and then


class CmaOptions(Options):
    population: PopulationSize | None = None
    runs: Positive | None = None
    sigma: float = Field(0.2, gt=0, le=1)
    restarts: Literal["bipop", "ipop", "same"] = "bipop"
    diagonal: bool | None = None

    def is_diagonal(self, variables: int) -> bool:
        return variables > LARGEST_FULL if self.diagonal is None else self.diagonal

    def most_rows(self, variables: int) -> int:
        return (self.population or 200) + (0 if self.is_diagonal(variables) else variables)


class CmaEs(Algorithm[CmaOptions]):
    """Searches the free variables, scaled to the unit cube and folded into it.

    The population is only a record of the best points seen. Migrants join it and never disturb a run; they are where
    the next small run may start.
    """

    options_type = CmaOptions
    saved = (*Algorithm.saved, "draws", "recent", "restarts")
    recent: Floats  # the best and the median score of each of this run's last generations

    def _begin(self, starts: Floats) -> Floats:
        options = self.options
        self._count = max(int(self.space.free.sum()), 1)
        self._usual = options.first_generation(self._count)
        size = self._affordable(self.horizon / options.runs) if options.runs and not options.population else self._usual
        # The last large population, the evaluations of large and of small runs, and which kind this run is.
        self.restarts = np.array([size, 0, 0, 0], dtype=np.int64)
        self._start(size, options.sigma, starts[0] if len(starts) else None)
        candidates = self._sample()
        # The starts are evaluated as well, after the draws, so that none is lost.
        return np.concatenate([candidates, starts[: min(_KEPT, max(self.horizon - size, 0))]])

    def _advance(self, scores: Floats) -> Floats:
        gaussian, order = self._gaussian, ranking.order(scores[: len(self.draws)])
        self._keep_best(self.candidates, scores, _KEPT)
        self.restarts[1 + self.restarts[3]] += len(scores)
        gaussian.update(self.draws[order])
        window = 120 + 30 * self._count // gaussian.size
        self.recent = np.concatenate([self.recent[-window:], [[*scores[order[0]], *scores[order[len(order) // 2]]]]])
        if self._run_is_over(window):
            self._restart()
        return self._sample()

    def absorb(self, migrants: Floats, scores: Floats) -> None:
        self._keep_best(*self._strangers(migrants, scores), _KEPT)

    def state(self) -> NamedArrays:
        return super().state() | with_prefix("gaussian", self._gaussian.state())

    def restore(self, state: NamedArrays) -> None:
        super().restore(state)
        self._gaussian = Gaussian.restored(under_prefix("gaussian", state))

    def _affordable(self, evaluations: float) -> int:
        """The population whose run would take about that many evaluations."""
        return int(np.clip(evaluations / (50 + 14 * self._count), self._usual, max(_MOST_MEMBERS, self._usual)))

    def _start(self, size: int, sigma: float, around: Floats | None) -> None:
        mean: Floats = self.rng.uniform(0.1, 0.9, self._count)
        if around is None and self.space.informed:
            around = self.space.propose(self.rng, 1)[0]
        if around is not None and self.space.free.any():
            mean = unfold(self.space.to_unit(around))
        self._gaussian = Gaussian(mean, sigma, size, self.options.is_diagonal(self._count))
        self.recent = np.empty((0, 4))

    def _sample(self) -> Floats:
        gaussian, space = self._gaussian, self.space
        self.draws = self.rng.standard_normal((gaussian.size, self._count))
        steps = gaussian.sigma * gaussian.steps(self.draws)
        if (whole := space.integer[space.free]).any():
            # An integer whose spread is well below one step would never change again, so some draws are stretched.
            least = np.where(whole, _INTEGER_DEVIATION / space.width[space.free], 0)
            stretched = self.rng.random(steps.shape) < 1 / whole.sum()
            steps *= np.where(stretched, np.maximum(least / np.maximum(gaussian.deviations, 1e-100), 1), 1)
        return space.from_unit(fold(gaussian.mean + steps)[:, : int(space.free.sum())])

    def _run_is_over(self, window: int) -> bool:
        gaussian, recent = self._gaussian, self.recent
        widest = gaussian.deviations.max()
        if not 1e-14 < widest < 1e2 or gaussian.condition > 1e14:
            return True
        last = recent[-(10 + 30 * self._count // gaussian.size) :]
        if len(last) >= 10 and gaussian.generation % 5 == 0:
            values = np.clip(last[:, 1::2] if last[-1, 0] == 0 else last[:, ::2], -1e300, 1e300)
            if np.ptp(values[:, 0]) <= 1e-13 * np.abs(values[:, 0]).max():
                return True
        if len(recent) > window and gaussian.generation % 20 == 0:
            old, new = (np.median(np.clip(part, -1e300, 1e300), axis=0) for part in (recent[:30], recent[-30:]))
            return not ranking.better(new.reshape(2, 2), old.reshape(2, 2)).any()
        return False

    def _restart(self) -> None:
        """Large runs double their population while time allows. Small ones, given as much time, look nearby."""
        options, (large, large_spent, small_spent, _) = self.options, self.restarts.tolist()
        left = self.horizon - self.told if self.told < self.horizon else self.told
        is_small = options.restarts == "bipop" and small_spent < large_spent
        if is_small:
            u, v, w = self.rng.random(3)
            size = int(self._usual * max(large / 2 / self._usual, 1) ** (u**2))
            self._start(
                min(size, self._affordable(left)), options.sigma * 100**-v, self.population[0] if w < 0.5 else None
            )
        else:
            large = large if options.restarts == "same" else min(2 * large, self._affordable(left))
            self._start(large, options.sigma, None)
        self.restarts[[0, 3]] = large, is_small


@kernel("f8[:, ::1](f8[:, ::1])")
def fold(points: Floats) -> Floats:
    """Into [0, 1]: mirrored at the walls, and bent near them, so that an optimum on a wall is a smooth minimum."""
    out = np.empty_like(points)
    period = 2 * (1 + 2 * _MARGIN)
    for i in range(len(points)):
        for j in range(points.shape[1]):
            x = points[i, j]
            if not _MARGIN <= x <= 1 - _MARGIN:
                x = (x + _MARGIN) % period
                x = min(x, period - x) - _MARGIN
                if x < _MARGIN:
                    x = (x + _MARGIN) ** 2 / (4 * _MARGIN)
                elif x > 1 - _MARGIN:
                    x = 1 - (1 + _MARGIN - x) ** 2 / (4 * _MARGIN)
            out[i, j] = x
    return out


def unfold(unit: Floats) -> Floats:
    """A point that `fold` takes to `unit`."""
    nearest = np.clip(np.minimum(unit, 1 - unit), 0, None)
    bent = np.sqrt(4 * _MARGIN * nearest) - _MARGIN
    return np.where(nearest >= _MARGIN, unit, np.where(unit < 0.5, bent, 1 - bent))
