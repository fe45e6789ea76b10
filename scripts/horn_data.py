"""Writes the data of the example "horn".

The fields come from the horn's continuous aperture field and share no code with hpcopt: the near field by
Rayleigh-Sommerfeld integrals on one fine Gauss rule, and the far field in closed form, by Fresnel integrals.
Lengths are in wavelengths.
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.special import fresnel

WIDTH, HEIGHT, APEX = 5.5, 2.75, 6.0  # Pérez 2005, section 4.8.2
WAVELENGTH_M = 299_792_458 / 10e9
K = 2 * np.pi


def aperture_field(x: NDArray[np.float64], y: NDArray[np.float64]) -> NDArray[np.complex128]:
    """Ey in V/m."""
    return np.cos(np.pi * x / WIDTH) * np.exp(-1j * K * (x**2 + y**2) / (2 * APEX))


def near_field(points: NDArray[np.float64]) -> NDArray[np.complex128]:
    """E in V/m at `points` (n, 3)."""
    (u, wu), (v, wv) = np.polynomial.legendre.leggauss(72), np.polynomial.legendre.leggauss(40)
    x, y = (grid.ravel() for grid in np.meshgrid(u * WIDTH / 2, v * HEIGHT / 2, indexing="ij"))
    source = aperture_field(x, y) * np.outer(wu, wv).ravel() * WIDTH * HEIGHT / 4
    field = np.zeros((len(points), 3), dtype=complex)
    for i, (px, py, pz) in enumerate(points):
        r = np.sqrt((px - x) ** 2 + (py - y) ** 2 + pz**2)
        kernel = source * (1 + 1j * K * r) * np.exp(-1j * K * r) / (2 * np.pi * r**3)
        field[i, 1:] = pz * kernel.sum(), -kernel @ (py - y)
    return field


def far_field(theta_deg: NDArray[np.float64], phi_deg: NDArray[np.float64]) -> NDArray[np.complex128]:
    """r·E in volts at 10 GHz: Eθ and Eφ, shape (n, 2)."""

    def chirp(wavenumber: NDArray[np.float64], side: float) -> NDArray[np.complex128]:
        """∫ exp(-jk t²/2ρ + j wavenumber t) dt across the side."""
        centre, unit = wavenumber * APEX / K, np.sqrt(K / (np.pi * APEX))
        (s1, c1), (s2, c2) = fresnel((-side / 2 - centre) * unit), fresnel((side / 2 - centre) * unit)
        return np.exp(0.5j * wavenumber * centre) * (c2 - c1 - 1j * (s2 - s1)) / unit

    theta, phi = np.radians(theta_deg), np.radians(phi_deg)
    kx, ky = K * np.sin(theta) * np.cos(phi), K * np.sin(theta) * np.sin(phi)
    spectrum = (chirp(kx + np.pi / WIDTH, WIDTH) + chirp(kx - np.pi / WIDTH, WIDTH)) / 2 * chirp(ky, HEIGHT)
    return 1j * WAVELENGTH_M * spectrum[:, None] * np.column_stack([np.sin(phi), np.cos(theta) * np.cos(phi)])


def five_faces() -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """Points half a wavelength apart on a 16 x 16 x 8 half cube, and the axis that is normal to the face of each."""
    across, heights = np.arange(-16, 17) / 2, np.arange(16) / 2 + 0.25
    rows = [(x, y, 8.0, 2) for x in across for y in across]
    for side in (-1, 1):
        rows += [(8.0 * side, t * side, z, 0) for t in across[:-1] for z in heights]
        rows += [(-t * side, 8.0 * side, z, 1) for t in across[:-1] for z in heights]
    table = np.array(rows) + 0.0
    return table[:, :3], table[:, 3].astype(np.int64)


def _cells(values: NDArray[np.complex128]) -> list[str]:
    return ["" if np.isnan(part) else f"{round(part, 14) + 0.0:.8g}" for v in values for part in (v.real, v.imag)]


def write(folder: Path) -> None:
    points, normal = five_faces()
    field = near_field(points)
    field[np.arange(len(points)), normal] = complex(np.nan, np.nan)  # a scan measures the tangential components
    rows = [",".join([*(f"{c:g}" for c in p), *_cells(e)]) for p, e in zip(points, field, strict=True)]
    (folder / "horn-samples.csv").write_text("\n".join(["x,y,z,ex_re,ex_im,ey_re,ey_im,ez_re,ez_im", *rows, ""]))

    theta, phi = (grid.ravel() for grid in np.meshgrid(np.arange(0.0, 91, 2), np.arange(0.0, 360, 5)))
    rows = [
        ",".join([f"{t:g}", f"{p:g}", *_cells(e)]) for t, p, e in zip(theta, phi, far_field(theta, phi), strict=True)
    ]
    header = "theta_deg,phi_deg,etheta_re,etheta_im,ephi_re,ephi_im"
    (folder / "horn-exact-farfield.csv").write_text("\n".join([header, *rows, ""]))


if __name__ == "__main__":
    write(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1] / "hpcopt/examples/horn")
