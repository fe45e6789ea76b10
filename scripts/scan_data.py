"""Writes the scans of the near-field examples other than "horn". It shares no code with hpcopt.

Apertures are integrated on one fine Gauss rule, and dipoles are closed forms. Lengths are in wavelengths.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

sys.path.insert(0, str(Path(__file__).parents[1]))

from scripts import horn_data

Reals, Complexes = NDArray[np.float64], NDArray[np.complex128]
K = 2 * np.pi
MISSING = complex(np.nan, np.nan)
# Position, and electric moment times the impedance of free space, in volt-wavelengths.
EMITTERS = [((0.31, -0.22, 0.08), (0.0, 0.0, 1.0)), ((-0.36, 0.27, -0.12), (0.35j, 0.35j, 0.1j))]


class Opening:
    """A square aperture in a ground plane, whose `field` gives Ex and Ey at x and y."""

    def __init__(
        self, side: float, wavelength_m: float, field: Callable[[Reals, Reals], tuple[Complexes, Complexes]]
    ) -> None:
        nodes, weights = np.polynomial.legendre.leggauss(int(12 * side) + 12)
        self._x, self._y = (grid.ravel() for grid in np.meshgrid(nodes * side / 2, nodes * side / 2))
        area = np.outer(weights, weights).ravel() * side**2 / 4
        self._ex, self._ey = (area * component for component in field(self._x, self._y))
        self._wavelength_m = wavelength_m

    def near(self, points: Reals) -> Complexes:
        field = np.empty((len(points), 3), dtype=complex)
        for i, (x, y, z) in enumerate(points):
            r = np.sqrt((x - self._x) ** 2 + (y - self._y) ** 2 + z**2)
            g = (1 + 1j * K * r) * np.exp(-1j * K * r) / (2 * np.pi * r**3)
            field[i] = z * g @ self._ex, z * g @ self._ey, -g @ ((x - self._x) * self._ex + (y - self._y) * self._ey)
        return field

    def far(self, theta_deg: Reals, phi_deg: Reals) -> Complexes:
        t, p = np.radians(theta_deg), np.radians(phi_deg)
        waves = np.exp(1j * K * np.sin(t)[:, None] * (np.outer(np.cos(p), self._x) + np.outer(np.sin(p), self._y)))
        fx, fy = waves @ self._ex, waves @ self._ey
        pattern = [fx * np.cos(p) + fy * np.sin(p), np.cos(t) * (fy * np.cos(p) - fx * np.sin(p))]
        return 1j * self._wavelength_m * np.column_stack(pattern)


def uniform(x: Reals, y: Reals) -> tuple[Complexes, Complexes]:
    """Pérez 2005, equation 4.26."""
    return np.full(x.shape, 0.5 + 0j), np.full(x.shape, 0.5 + 0j)


def bowl(x: Reals, y: Reals) -> tuple[Complexes, Complexes]:
    """Case 1 of table 4.8, with its lengths read as metres at a wavelength of 0.1 m. M = -2 ẑ × E."""
    r2 = (x**2 + y**2) / 100
    return -0.125 / (0.25 + r2) * np.exp(1j * np.pi * np.sqrt(r2)), (0.0025 + r2) / 2 + 0j


def gaussian(x: Reals, y: Reals) -> tuple[Complexes, Complexes]:
    """Case 2."""
    return 0j * x, np.exp(-1.28 * (x**2 + y**2)) / 2 + 0j


def emitters_field(points: Reals) -> Complexes:
    field = np.zeros(points.shape, dtype=complex)
    for position, moment in EMITTERS:
        r = np.linalg.norm(points - position, axis=1, keepdims=True)
        radial, u = (points - position) / r, 1 / (K * r)
        along = radial * (radial @ moment)[:, None]
        field += -0.5j / r * np.exp(-1j * K * r) * ((moment - along) - (moment - 3 * along) * (1j * u + u**2))
    return field


def plane(side: float, step: float, z: float) -> Reals:
    across = np.linspace(-side / 2, side / 2, round(side / step) + 1)
    return np.array([(x, y, z) for y in across for x in across])


def shell(count: int) -> Reals:
    """Uniform in the half shell between radii 5 and 10."""
    u, azimuth, v = np.random.default_rng(0).random((3, count))
    r, across = (125 + 875 * v) ** (1 / 3), np.sqrt(1 - u**2)
    return np.round(r[:, None] * np.column_stack([across * np.cos(K * azimuth), across * np.sin(K * azimuth), u]), 3)


def sphere_axes(theta_deg: Reals, phi_deg: Reals) -> Reals:
    t, p = np.radians(theta_deg), np.radians(phi_deg)
    rows = [
        [np.sin(t) * np.cos(p), np.sin(t) * np.sin(p), np.cos(t)],
        [np.cos(t) * np.cos(p), np.cos(t) * np.sin(p), -np.sin(t)],
        [-np.sin(p), np.cos(p), 0 * p],
    ]
    return np.moveaxis(np.array(rows), 2, 0)


def save(path: Path, columns: dict[str, NDArray[np.generic]]) -> None:
    parts = {}
    for name, column in columns.items():
        parts |= {f"{name}_re": column.real, f"{name}_im": column.imag} if column.dtype == complex else {name: column}
    cells = [["" if np.isnan(v) else f"{round(v, 14) + 0.0:.7g}" for v in column] for column in parts.values()]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("\n".join([",".join(parts), *map(",".join, zip(*cells, strict=True)), ""]))


def save_scan(path: Path, points: Reals, field: Complexes, phase: bool = True) -> None:
    names = ["ex", "ey", "ez"][: field.shape[1]]
    values = (
        zip(names, field.T, strict=True) if phase else zip([f"{n}_abs" for n in names], np.abs(field.T), strict=True)
    )
    save(path, dict(zip("xyz", points.T, strict=True)) | dict(values))


def save_pattern(path: Path, far: Callable[[Reals, Reals], Complexes], last_theta: int = 90) -> None:
    theta, phi = (g.ravel() for g in np.meshgrid(np.arange(0.0, last_theta + 1, 3), np.arange(0.0, 360, 15)))
    field = far(theta, phi)
    save(path, {"theta_deg": theta, "phi_deg": phi, "etheta": field[:, 0], "ephi": field[:, 1]})


def on_faces(near: Callable[[Reals], Complexes]) -> tuple[Reals, Complexes]:
    points, normal = horn_data.five_faces()
    field = near(points)
    field[np.arange(len(points)), normal] = MISSING
    return points, field


def write_horn(folder: Path) -> None:
    for name, points in (("plane", plane(30, 0.5, 6)), ("scattered", shell(3169))):
        save_scan(folder / f"horn-{name}.csv", points, horn_data.near_field(points)[:, :2])
    points = np.vstack([plane(16, 0.5, 2), plane(16, 0.5, 6)])
    save_scan(folder / "horn-two-planes.csv", points, horn_data.near_field(points)[:, :2], phase=False)


def write_apertures(folder: Path) -> None:
    wavelength = horn_data.WAVELENGTH_M
    for name, opening, points, components in (
        ("small", Opening(1.5, wavelength, uniform), plane(20, 1 / 3, 4), 2),
        ("uniform", Opening(3, wavelength, uniform), plane(30, 0.5, 5), 2),
        ("bowl", Opening(5, 0.1, bowl), plane(40, 0.5, 5), 2),
        ("gaussian", Opening(5, 0.1, gaussian), plane(40, 0.5, 5), 2),
    ):
        save_scan(folder / f"{name}-plane.csv", points, opening.near(points)[:, :components])
        save_pattern(folder / f"{name}-exact-farfield.csv", opening.far)
    save_scan(folder / "uniform-faces.csv", *on_faces(Opening(3, wavelength, uniform).near))


def write_emitters(folder: Path) -> None:
    """A spherical scan at 1 GHz, in metres, decibels and degrees."""
    wavelength = 0.299792458
    theta, phi = (g.ravel() for g in np.meshgrid(np.arange(5.0, 180, 10), np.arange(0.0, 360, 10)))
    axes = sphere_axes(theta, phi)
    field = np.einsum("nca,na->cn", axes[:, 1:], emitters_field(axes[:, 0] * 0.75 / wavelength))
    columns = {"r": np.full(len(theta), 0.75), "theta_deg": theta, "phi_deg": phi}
    for name, values in zip(("etheta", "ephi"), field, strict=True):
        columns |= {f"{name}_db": 20 * np.log10(np.abs(values)), f"{name}_deg": np.angle(values, deg=True)}
    save(folder / "emitters-sphere.csv", columns)

    def far(theta_deg: Reals, phi_deg: Reals) -> Complexes:
        axes = sphere_axes(theta_deg, phi_deg)
        return np.einsum("nca,na->nc", axes[:, 1:], emitters_field(axes[:, 0] * 1e7)) * 1e7 * wavelength

    save_pattern(folder / "emitters-exact-farfield.csv", far, last_theta=180)


if __name__ == "__main__":
    examples = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "hpcopt/examples"
    write_horn(examples / "horn")
    write_apertures(examples / "apertures")
    write_emitters(examples / "emitters")
