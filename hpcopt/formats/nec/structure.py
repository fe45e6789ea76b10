"""The wires that a deck's geometry cards make."""

from dataclasses import dataclass, replace

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.formats.nec.cards import Card

MAX_WIRES = 300
_FURTHEST = 1e9
_THINNEST = 1e-12


@dataclass(frozen=True, eq=False)
class Wire:
    card: Card  # that made it
    tag: int
    segments: int
    ends: Floats  # (2, 3)
    radius: float


def add_wire(card: Card, wires: list[Wire]) -> list[Wire]:
    """GW."""
    if len(card.fields) < 9:
        card.refuse(f"it has {len(card.fields)} fields of 9: tag, segments, x y z of each end, and radius.")
    if len(card.fields) > 9 and card.fields[9][:1].isdigit() and card.number(10):
        card.refuse("it has more than 9 fields. Does a number have a decimal comma, or an expression a blank?")
    ends = np.reshape([card.number(place) for place in range(3, 9)], (2, 3))
    wire = Wire(card, card.whole(1), card.whole(2), ends, card.number(9))
    if wire.radius <= 0:
        card.refuse("the radius must be more than zero. Tapered wires are not modelled.")
    if wire.segments < 1 or not np.ptp(np.clip(ends, -_FURTHEST, _FURTHEST), axis=0).any():
        card.refuse("the wire has no segments, or no length.")
    return [*wires, wire]


def scale(card: Card, wires: list[Wire]) -> list[Wire]:
    """GS, which acts on the wires above it."""
    factor = card.number(3)
    if card.whole(1) or card.whole(2) or not 1e-9 < factor < 1e9:
        card.refuse("write it as GS 0 0 and a positive factor. It scales all the wires above it.")
    return [replace(wire, ends=wire.ends * factor, radius=wire.radius * factor) for wire in wires]


def move(card: Card, wires: list[Wire]) -> list[Wire]:
    """GM: turns about x, y and z in that order, then shifts. It moves the wires from a tag on, or copies them."""
    step, copies, tag = card.whole(1), card.whole(2), card.number(9)
    first = next((index for index, wire in enumerate(wires) if tag in (0, wire.tag)), None)
    if first is None:
        card.refuse(f"no wire above it has the tag {tag:g}." if tag else "there is no wire above it.")
    if not 0 <= copies <= MAX_WIRES:
        card.refuse(f"it may make from 0 to {MAX_WIRES} copies.")
    turn, shift = np.eye(3), np.clip([card.number(place) for place in (6, 7, 8)], -_FURTHEST, _FURTHEST)
    for axis in range(3):
        angle, plane, one = np.radians(card.number(3 + axis)), [(axis + 1) % 3, (axis + 2) % 3], np.eye(3)
        one[np.ix_(plane, plane)] = [[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]]
        turn = one @ turn
    result, moving = wires[: None if copies else first], wires[first:]
    for _ in range(max(copies, 1)):
        moving = [_copy(wire, card if copies else wire.card, step, wire.ends @ turn.T + shift) for wire in moving]
        result = within_limits(card, result + moving)
    return result


def reflect(card: Card, wires: list[Wire]) -> list[Wire]:
    """GX: adds mirror images along z, y and x in that order."""
    step, planes = card.whole(1), card.whole(2)
    for axis in (2, 1, 0):
        if planes // 10 ** (2 - axis) % 10:
            mirror = np.where(np.arange(3) == axis, -1.0, 1.0)
            wires, step = wires + [_copy(wire, card, step, wire.ends * mirror) for wire in wires], 2 * step
    return wires


def within_limits(card: Card, wires: list[Wire]) -> list[Wire]:
    """Refuses the card that made them, unless they are."""
    if len(wires) > MAX_WIRES:
        card.refuse(f"the deck has more than {MAX_WIRES} wires, which is the limit.")
    if wires and np.abs([wire.ends for wire in wires]).max() >= _FURTHEST:
        card.refuse(f"a wire reaches {_FURTHEST:g} from the origin, or further.")
    if not all(_THINNEST <= wire.radius <= _FURTHEST for wire in wires):
        card.refuse(f"a wire's radius is not between {_THINNEST:g} and {_FURTHEST:g}.")
    return wires


def _copy(wire: Wire, card: Card, step: int, ends: Floats) -> Wire:
    return replace(wire, card=card, tag=wire.tag and wire.tag + step, ends=ends)


GEOMETRY = {"GW": add_wire, "GS": scale, "GM": move, "GX": reflect}
