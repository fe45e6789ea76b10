"""The classical transform of a planar scan: its plane-wave spectrum."""

from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats, Integers
from hpcopt.em.aperture import Aperture
from hpcopt.em.directions import spherical_axes
from hpcopt.em.probe import Waveguide

_JITTER_WL = 0.02  # by which a scanner may miss its grid
_FEWEST = 4  # points along a side


@dataclass(frozen=True)
class PlanarScan:
    """Ex and Ey on a regular grid, as the magnetic dipoles that radiate the same spectrum."""

    grid: Aperture
    currents: Complexes

    def far_field(self, theta_deg: Floats, phi_deg: Floats, probe: Waveguide | None = None) -> Complexes:
        """The Fourier sum is taken at the very directions, as an FFT would give it with unlimited zero padding."""
        if probe is None:
            return self.grid.far_field(self.currents, theta_deg, phi_deg)
        axes = spherical_axes(theta_deg, phi_deg)
        sums = self.grid.radiation(self.currents, axes[:, 0])[0]
        # Each of the probe's two positions mixes Eθ and Eφ in its own way.
        x, y, z = np.eye(3)
        mixing = np.array([[probe.response(axes[:, 0], axes[:, c], p, -z) for c in (1, 2)] for p in (x, y)])
        spectrum = 0.5j / self.grid.wavelength * axes[:, 0, 2:] * np.column_stack([-sums[:, 1], sums[:, 0]])
        return np.asarray(np.linalg.pinv(np.moveaxis(mixing, 2, 0), 1e-3) @ spectrum[:, :, None])[:, :, 0]


def lowest_plane(points: Floats, field: Complexes, wavelength: float) -> PlanarScan | None:
    """The samples of least z, if they fill a regular grid. A component that was measured nowhere is taken as zero."""
    tolerance = _JITTER_WL * wavelength
    chosen = points[:, 2] <= points[:, 2].min() + tolerance
    points, field = points[chosen], field[chosen, :2]
    (i, x0, hx), (j, y0, hy) = (_grid_line(points[:, axis], tolerance) for axis in (0, 1))
    shape = int(i.max()) + 1, int(j.max()) + 1
    if min(shape) < _FEWEST or shape[0] * shape[1] > len(points) or np.isnan(field).all():
        return None
    sheets = np.zeros((2, *shape), dtype=np.complex128)
    for sheet, values in zip(sheets, field.T, strict=True):
        has, counts = ~np.isnan(values), np.zeros(shape)
        np.add.at(sheet, (i[has], j[has]), values[has])
        np.add.at(counts, (i[has], j[has]), 1)
        if has.any() and not counts.all():
            return None
        sheet /= np.maximum(counts, 1)
    center = x0 + hx * (shape[0] - 1) / 2, y0 + hy * (shape[1] - 1) / 2, float(points[:, 2].mean())
    grid = Aperture(wavelength, (hx * shape[0], hy * shape[1]), center, shape, pointlike=True)
    return PlanarScan(grid, np.concatenate([2 * sheets[1], -2 * sheets[0]], axis=None))  # M = -2 ẑ × E


def _grid_line(values: Floats, tolerance: float) -> tuple[Integers, float, float]:
    """Each value's index on an even grid, with the grid's start and step. All are 0 if there is no such grid."""
    gaps = np.diff(np.sort(values))
    steps = int(np.count_nonzero(gaps > max(gaps.max(initial=0) / 3, 1e-4 * tolerance)))
    if steps:
        index = np.rint((values - values.min()) / np.ptp(values) * steps).astype(np.int64)
        step, start = np.polyfit(index, values, 1)
        if np.abs(start + step * index - values).max() <= tolerance:
            return index, float(start), float(step)
    return np.zeros(len(values), dtype=np.int64), 0.0, 0.0
