"""Random designs whose beams already lie where the mask wants them."""

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.array import DB
from hpcopt.problems.array.controls import Controls, weights_of
from hpcopt.problems.array.survey import Survey

_DB_A_KAISER_SHAPE = 8.0  # about what a unit of a Kaiser window's parameter takes off its side lobes
_MOST_COMPENSATION = 20 / DB  # for the element's pattern


class Starts:
    """A `Proposer`. A fresh design is the Fourier transform of the wanted pattern, under a random taper.

    The pattern's phase is free. It is drawn so that each direction is served by its own part of the array, from one end
    towards the other, which spreads a wide beam's power over all elements.
    """

    def __init__(self, survey: Survey, controls: Controls) -> None:
        self._line, self._controls = survey.line, controls
        self._theta, self._field, energy = _wanted(survey)
        self._share = (np.cumsum(energy) - energy / 2) / energy.sum() - 0.5
        limits = survey.ceiling[survey.ceiling < 0]
        self._shape = min(-DB * float(np.median(limits)) if len(limits) else 30, 100) / _DB_A_KAISER_SHAPE

    def __call__(self, rng: np.random.Generator, count: int, around: Floats | None) -> Floats:
        size = count, self._line.count
        if around is None:
            weights, noise = self._fresh(rng, count), 0.3 if self._controls.fixed else 0.01
            noise *= rng.random()
        else:
            weights, noise = np.tile(weights_of(around), (count, 1)), 10 ** rng.uniform(-1.5, 0)
            weights = np.where(
                rng.random(size) < rng.uniform(0, 3) / size[1], weights * np.exp(2j * np.pi * rng.random(size)), weights
            )
        weights = weights * np.exp(noise * (0.3 * rng.normal(size=size) + 1j * rng.normal(size=size)))
        # A common phase changes nothing, but for how shifters round.
        return self._controls.nearest(weights * np.exp(2j * np.pi * rng.random((count, 1))))

    def _fresh(self, rng: np.random.Generator, count: int) -> Complexes:
        line, reach = self._line, np.pi * self._line.length_wl
        sweep = rng.choice([-1, 1], (count, 1)) * rng.uniform(0.7 if self._controls.least.any() else 0, 1, (count, 1))
        served_from = reach * (2 * sweep * self._share + (1 - np.abs(sweep)) * rng.uniform(-0.5, 0.5, (count, 1)))
        phase = np.cumsum(served_from * np.diff(np.cos(self._theta), prepend=np.cos(self._theta[0])), axis=1)
        weights = (self._field * np.exp(1j * phase)) @ line.steering(self._theta).conj()
        shape = self._shape * rng.uniform(0.3, 1.1, (count, 1))
        return np.asarray(weights * np.i0(shape * np.sqrt(np.maximum(1 - (line.kz / reach) ** 2, 0))))


def _wanted(survey: Survey) -> tuple[Floats, Floats, Floats]:
    """Angles, the array factor wanted there times the stretch of cos θ that each stands for, and its energy."""
    lobe = 1 / survey.line.length_wl
    kept = survey.thinned(survey.lower, 3) & survey.wanted[survey.lower.samples]
    samples = np.unique(survey.lower.samples[kept])
    if not len(samples):
        return np.array([_open_direction(survey, lobe)]), np.ones(1), np.ones(1)
    floor, gain = np.minimum(survey.floor[samples], 0), survey.gain[samples]
    level = np.minimum((floor + np.fmin(survey.ceiling[samples], 0)) / 2, floor + 3 / DB)
    factor = np.exp(level - np.maximum(gain, gain.max() - _MOST_COMPENSATION))
    gaps = np.minimum(-np.diff(np.cos(survey.theta[samples]), prepend=3, append=-3), lobe)
    stretch = (gaps[:-1] + gaps[1:]) / 2
    return survey.theta[samples], factor * stretch, factor**2 * stretch


def _open_direction(survey: Survey, lobe: float) -> float:
    """With no lower limit: the direction nearest broadside that is clear of the upper limits, or else the clearest."""
    cosines, inside = np.cos(survey.theta), np.zeros(len(survey.theta), dtype=bool)
    inside[survey.window.samples] = True
    before = np.minimum.accumulate(np.where(inside, np.inf, cosines)) - cosines
    after = cosines - np.maximum.accumulate(np.where(inside, -np.inf, cosines)[::-1])[::-1]
    room = np.minimum(np.minimum(before, after), 3 * lobe)
    return float(survey.theta[np.lexsort((np.abs(cosines), -room))[0]])
