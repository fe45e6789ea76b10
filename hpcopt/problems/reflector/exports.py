"""The files of a design: its coefficients, its surface and its pattern. Lengths are in metres."""

import json
import math

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.directions import angle_grid, spherical_axes
from hpcopt.em.reflector.dish import Rule
from hpcopt.em.reflector.optics import gain_dbi
from hpcopt.em.reflector.shaped import Shaped
from hpcopt.em.reflector.view import View
from hpcopt.formats.grasp import grd_bytes, sfc_bytes
from hpcopt.formats.patterns import cut_bytes
from hpcopt.formats.stl import stl_bytes
from hpcopt.formats.table import table_bytes

FILE_NAMES = "design.json", "surface.csv", "surface.stl", "surface.sfc", "pattern.csv", "pattern.cut", "pattern.grd"
_CUTS_DEG = np.array([0.0, 45.0, 90.0, 135.0])
_FACET_ERROR = 1 / 300  # of a wavelength
_RINGS = 40, 200


def design_bytes(antenna: Shaped, view: View, frequency: float, rows: list[list[float]]) -> bytes:
    """With the job keys that give the coefficients their meaning, defaults included."""
    dish, feed = antenna.dish, antenna.feed
    keys = {"frequency": frequency, "diameter": dish.diameter, "focal_length": dish.focal_length, "offset": dish.offset}
    keys |= {"tilt_deg": round(feed.tilt_deg, 10), "feed_exponent": feed.exponent, "altitude_km": view.altitude_km}
    lines = [
        f'  "{key}": {json.dumps(value)},'
        for key, value in {**keys, "satellite": view.satellite, "aim": view.aim}.items()
    ]
    table = ",\n".join(f"    {json.dumps(row)}" for row in rows)
    return "\n".join(["{", *lines, '  "coefficients": [', table, "  ]", "}", ""]).encode()


def heights_on_square(antenna: Shaped, departure: Floats, axis: Floats) -> Floats:
    """Above the paraboloid, shape (x, y). The series soars outside the rim, so there it goes on along its tangents."""
    place = (axis[:, None] + 1j * axis).ravel() / antenna.dish.radius
    t, phi = np.abs(place), np.angle(place)
    z, slope_x, slope_y = antenna.heights(departure, Rule(np.minimum(t, 1), phi, np.zeros_like(t)))
    beyond = np.maximum(t - 1, 0) * antenna.dish.radius
    return np.reshape(z + beyond * (slope_x * np.cos(phi) + slope_y * np.sin(phi)), (len(axis), len(axis)))


def surface_files(antenna: Shaped, departure: Floats) -> dict[str, bytes]:
    from scipy.spatial import Delaunay

    dish = antenna.dish
    # A facet of side s lies about s² / 12F inside the paraboloid.
    side = math.sqrt(12 * dish.focal_length * _FACET_ERROR * antenna.wavelength)
    rings = int(np.clip(max(1.5 * dish.radius / side, 4 * antenna.degree), *_RINGS))
    counts = np.maximum(6 * np.arange(rings + 1), 1)
    phi = np.concatenate([2 * np.pi * np.arange(count) / count for count in counts])
    rule = Rule(np.repeat(np.linspace(0, 1, rings + 1), counts), phi, np.zeros_like(phi))
    heights = antenna.heights(departure, rule)
    points = dish.mirror(rule, heights).points

    axis = np.arange(-rings - 2, rings + 3) * dish.radius / rings
    square = ((axis[:, None] + dish.offset) ** 2 + axis**2) / (4 * dish.focal_length) - dish.focal_length
    title = "hpcopt reflector, in metres"
    return {
        "surface.csv": table_bytes(
            {**dict(zip("xyz", points.T.round(9), strict=True)), "departure": heights[0].round(9)}
        ),
        "surface.stl": stl_bytes(title, points, Delaunay(points[:, :2]).simplices),
        "surface.sfc": sfc_bytes(title, axis, axis, square + heights_on_square(antenna, departure, axis)),
    }


def grid_files(view: View, frequency: float, u: Floats, v: Floats, field: Complexes) -> dict[str, bytes]:
    """`field` (len(u), len(v), 2) is referred to the origin."""
    uv = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1).reshape(-1, 2)
    places, gains = view.ground(uv).round(4), gain_dbi(field).reshape(-1, 2).round(4)
    lon, lat = np.where(np.isnan(places), None, places).T  # type: ignore[call-overload]
    columns = {"u": uv[:, 0].round(9), "v": uv[:, 1].round(9), "lon_deg": lon, "lat_deg": lat}
    return {
        "pattern.csv": table_bytes(columns | {"co_dbi": gains[:, 0], "cross_dbi": gains[:, 1]}),
        "pattern.grd": grd_bytes("hpcopt reflector, scaled to gain", frequency, u, v, field),
    }


def cuts(antenna: Shaped, departure: Floats, reach: float) -> tuple[Floats, Complexes]:
    """θ to either side of the axis, as far as the sine `reach`, and the field of each cut: shape (cuts, θ, 2)."""
    steps = int(np.clip(10 * reach * antenna.dish.diameter / antenna.wavelength, 60, 300))
    theta_deg = np.linspace(-1, 1, 2 * steps + 1) * math.ceil(10 * math.degrees(math.asin(reach))) / 10
    directions = spherical_axes(*angle_grid(theta_deg, _CUTS_DEG))[:, 0]
    field = antenna.reflected(departure, directions) + antenna.feed.far_field(antenna.wavenumber, directions)
    return theta_deg, field.reshape(len(_CUTS_DEG), -1, 2)


def cut_file(theta_deg: Floats, field: Complexes) -> dict[str, bytes]:
    cos, sin = np.cos(np.radians(_CUTS_DEG))[:, None], np.sin(np.radians(_CUTS_DEG))[:, None]
    co, cross = field[..., 0], field[..., 1]
    spherical = np.stack([co * cos + cross * sin, cross * cos - co * sin], axis=-1)
    return {"pattern.cut": cut_bytes(theta_deg, _CUTS_DEG, spherical, 4 * math.pi)}
