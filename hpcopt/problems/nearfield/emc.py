"""The levels that an EMC test would find, from the fitted source alone: without any room."""

import math

import numpy as np

from hpcopt.arrays import Complexes
from hpcopt.em.emissions import in_free_space, over_ground
from hpcopt.em.source import Source
from hpcopt.formats.table import table_bytes
from hpcopt.problems.nearfield.pattern import Findings

DISTANCES_M = (3, 10, 30)
_COLUMNS = ("site", "distance_m", "polarisation", "level_dbuv_m", "azimuth_deg", "theta_deg", "height_m")


def report_emissions(findings: Findings, source: Source, currents: Complexes, height: float) -> None:
    """`height` is that of the source's centre above the ground. A distance that the source reaches is left out."""
    rows = []
    for distance in (d for d in DISTANCES_M if d > np.linalg.norm(source.extent) / 2 + 0.1 * source.wavelength):
        sites = {
            "free": in_free_space(source, currents, distance),
            "ground": over_ground(source, currents, distance, height),
        }
        for site, pair in sites.items():
            levels = [20 * math.log10(max(found.level, 1e-30) / 1e-6) for found in pair]
            findings.metrics[f"{site}_{distance}m_dbuvm"] = max(levels)
            for name, level, found in zip(("horizontal", "vertical"), levels, pair, strict=True):
                where = (round(found.elevation, 1), None) if site == "free" else (None, round(found.elevation, 2))
                rows.append((site, distance, name, round(level, 2), round(found.azimuth_deg, 1), *where))
    columns = np.array(rows, dtype=object).reshape(-1, len(_COLUMNS)).T
    findings.files["emissions.csv"] = table_bytes(dict(zip(_COLUMNS, columns, strict=True)))
