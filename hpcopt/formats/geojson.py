"""Territories from GeoJSON (RFC 7946)."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from hpcopt.arrays import Floats
from hpcopt.errors import InputError, quote
from hpcopt.formats.text import read_bytes, read_text

MOST_BYTES = 50_000_000
MOST_VERTICES = 500_000
_MEMBERS = {"FeatureCollection": ("features", "feature"), "GeometryCollection": ("geometries", "geometry")}
_WITHOUT_AREA = ("Point", "MultiPoint", "LineString", "MultiLineString")
_CONVERT = "Convert it, as with: ogr2ogr -f GeoJSON -t_srs EPSG:4326 new.geojson FILE"
_SLIVER = 1e-4  # of a polygon's area. Published maps have rings that touch themselves, or cross by a hair.
_BETWEEN_TEXTS = re.compile(r"[\s\x1e]*")


@dataclass(frozen=True)
class Territory:
    # A shapely collection of valid polygons in degrees, which may overlap. Longitudes run on past ±180.
    shape: Any
    warnings: list[str]


def read_territory(path: Path) -> Territory:
    """All the polygons of a file. An edge that spans over 180° of longitude is taken to cross the date line."""
    polygons, skipped, vertices = [], set(), 0
    try:
        for place, kind, coordinates in (found for text in _texts(path) for found in _geometries(text, str(path))):
            if kind in _WITHOUT_AREA:
                skipped.add(kind)
                continue
            for number, lists in enumerate([coordinates] if kind == "Polygon" else coordinates, start=1):
                where = place if kind == "Polygon" else f"{place}, polygon {number}"
                rings = _rings(lists, where)
                if (vertices := vertices + sum(map(len, rings))) > MOST_VERTICES:
                    raise InputError(f"{path}: it has over {MOST_VERTICES:,} vertices. Simplify the outline.")
                polygons += _polygons(rings, where) if rings else []
    except RecursionError:
        raise InputError(f"{path}: its brackets are nested too deeply for GeoJSON.") from None
    others = " and ".join(sorted(skipped))
    if not polygons:
        only = f", only {others}" if skipped else ""
        raise InputError(f"{path}: the outline is empty: it has no polygon{only}. Give a Polygon or a MultiPolygon.")
    warnings = [f"{path}: only its polygons are used, and not its {others}."] if skipped else []
    return Territory(shapely.GeometryCollection(polygons), warnings)


def _texts(path: Path) -> Iterator[Any]:
    """The JSON value, or several in a row as in RFC 8142."""
    if read_bytes(path, MOST_BYTES, 4) in (b"PK\x03\x04", b"\0\0\x27\x0a", b"SQLi"):
        raise InputError(f"{path}: this is an archive, a shapefile or a GeoPackage, not GeoJSON. {_CONVERT}")
    text, end = read_text(path, MOST_BYTES), 0
    while (gap := _BETWEEN_TEXTS.match(text, end)) and gap.end() < len(text):
        try:
            value, end = json.JSONDecoder(parse_int=float, strict=False).raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            mend = _CONVERT if text.lstrip().startswith("<") else "Mend it, or export it again as GeoJSON."
            fault = f"this is not JSON: {error.msg.removesuffix(' at').lower()} at column {error.colno}"
            raise InputError(f"{path}, line {error.lineno}: {fault}. {mend}") from None
        yield value


def _geometries(node: Any, place: str) -> Iterator[tuple[str, str, list[Any]]]:
    """The place for messages, the type and the coordinates of each."""
    kind = node.get("type") if isinstance(node, dict) else None
    if not isinstance(kind, str):
        raise InputError(f'{place}: this is not GeoJSON, which is an object with a "type" such as "Polygon".')
    if kind == "Feature":
        if node.get("geometry") is not None:
            yield from _geometries(node["geometry"], place)
        return
    if kind not in (*_MEMBERS, *_WITHOUT_AREA, "Polygon", "MultiPolygon"):
        raise InputError(f"{place}: {quote(kind)} is not a type of GeoJSON. {_CONVERT}")
    key, member = _MEMBERS.get(kind, ("coordinates", ""))
    if not isinstance(node.get(key), list):
        raise InputError(f'{place}: a {kind} needs a list named "{key}".')
    if member:
        for number, child in enumerate(node[key], start=1):
            yield from _geometries(child, f"{place}, {member} {number}")
    else:
        yield place, kind, node[key]


def _rings(lists: Any, place: str) -> list[Floats]:
    if not (isinstance(lists, list) and all(isinstance(ring, list) for ring in lists)):
        raise InputError(f"{place}: a polygon is a list of rings, as in [[[lon, lat], [lon, lat], ...]].")
    rings = []
    for ring in filter(None, lists):
        for number, point in enumerate(ring, start=1):
            if not (isinstance(point, list) and len(point) > 1 and type(point[0]) is type(point[1]) is float):
                raise InputError(
                    f"{place}: vertex {number} is {quote(json.dumps(point))}, and not two numbers. "
                    "A polygon is [[[lon, lat], [lon, lat], ...]], and a MultiPolygon is a list of those."
                )
        points = np.array([point[:2] for point in [*ring, ring[0]]])
        if not (sound := (np.abs(points) <= (360, 90 + 1e-9)).all(axis=1)).all():
            lon, lat = points[np.argmin(sound)]
            swapped = (np.abs(points) <= (90, 360)).all()
            mend = "GeoJSON has the longitude first." if swapped else f"The map may be projected. {_CONVERT}"
            raise InputError(f"{place}: [{lon:.10g}, {lat:.10g}] is not a longitude and a latitude in degrees. {mend}")
        rings.append(_continuous(points))
    return rings


def _continuous(ring: Floats) -> Floats:
    """With no jump at the date line. A ring that goes round the Earth is closed over the nearer pole."""
    if np.abs(ring[:, 1]).max() >= 90:
        return ring
    ring = np.column_stack(
        [ring[:, 0] - 360 * np.cumsum(np.rint(np.diff(ring[:, 0], prepend=ring[0, 0]) / 360)), ring[:, 1]]
    )
    if abs(ring[-1, 0] - ring[0, 0]) > 180:
        pole = np.copysign(90, ring[:, 1].mean())
        return np.vstack([ring, [ring[-1, 0], pole], [ring[0, 0], pole], ring[0]])
    return ring


def _polygons(rings: list[Floats], place: str) -> list[Any]:
    """One polygon, or its valid pieces where it touches itself."""
    if any(np.linalg.matrix_rank(ring - ring[0]) < 2 for ring in rings):
        raise InputError(f"{place}: the outline is empty: a ring encloses nothing. It needs three corners or more.")
    shell, middle = rings[0], (rings[0][:, 0].min() + rings[0][:, 0].max()) / 2
    polygon = shapely.Polygon(
        shell, [hole + np.array([360 * np.rint((middle - hole[0, 0]) / 360), 0]) for hole in rings[1:]]
    )
    if polygon.is_valid:
        return [polygon]
    mended = shapely.make_valid(polygon)
    if not abs(mended.area - polygon.area) < _SLIVER * mended.area:
        reason, _, where = shapely.is_valid_reason(polygon).rstrip("]").partition("[")
        near = ", ".join(f"{float(number):.6g}" for number in where.split()[:2])
        if "hole" in reason.lower():
            raise InputError(
                f"{place}: the ring at [{near}] is not a hole in the first ring. Separate areas make a MultiPolygon."
            )
        raise InputError(
            f"{place}: the outline crosses itself at [{near}]. List the vertices in order along the border."
        )
    return [piece for piece in shapely.get_parts(shapely.get_parts(mended)) if piece.area > 0]
