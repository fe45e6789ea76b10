"""Finds the Yagi in a set of wires: straight, parallel elements, centred on one boom."""

from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.formats.nec.structure import Wire

_SLACK = 2e-3  # of the longest wire: what rounding in a deck may leave
_TOUCHING = 1e-4


@dataclass(frozen=True)
class Element:
    """One wire, or several end to end."""

    wires: list[Wire]
    centre: Floats
    length: float


def find_elements(wires: list[Wire], fed: Wire) -> list[Element]:
    """In their order along the boom, from either end. Refuses the card of the first wire that does not belong."""
    axis = _direction(fed)
    size = max(float(np.linalg.norm(wire.ends[1] - wire.ends[0])) for wire in wires)
    lines: list[list[Wire]] = []
    for wire in wires:
        if (sine := float(np.linalg.norm(np.cross(_direction(wire), axis)))) > _SLACK:
            wire.card.refuse(
                f"the wire is at {np.degrees(np.arcsin(min(sine, 1))):.1f}° to the fed one on line {fed.card.line}. "
                "Bent, folded and crossed elements, and a metal boom, are not modelled."
            )
        across = [np.linalg.norm(np.cross(wire.ends.mean(0) - line[0].ends.mean(0), axis)) for line in lines]
        if across and np.min(across) < _TOUCHING * size:
            lines[int(np.argmin(across))].append(wire)
        else:
            lines.append([wire])
    elements = [_joined(line, axis, size) for line in lines]

    middle = next(element.centre for element in elements if fed in element.wires)
    offsets = np.array([element.centre - middle for element in elements])
    sideways = offsets @ axis
    offsets -= sideways[:, None] * axis
    distances = np.linalg.norm(offsets, axis=1)
    boom = offsets[distances.argmax()] / (distances.max() or 1)
    for element, aside, off in zip(elements, sideways, np.cross(offsets, boom) @ axis, strict=True):
        if max(abs(aside), abs(off)) > _SLACK * size:
            element.wires[0].card.refuse(
                f"the element's centre is {np.hypot(aside, off):.4g} m off the line of the boom. "
                "Elements must be centred on one straight boom; stacks and screens are not modelled."
            )
    return [elements[index] for index in np.argsort(offsets @ boom)]


def _direction(wire: Wire) -> Floats:
    span = wire.ends[1] - wire.ends[0]
    if (length := np.linalg.norm(span)) < 1e-9:
        wire.card.refuse("the wire has no length.")
    return np.asarray(span / length)


def _joined(wires: list[Wire], axis: Floats, size: float) -> Element:
    wires = sorted(wires, key=lambda wire: (wire.ends @ axis).min())
    points = np.array([wire.ends[np.argsort(wire.ends @ axis)] for wire in wires])
    for before, wire, gap in zip(wires, wires[1:], (points[1:, 0] - points[:-1, 1]) @ axis, strict=False):
        other = f"the wire on line {before.card.line}"
        if gap < -_TOUCHING * size:
            wire.card.refuse(f"the wire overlaps {other}.")
        if gap > _TOUCHING * size:
            wire.card.refuse(f"the wire is in line with {other}, but not joined. Split elements are not modelled.")
        if abs(wire.radius / before.radius - 1) > _SLACK:
            wire.card.refuse(f"the wire joins {other} with another radius. Stepped elements are not modelled.")
    first, last = points[0, 0], points[-1, 1]
    return Element(wires, (first + last) / 2, float(np.linalg.norm(last - first)))
