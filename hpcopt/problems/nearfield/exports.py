"""The files of a near-field result."""

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.aperture import Aperture, far_field
from hpcopt.formats.fields import AXES, COMPONENTS
from hpcopt.formats.table import table_bytes


def farfield_csv(aperture: Aperture, currents: Complexes, step_deg: float) -> bytes:
    """The front half-space, cut by cut. The step is shortened if need be so that the principal planes are in it."""
    quarter = int(np.ceil(90 / step_deg - 1e-9))
    theta, phi = (
        grid.ravel()
        for grid in np.meshgrid(np.arange(quarter + 1) * 90 / quarter, np.arange(4 * quarter) * 90 / quarter)
    )
    field = far_field(aperture, currents, theta, phi)
    return table_bytes({"theta_deg": theta, "phi_deg": phi, "etheta": field[:, 0], "ephi": field[:, 1]})


def predicted_csv(points: Floats, field: Complexes, metres_per_unit: float) -> bytes:
    positions = dict(zip(AXES, _in_units(points, metres_per_unit).T, strict=True))
    return table_bytes(positions | dict(zip(COMPONENTS, field.T, strict=True)))


def currents_csv(aperture: Aperture, currents: Complexes, metres_per_unit: float) -> bytes:
    """A row a patch, with its centre and both directions of its current."""
    x, y = (grid.ravel() for grid in np.meshgrid(aperture.centers(0), aperture.centers(1), indexing="ij"))
    centers = _in_units(np.column_stack([x, y, np.full_like(x, aperture.center[2])]), metres_per_unit)
    sheets = dict(zip(aperture.directions, currents.reshape(-1, len(x)), strict=True))
    columns = {f"m{direction}": sheets.get(direction, np.zeros(len(x), complex)) for direction in "xy"}
    return table_bytes(dict(zip(AXES, centers.T, strict=True)) | columns)


def _in_units(points: Floats, metres_per_unit: float) -> Floats:
    """Rounded to 15 digits, so that a coordinate comes back as the user wrote it."""
    return np.array([float(f"{value:.15g}") for value in (points / metres_per_unit).ravel()]).reshape(points.shape)
