"""A cluster's gain, checked with a finer rule on a denser grid than its matrix has."""

import math
from collections.abc import Sequence

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.reflector.dish import Mirror
from hpcopt.em.reflector.feed import Feed, polarisations
from hpcopt.em.reflector.optics import currents, directions_of, gain_dbi, radiate
from hpcopt.em.reflector.region import Region
from hpcopt.problems.base import Analysis
from hpcopt.problems.satellite.coverage import Coverage

_MAP_MARGIN = 2.0  # in λ/D
_MAP_POINTS = 110  # along its longer side


class Beam:
    """What the feeds radiate together, with amplitudes of unit radiated power."""

    def __init__(self, mirror: Mirror, feeds: Sequence[Feed], amplitudes: Complexes, wavenumber: float) -> None:
        self._mirror, self._fed, self._wavenumber = mirror, list(zip(feeds, amplitudes, strict=True)), wavenumber
        self._currents = np.sum([a * currents(mirror, feed, wavenumber) for feed, a in self._fed], axis=0)

    def gains(self, uv: Floats) -> Floats:
        """Co- and cross-polar, in dBi: shape (2, m)."""
        directions, k = directions_of(uv), self._wavenumber
        vectors = radiate(self._mirror.points, self._currents, k, directions, single=True)
        field = np.einsum("mpc,mc->mp", polarisations(directions), vectors)
        for feed, amplitude in self._fed:
            if (directions @ feed.axis).max() > 0:
                field += amplitude * feed.far_field(k, directions)
        return gain_dbi(field).T

    def intercepted(self) -> float:
        """The share of the power that falls on the dish: the flux of the Poynting vector."""
        electric, magnetic = np.zeros((2, *self._mirror.points.shape), complex)
        for feed, amplitude in self._fed:
            field, rays, distance = feed.illuminate(self._mirror.points)
            wave = field * (amplitude * np.exp(-1j * self._wavenumber * distance))[:, None]
            electric, magnetic = electric + wave, magnetic + np.cross(rays, wave)
        flux = -(np.cross(electric, magnetic.conj()).real * self._mirror.normals).sum(axis=1)
        return float(flux @ self._mirror.areas / (4 * math.pi))


def check_gains(beam: Beam, cover: Coverage, sidelobes: Sequence[Region]) -> Analysis:
    samples = cover.check_samples()
    co, cross = beam.gains(samples.uv)
    corners = np.vstack([region.bounds for region in (cover.region, *sidelobes)])
    low, high = (
        end + side * _MAP_MARGIN * cover.beamwidth for end, side in ((corners.min(0), -1), (corners.max(0), 1))
    )
    low, high = np.maximum(low, -0.7), np.minimum(high, 0.7)
    u, v = (
        np.linspace(a, b, int(_MAP_POINTS * (b - a) / (high - low).max()) + 2) for a, b in zip(low, high, strict=True)
    )
    chart, chart_cross = beam.gains(np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1).reshape(-1, 2))
    metrics = {
        "min_gain_dbi": co.min(),
        "mean_gain_dbi": np.average(co, weights=samples.weights),
        "limit_gain_dbi": cover.limit_dbi,
        "peak_gain_dbi": max(co.max(), chart.max()),
        "peak_cross_dbi": max(cross.max(), chart_cross.max()),
        "spillover_db": -10 * math.log10(max(beam.intercepted(), 1e-30)),
    }
    arrays = cover.map_arrays() | {"map_u": u, "map_v": v, "map_gain_dbi": chart.reshape(len(u), len(v))}
    for region in sidelobes:
        metrics["sidelobe_gain_dbi"] = beam.gains(region.sample(cover.beamwidth / 10, shift=0.37).uv)[0].max()
        arrays["map_sidelobes"] = region.outline(cover.beamwidth / 100)
    doubt = "More power reaches the coverage than the feeds radiate, so the model does not hold for this geometry."
    warnings = [doubt] * bool(samples.weights @ 10 ** (co / 10) > 4 * math.pi)
    return Analysis(np.empty(0), {name: float(value) for name, value in metrics.items()}, {}, arrays, warnings)
