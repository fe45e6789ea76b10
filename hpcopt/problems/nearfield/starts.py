"""Random sources that an antenna could have, to start from when the samples have no phase."""

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.aperture import Aperture
from hpcopt.em.directions import unit
from hpcopt.problems.nearfield.coordinates import Singular
from hpcopt.problems.nearfield.inputs import Inputs


class Starts:
    """Draws weights of the modes `basis`, shape (count, modes), whose fields are as large as the data."""

    def __init__(self, inputs: Inputs, basis: Complexes) -> None:
        self._source = inputs.source
        self._modes = Singular(basis)
        point, component = np.nonzero(~np.isnan(inputs.field))
        amplitude = np.abs(inputs.field[point, component])
        power = np.minimum(amplitude, np.percentile(amplitude[amplitude > 0], 99)) ** 2
        self._aim = power @ unit(inputs.points[point] - inputs.source.center)
        self._aim /= np.linalg.norm(self._aim) or 1
        self._polarisation = np.sqrt(power @ inputs.directions(point, component)[:, :2] ** 2 / power.sum())

    def draw(self, rng: np.random.Generator, count: int, around: Complexes | None = None) -> Complexes:
        if around is not None:
            weights = self._hops(rng, count, around)
        elif isinstance(self._source, Aperture):
            weights = self._modes.coefficients(self._modes.variables(self._beams(rng, count, self._source)))
        else:
            weights = self._smooth(rng, count)
        return _normalised(weights)

    def _smooth(self, rng: np.random.Generator, count: int) -> Complexes:
        """White currents, or ones that favour the modes that radiate best."""
        strengths = self._modes.strengths
        noise = rng.standard_normal((count, 2 * len(strengths))).view(np.complex128)
        return np.asarray(noise * (strengths / strengths.max()) ** rng.uniform(1, 4))

    def _hops(self, rng: np.random.Generator, count: int, around: Complexes) -> Complexes:
        """All equally far, or the least change would always be the best."""
        steps = self.draw(rng, count)
        steps -= (
            np.outer(steps @ around.conj(), around)
            / max(float(np.vdot(around, around).real), 1e-30)
            * (len(around) > 1)
        )
        turns = np.exp(2j * np.pi * rng.random((count, 1)))
        return np.asarray(around + rng.uniform(0.3, 1.2) * turns * _normalised(steps))

    def _beams(self, rng: np.random.Generator, count: int, aperture: Aperture) -> Complexes:
        """Tapered beams with a quadratic phase, as of horns, lenses, reflectors and arrays."""
        aimed = rng.random((count, 1)) < 0.5  # at the centroid of the measured power, or else at broadside
        filling = np.where(rng.random((count, 1)) < 0.5, 1, rng.uniform(0.3, 1, (count, 1)))
        # The sine of the flare at the edge. Most phase fronts diverge.
        flare = rng.choice([-0.5, 0.8], (count, 1), p=[0.2, 0.8]) * rng.random((count, 1)) ** 1.5
        along_x, along_y = (
            self._profiles(rng, aperture, axis, aimed * self._aim[axis], filling, flare) for axis in (0, 1)
        )
        polarisation = self._polarisations(rng, count)
        # M = -2 ẑ × E, and for a wave along z, ηJ = -2 E.
        ex, ey = polarisation.T
        sheets = np.column_stack([{"mx": ey, "my": -ex, "jx": -ex, "jy": -ey}[name] for name in aperture.sheets])
        if len(aperture.directions) == 1:
            sheets = np.where(sheets.any(axis=1, keepdims=True), sheets, 1)
        return np.asarray(np.einsum("ns,nx,ny->nsxy", sheets, along_x, along_y).reshape(count, -1))

    def _profiles(
        self, rng: np.random.Generator, aperture: Aperture, axis: int, tilt: Floats, filling: Floats, flare: Floats
    ) -> Complexes:
        shape, half, k = filling.shape, aperture.size[axis] / 2, aperture.wavenumber
        filling = np.minimum(filling * np.where(filling < 1, rng.uniform(0.8, 1.25, shape), 1), 1)
        middle = (1 - filling) * np.clip(rng.normal(0, 0.3, shape), -1, 1)
        u = ((aperture.centers(axis) - aperture.center[axis]) / half - middle) / filling
        pedestal = np.clip(rng.uniform(-0.3, 1.3, shape), 0, 1)
        taper = (pedestal + (1 - pedestal) * np.cos(np.pi / 2 * np.clip(u, -1, 1))) * (np.abs(u) <= 1) + 1e-3
        taper *= np.where(rng.random(shape) < 0.05, np.sign(u), 1)  # a difference beam
        tilt = tilt * rng.uniform(0.9, 1.2, shape)
        flare = flare * rng.uniform(0.4, 1.2, shape)
        return np.asarray(taper * np.exp(-1j * k * half * filling * (tilt * u + flare * u**2 / 2)))

    def _polarisations(self, rng: np.random.Generator, count: int) -> Complexes:
        """Ex and Ey: mostly in the measured proportion, and else along an axis."""
        measured = self._polarisation * np.column_stack([np.ones(count), 1j ** rng.integers(4, size=count)])
        return np.where(rng.random((count, 1)) < 0.8, measured, np.eye(2)[rng.integers(2, size=count)])


def _normalised(weights: Complexes) -> Complexes:
    return np.asarray(weights / np.maximum(np.linalg.norm(weights, axis=1, keepdims=True), 1e-300))
