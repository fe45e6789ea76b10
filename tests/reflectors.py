"""Reflector jobs for tests: the antenna of Ávila 2002, and a small one."""

import json
from pathlib import Path

import shapely

from hpcopt.examples import examples
from hpcopt.job.load import load_job
from hpcopt.parallel.world import World

BRAZIL = shapely.from_geojson(examples()["reflector-geo"].with_name("brazil.geojson").read_text())
AVILA = {
    "frequency": 11.95e9,
    "diameter": 1.524,
    "focal_length": 1.506,
    "offset": 1.245,
    "tilt_deg": 42.77,
    "feed_exponent": 14.28,
    "satellite": [-54, -13],
    "aim": [-54, -13],
    "altitude_km": 35880,
}
PARABOLOID = [[0, 0, -0.848880, 0], [0, 1, -0.0196752, 0], [1, 0, 0.157485, 0]]
SHAPED = [*PARABOLOID, [2, 0, 0.002, 0.001], [3, 1, -0.0005, 0.0004]]
SMALL = {"frequency": "6 GHz", "diameter": 1.2, "coverage": "brazil", "degree": 4}


def write_reflector(more="", **keys):
    lines = [f"{key} = {json.dumps(value).replace(':', ' =')}" for key, value in keys.items() if value is not None]
    Path("reflector.toml").write_text("\n".join(["[problem]", 'kind = "reflector"', *lines, more]))
    return "reflector.toml"


def write_outline(shape, name="outline.geojson"):
    Path(name).write_text(shapely.to_geojson(shape))
    return name


def prepared(more="", **keys):
    problem = load_job(write_reflector(more, **keys)).problem
    problem.prepare(World(), None)
    return problem


def design(folder="out"):
    return json.loads(Path(folder, "design.json").read_text())
