"""The final check of a design, on a finer rule and other grids than the search and the polish saw."""

from collections.abc import Sequence

import numpy as np

from hpcopt.arrays import Floats, NamedArrays
from hpcopt.em.reflector.dish import Rule
from hpcopt.em.reflector.optics import directions_of, gain_dbi
from hpcopt.problems.base import Analysis
from hpcopt.problems.reflector import exports
from hpcopt.problems.reflector.measures import CAPS, WINDOW
from hpcopt.problems.reflector.settings import ReflectorSettings
from hpcopt.problems.reflector.survey import Survey
from hpcopt.problems.reflector.variables import Variables
from hpcopt.problems.reflector.zones import Zones
from hpcopt.problems.satellite.coverage import CHECK_STEP

_GRID_POINTS = 101, 251  # a side
_GRID_STEPS = 10  # in λ/D
_SURFACE_POINTS = 121
_BEYOND, _BEYOND_STEP, _BEYOND_POINTS = 4, 1 / 4, 100  # λ/D; λ/D; the most on a side


def analyse(
    settings: ReflectorSettings, variables: Variables, zones: Zones, names: Sequence[str], x: Floats
) -> Analysis:
    antenna, coverage, departure = variables.antenna, zones.coverage, variables.departure(x)
    survey = Survey(antenna, zones, names, CHECK_STEP, final=True)
    pattern, unshaped = survey.pattern(departure), survey.pattern(0 * departure)
    (metrics, places), before = survey.read(pattern), survey.read(unshaped)[0]

    span = np.ptp(zones.frame, axis=0).max()
    u, v = np.linspace(
        zones.frame[0], zones.frame[1], int(np.clip(_GRID_STEPS * span / zones.beamwidth, *_GRID_POINTS))
    ).T
    uv = np.stack(np.meshgrid(u, v, indexing="ij"), axis=-1).reshape(-1, 2)
    stencil = pattern.lattice.stencil(uv)
    field = (pattern.field(uv, stencil) * antenna.centre_phase(directions_of(uv))).T.reshape(len(u), len(v), 2)
    theta_deg, cuts = exports.cuts(antenna, departure, float(np.abs(zones.frame).max()))

    axis = np.linspace(-1, 1, _SURFACE_POINTS) * antenna.dish.radius
    heights = exports.heights_on_square(antenna, departure, axis)
    inside, rim = heights[np.hypot(axis[:, None], axis) <= axis[-1]], antenna.heights(departure, Rule.rim(720))
    metrics["limit_gain_dbi"] = coverage.limit_dbi
    metrics["limit_gap_db"] = coverage.limit_dbi - metrics["min_gain_dbi"]
    metrics["max_departure_mm"] = 1e3 * float(max(np.abs(inside).max(), np.abs(rim[0]).max()))
    metrics["rim_slope"] = float(np.hypot(rim[1], rim[2]).max())

    rows = variables.rows(x)
    files = {"design.json": exports.design_bytes(antenna, coverage.view, settings.frequency, rows)}
    files |= exports.surface_files(antenna, departure) | exports.cut_file(theta_deg, cuts)
    files |= exports.grid_files(coverage.view, settings.frequency, u, v, field)
    arrays: NamedArrays = {
        "coefficients": np.array(rows),
        "u": u,
        "v": v,
        "gain_dbi": gain_dbi(field).astype(np.float32),
        "paraboloid_gain_dbi": gain_dbi(unshaped.field(uv, stencil)[0]).reshape(len(u), len(v)).astype(np.float32),
        "worst_uv": places["min_gain_dbi"].uv[0],
        "cut_theta_deg": theta_deg,
        "cut_gain_dbi": gain_dbi(cuts),
        "surface_axis": axis,
        "surface_departure": heights.astype(np.float32),
    }
    arrays |= {f"paraboloid.{name}": np.array([value]) for name, value in before.items()}
    if caps := zones.regions[CAPS]:
        arrays["cap_outlines"] = np.vstack([region.outline(span / 2000) for region, _ in caps])
    surface = variables.surface(x)
    return Analysis(
        np.array([surface[term] for term in variables.searched]), metrics, files, arrays | coverage.map_arrays()
    )


def cross_beyond(variables: Variables, zones: Zones, x: Floats) -> float:
    """The highest cross-polar gain in a band round the window, into which a search may have pushed it."""
    window = zones.regions[WINDOW][0][0]
    low, high = (window.bounds + np.array([[-1], [1]]) * _BEYOND * zones.beamwidth).clip(-0.7, 0.7)
    count = min(int((high - low).max() / (_BEYOND_STEP * zones.beamwidth)) + 2, _BEYOND_POINTS)
    u, v = np.meshgrid(*np.linspace(low, high, count).T)
    uv = np.stack([u, v], axis=-1)[~window.contains(u, v)]
    return float(
        gain_dbi(variables.antenna.reflected(variables.departure(x), directions_of(uv), single=True))[:, 1].max()
    )
