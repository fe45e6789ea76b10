"""The files of a near-field result."""

from collections.abc import Callable

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em import IMPEDANCE
from hpcopt.em.aperture import Aperture
from hpcopt.em.directions import angle_grid
from hpcopt.em.source import Source
from hpcopt.formats.fields import AXES, COMPONENTS
from hpcopt.formats.patterns import cut_bytes, ffe_bytes
from hpcopt.formats.table import table_bytes
from hpcopt.problems.nearfield.samples import Samples


def pattern_angles(step_deg: float, front_only: bool) -> tuple[Floats, Floats]:
    """θ and φ. The step is shortened if need be so that the principal planes are among them."""
    quarter = int(np.ceil(90 / step_deg - 1e-9))
    return np.arange(quarter * (1 if front_only else 2) + 1) * 90 / quarter, np.arange(4 * quarter) * 90 / quarter


def pattern_csv(theta_deg: Floats, phi_deg: Floats, field: Complexes) -> bytes:
    """Cut by cut. `field` is at the pairs of `angle_grid`."""
    theta, phi = angle_grid(theta_deg, phi_deg)
    return table_bytes({"theta_deg": theta, "phi_deg": phi, "etheta": field[:, 0], "ephi": field[:, 1]})


def farfield_csv(aperture: Source, currents: Complexes, step_deg: float) -> bytes:
    angles = pattern_angles(step_deg, aperture.front_only)
    return pattern_csv(*angles, aperture.far_field(currents, *angle_grid(*angles)))


def pattern_files(
    far_field: Callable[[Floats, Floats], Complexes], angles: tuple[Floats, Floats], frequency: float, power: float
) -> dict[str, bytes]:
    field = far_field(*angle_grid(*angles))
    cuts = field.reshape(len(angles[1]), -1, 2)
    return {
        "farfield.csv": pattern_csv(*angles, field),
        "farfield.cut": cut_bytes(*angles, cuts, power or 1.0),
        "farfield.ffe": ffe_bytes(*angles, cuts, frequency, power or 1.0),
    }


def predicted_csv(points: Floats, field: Complexes, metres_per_unit: float) -> bytes:
    return table_bytes(_positions(points, metres_per_unit) | dict(zip(COMPONENTS, field.T, strict=True)))


def currents_csv(aperture: Source, currents: Complexes, metres_per_unit: float) -> bytes:
    """A row an element, with its centre and its currents in SI units."""
    centers, (magnetic, electric) = aperture.cells(currents)
    vectors, axes = {"m": magnetic, "j": electric / IMPEDANCE}, "xy" if isinstance(aperture, Aperture) else "xyz"
    columns = {kind + axis: vectors[kind][:, i] for kind in aperture.kinds for i, axis in enumerate(axes)}
    return table_bytes(_positions(centers, metres_per_unit) | columns)


def residuals_csv(samples: Samples, errors: Floats, metres_per_unit: float) -> bytes:
    """A row a point that has any measured value, with the size of those together and of their errors."""
    has = ~np.isnan(samples.field).all(axis=1)
    sizes = {"measured": np.linalg.norm(np.nan_to_num(samples.field[has]), axis=1), "error": errors[has]}
    return table_bytes({"file": samples.file[has] + 1} | _positions(samples.points[has], metres_per_unit) | sizes)


def _positions(points: Floats, metres_per_unit: float) -> dict[str, Floats]:
    """Rounded to 15 digits, so that a coordinate comes back as the user wrote it."""
    rounded = np.array([float(f"{value:.15g}") for value in (points / metres_per_unit).ravel()]).reshape(points.shape)
    return dict(zip(AXES, rounded.T, strict=True))
