"""Physical optics of a shaped reflector in plain NumPy, and a dense check of its coverage.

It shares no code with the package. A `design` is what design.json holds.
"""

from typing import Any

import numpy as np
import shapely
from scipy.special import eval_jacobi

Design = dict[str, Any]
EARTH_KM = 6370


def heights(design: Design, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    t, phi = np.hypot(x, y) / (design["diameter"] / 2), np.arctan2(y, x)
    return sum(
        (c * np.cos(n * phi) + d * np.sin(n * phi))
        * np.sqrt(2 * (n + 2 * m + 1))
        * t**n
        * eval_jacobi(int(m), n, 0, 1 - 2 * t**2)
        for n, m, c, d in design["coefficients"]
    )


def surface(design: Design, rings: int = 48, spokes: int = 128) -> tuple[np.ndarray, np.ndarray]:
    """The nodes (n, 3), and their normals times their areas."""
    roots, weights = np.polynomial.legendre.leggauss(rings)
    a, h = design["diameter"] / 2, 1e-6 * design["diameter"]
    rho, phi = a * (roots[:, None] + 1) / 2, 2 * np.pi * np.arange(spokes) / spokes
    x, y = (rho * np.cos(phi)).ravel(), (rho * np.sin(phi)).ravel()
    slope_x = (heights(design, x + h, y) - heights(design, x - h, y)) / (2 * h)
    slope_y = (heights(design, x, y + h) - heights(design, x, y - h)) / (2 * h)
    areas = np.repeat(weights * rho[:, 0] * a * np.pi / spokes, spokes)
    normals = np.column_stack([-slope_x, -slope_y, np.ones_like(x)])
    return np.column_stack([x, y, heights(design, x, y)]), normals * areas[:, None]


def _ludwig(u: np.ndarray, reference: np.ndarray, axis: np.ndarray) -> np.ndarray:
    return reference - (u @ reference / (1 + u @ axis))[:, None] * (u + axis)


def fields(design: Design, uv: np.ndarray, mesh: tuple[np.ndarray, np.ndarray] | None = None) -> np.ndarray:
    """Co- and cross-polar, shape (2, m), scaled to gain."""
    r, normals = mesh or surface(design)
    k, q, tilt = 2 * np.pi * design["frequency"] / 299_792_458, design["feed_exponent"], np.radians(design["tilt_deg"])
    xf, zf = np.array([np.cos(tilt), 0, np.sin(tilt)]), np.array([np.sin(tilt), 0, -np.cos(tilt)])
    from_feed = r - [-design["offset"], 0, 0]
    d = np.linalg.norm(from_feed, axis=1)
    s = from_feed / d[:, None]
    e = (np.maximum(s @ zf, 0) ** q * np.exp(-1j * k * d) / d)[:, None] * _ludwig(s, xf, zf)
    current = 2 * np.cross(normals, np.cross(s, e))
    u = np.column_stack([uv, np.sqrt(1 - (np.asarray(uv) ** 2).sum(axis=1))])
    v = np.vstack([np.exp(1j * (k * part @ r.T)) @ current for part in np.array_split(u, 1 + len(u) // 32)])
    v *= -1j * k / (4 * np.pi) * np.sqrt(2 * (2 * q + 1))
    ex, ey, ez = np.eye(3)
    return np.array([(v * _ludwig(u, reference, ez)).sum(axis=1) for reference in (ex, ey)])


def gains_dbi(design: Design, uv: np.ndarray, mesh: tuple[np.ndarray, np.ndarray] | None = None) -> np.ndarray:
    return 20 * np.log10(np.abs(fields(design, uv, mesh)) + 1e-15)


def _up(places: np.ndarray) -> np.ndarray:
    lon, lat = np.radians(places).T
    return np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]).T


def seen(design: Design, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The (u, v) of places (m, 2) in degrees, and the solid angle of a square degree of the map at each."""
    satellite = (EARTH_KM + design["altitude_km"]) * _up(design["satellite"])
    z = EARTH_KM * _up(design["aim"]) - satellite
    z /= np.linalg.norm(z)
    x = np.array([0, 0, 1]) - z[2] * z
    x /= np.linalg.norm(x)
    rays = EARTH_KM * _up(places) - satellite
    distance = np.linalg.norm(rays, axis=1)
    area = np.radians(EARTH_KM) ** 2 * np.cos(np.radians(places)[:, 1])
    uv = rays @ np.array([x, np.cross(z, x)]).T / distance[:, None]
    return uv, -area * (rays * _up(places)).sum(axis=1) / distance**3


def check(design: Design, territory: Any, step_deg: float, rule: tuple[int, int] = (48, 128)) -> dict[str, float]:
    """The metrics over a shapely geometry, on a grid of longitude and latitude, and at a third of its step round it."""
    west, south, east, north = territory.bounds
    lon, lat = np.meshgrid(*(np.arange(a + step_deg / 2, b, step_deg) for a, b in ((west, east), (south, north))))
    inside = np.column_stack([lon.ravel(), lat.ravel()])[shapely.contains_xy(territory, lon, lat).ravel()]
    uv, angles = seen(design, np.vstack([inside, shapely.get_coordinates(territory.segmentize(step_deg / 3))]))
    (co, cross), angles = gains_dbi(design, uv, surface(design, *rule)), angles[: len(inside)]
    return {
        "min_gain_dbi": co.min(),
        "mean_gain_dbi": np.average(co[: len(inside)], weights=angles),
        "peak_gain_dbi": co.max(),
        "peak_cross_dbi": cross.max(),
        "min_xpd_db": (co - cross).min(),
        "limit_gain_dbi": 10 * np.log10(4 * np.pi / (angles.sum() * step_deg**2)),
    }
