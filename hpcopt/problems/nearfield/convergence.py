"""How far a room's finite order of reflections is from the infinite sum."""

from dataclasses import replace

import numpy as np

from hpcopt.arrays import Complexes
from hpcopt.em.room.enclosed import Enclosed
from hpcopt.problems.nearfield.equations import Equations
from hpcopt.problems.nearfield.losses import decibels
from hpcopt.problems.nearfield.pattern import Findings
from hpcopt.problems.nearfield.receivers import operator_rows
from hpcopt.problems.nearfield.room import within_reach
from hpcopt.problems.nearfield.samples import Samples

_MOST_ROWS = 200
_SECONDS = 5.0
_FAR_DB = -30.0


def report_truncation(
    findings: Findings,
    enclosed: Enclosed,
    currents: Complexes,
    samples: Samples,
    equations: Equations,
    fitted: Complexes,
) -> None:
    """Compares `fitted`, the readings at the room's order, with the converged ones, on some of the samples."""
    room = enclosed.room
    if room.order is None:
        return
    whole, stride = replace(room, order=None), -(-len(equations.point) // _MOST_ROWS) | 1  # odd, to mix components
    point, component = equations.point[::stride], equations.component[::stride]
    if within_reach(whole, enclosed.positions * len(point), _SECONDS):
        exact = operator_rows(Enclosed(enclosed.source, whole), samples, point, component) @ currents
        share = float(np.linalg.norm(fitted[point, component] - exact) / (np.linalg.norm(exact) or 1)) ** 2
    else:  # images add in power, and before its losses each order brings as much as the last
        share = room.kept_a_bounce ** (2 * room.order + 2)
    level = findings.metrics["truncation_db"] = float(decibels(share))
    if level > _FAR_DB:
        why = ", and with lossless walls no order comes near" if room.lossless else ""
        findings.warnings.append(
            f"The field at order {room.order} differs from the converged one by {share**0.5:.0%} of its size{why}. "
            'For samples from a real room, use order = "converged" with its q.'
        )
