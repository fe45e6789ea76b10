import json
from pathlib import Path

import pytest
import shapely

from hpcopt.errors import InputError
from hpcopt.formats import geojson
from hpcopt.formats.geojson import read_territory

SQUARE = [[0, 0], [10, 0], [10, 10], [0, 10], [0, 0]]
HOLE = [[2, 2], [2, 4], [4, 4], [4, 2], [2, 2]]
ISLAND = [[20, 0], [22, 0], [22, 1], [20, 1], [20, 0]]


def polygon(*rings):
    return {"type": "Polygon", "coordinates": list(rings)}


def feature(geometry):
    return {"type": "Feature", "properties": {"name": "São Tomé"}, "geometry": geometry}


def read(content, encoding="utf-8"):
    text = content if isinstance(content, str | bytes) else json.dumps(content, ensure_ascii=False, indent=1)
    Path("a.geojson").write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
    return read_territory(Path("a.geojson"))


def area(territory):
    return shapely.union_all(shapely.get_parts(territory.shape)).area


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (polygon(SQUARE), 100),
        (polygon(SQUARE[::-1], HOLE[::-1]), 96),
        (polygon(SQUARE[:-1]), 100),
        (polygon([[*point, 500] for point in SQUARE]), 100),
        (feature(polygon(SQUARE, HOLE)), 96),
        ({"type": "MultiPolygon", "coordinates": [[SQUARE, HOLE], [ISLAND], []]}, 98),
        ({"type": "GeometryCollection", "geometries": [polygon(SQUARE), polygon(HOLE)]}, 100),
        ({"type": "FeatureCollection", "features": [*map(feature, [polygon(SQUARE), None, polygon(ISLAND)])]}, 102),
        ("".join(f"\x1e{json.dumps(feature(polygon(ring)))}\n" for ring in (SQUARE, ISLAND)), 102),
        (polygon([[0, 0], [10, 0], [10, 10], [5, 0], [0, 10], [0, 0]]), 50),  # it touches itself
    ],
)
def test_every_form_gives_its_area(content, expected):
    territory = read(content)
    assert area(territory) == pytest.approx(expected)
    assert not territory.warnings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_the_encoding_changes_nothing(encoding):
    assert read(feature(polygon(SQUARE)), encoding).shape == read(feature(polygon(SQUARE))).shape


@pytest.mark.parametrize(("west", "east"), [(170, -170), (170, 190), (-190, -170)])
def test_an_outline_and_its_hole_cross_the_date_line_the_short_way(west, east):
    hole = [[-178, 2], [178, 2], [178, 4], [-178, 4], [-178, 2]]
    assert area(read(polygon([[west, 0], [east, 0], [east, 10], [west, 10], [west, 0]], hole))) == pytest.approx(192)


def test_a_ring_round_the_earth_holds_the_nearer_pole():
    assert area(read(polygon([[0, -80], [120, -80], [-120, -80], [0, -80]]))) == pytest.approx(3600)


def test_points_and_lines_are_skipped_with_a_warning():
    parts = [polygon(SQUARE), {"type": "Point", "coordinates": [50, 5]}]
    territory = read({"type": "GeometryCollection", "geometries": parts})
    assert area(territory) == 100
    assert "not its Point" in territory.warnings[0]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "the outline is empty"),
        (polygon(), "the outline is empty"),
        ({"type": "FeatureCollection", "features": []}, "the outline is empty"),
        ({"type": "LineString", "coordinates": SQUARE}, "no polygon, only LineString"),
        (polygon([[0, 0], [1, 1], [2, 2], [0, 0]]), "encloses nothing"),
        (polygon([[0, 0], [10, 10], [10, 0], [0, 10], [0, 0]]), r"crosses itself at \[5, 5\]"),
        (polygon(SQUARE, ISLAND), "not a hole"),
        (polygon([[5e5, 7e6], [6e5, 7e6], [6e5, 8e6]]), "500000, 7000000.* in degrees. The map may be projected"),
        (polygon([[-10, 120], [-10, 130], [-20, 130]]), "longitude first"),
        (polygon([[0, 0], [float("nan"), 0], [1, 1]]), "not a longitude and a latitude"),
        (polygon([[0, 0], ["1", "0"], [1, 1]]), "vertex 2 is"),
        (polygon(*SQUARE), "vertex 1 is"),
        ({"type": "FeatureCollection", "features": [feature(polygon(SQUARE)), 3]}, "feature 2: this is not GeoJSON"),
        ({"type": "Topology"}, "not a type of GeoJSON"),
        ({"type": "Polygon"}, 'needs a list named "coordinates"'),
        ('{"type": "Polygon",\n"coordinates": [[[0, 0]', "line 2: this is not JSON"),
        ("<kml></kml>", "ogr2ogr"),
        (b"\0\0\x27\x0a\0\0", "shapefile"),
        pytest.param("[" * 100_000, "nested too deeply", id="brackets"),
    ],
)
def test_a_bad_outline_is_refused_with_the_reason(content, message):
    with pytest.raises(InputError, match=rf"^a\.geojson.*{message}"):
        read(content)


def test_too_many_vertices_are_refused(monkeypatch):
    monkeypatch.setattr(geojson, "MOST_VERTICES", 10)
    with pytest.raises(InputError, match="over 10 vertices"):
        read(polygon(SQUARE, HOLE))
