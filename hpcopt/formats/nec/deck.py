"""Reads a Yagi from a deck. A card that the solvers cannot model is refused, never passed over."""

import math
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.errors import InputError
from hpcopt.formats.nec.cards import Card, read_cards
from hpcopt.formats.nec.elements import Element, find_elements
from hpcopt.formats.nec.structure import GEOMETRY, Wire, within_limits

_NO_BEARING = ("EK", "KH", "NE", "NH", "RP", "XQ", "PT", "PQ", "PL", "CP", "WG", "ZO", "Z0")
_NOT_MODELLED = {
    "GA": "arcs",
    "GH": "helices",
    "GC": "tapered wires",
    "GR": "copies round an axis",
    "GF": "stored structures",
    "GD": "grounds",
    "IS": "insulated wires",
    "TL": "transmission lines",
    "NT": "networks",
    "NX": "further structures",
} | dict.fromkeys(("SP", "SM", "SC"), "surface patches")
_VOLTAGE_OR_CURRENT = (0, 5, 6)
_CONDUCTIVITY, _INSULATION = 5, 7
_NEC_HERTZ = 299.8e6  # without an FR card


@dataclass(frozen=True)
class Deck:
    """A Yagi from the rear, in SI units."""

    frequency: float
    lengths: Floats
    spacings: Floats
    radii: Floats
    conductivity: Floats  # infinite for no loss
    driven: int  # its index
    warnings: list[str] = field(default_factory=list)


def read_deck(path: Path) -> Deck:
    reading = _Reading()
    for card in read_cards(path):
        reading.take(card)
    if not reading.wires:
        raise InputError(f"{path}: there is no GW card, so this is not the deck of a wire antenna.")
    if reading.ground:
        reading.ground.refuse("ground is not modelled. For the antenna in free space, write GE 0 and no GN card.")
    if not reading.source:
        raise InputError(f"{path}: there is no EX card to say which element is driven.")
    card, fed, point = reading.source
    elements = find_elements(reading.wires, fed)
    driven = next(index for index, element in enumerate(elements) if fed in element.wires)
    off = np.linalg.norm(point - elements[driven].centre)
    if off > 0.51 * np.linalg.norm(fed.ends[1] - fed.ends[0]) / fed.segments or off > 0.13 * elements[driven].length:
        card.refuse(f"the source is {off:.4g} m from its element's centre. Only a centre feed is modelled.")

    # The rear is the end with fewer elements, and of two like ends the longer.
    ahead = len(elements) - 1 - 2 * driven if len(elements) > 2 else 0
    if (ahead or elements[0].length - elements[-1].length) < 0:
        elements, driven = elements[::-1], len(elements) - 1 - driven
    frequencies = list(dict.fromkeys(reading.frequencies))
    spacings = np.linalg.norm(np.diff([element.centre for element in elements], axis=0), axis=1)
    lengths, radii = np.array([(element.length, element.wires[0].radius) for element in elements]).T
    several = f"{path} has several FR cards. The first counts, unless the job gives a frequency."
    return Deck(
        frequencies[0] if frequencies else _NEC_HERTZ,
        _rounded(lengths),
        _rounded(spacings),
        _rounded(radii),
        np.array([reading.metal(element) for element in elements]),
        driven,
        [several] * (len(frequencies) > 1),
    )


def _rounded(values: Floats) -> Floats:
    """Without the dust that turning and scaling leave, which could differ between machines."""
    return np.array([float(f"{value:.11g}") for value in values])


class _Reading:
    def __init__(self) -> None:
        self.wires: list[Wire] = []
        self.ground: Card | None = None
        self.source: tuple[Card, Wire, Floats] | None = None
        self.frequencies: list[float] = []
        self._ended = False
        self._metals: dict[Wire, tuple[Card, float]] = {}

    def take(self, card: Card) -> None:
        controls = {"GE": self._ground, "GN": self._ground, "EX": self._source, "FR": self._frequency, "LD": self._load}
        if card.name in GEOMETRY:
            if self._ended or self.source or self._metals:
                card.refuse("the geometry must come before the GE, EX and LD cards.")
            self.wires = within_limits(card, GEOMETRY[card.name](card, self.wires))
        elif card.name in controls:
            controls[card.name](card)
        elif card.name in _NOT_MODELLED:
            card.refuse(f"{_NOT_MODELLED[card.name]} are not modelled, only straight wires in free space.")
        elif card.name not in _NO_BEARING:
            card.refuse("NEC-2 has no such card.")

    def metal(self, element: Element) -> float:
        loads = [self._metals.get(wire) for wire in element.wires]
        if len({load and load[1] for load in loads}) > 1:
            next(filter(None, loads))[0].refuse("it covers a part of an element. An element is of one metal.")
        return loads[0][1] if loads[0] else math.inf

    def _ground(self, card: Card) -> None:
        self._ended |= card.name == "GE"
        self.ground = None if card.whole(1) == (0 if card.name == "GE" else -1) else card

    def _frequency(self, card: Card) -> None:
        """The middle of a sweep."""
        steps, first, step = max(card.whole(2) - 1, 0), card.number(5), card.number(6)
        growth = math.exp(min(steps / 2 * math.log(step), 50)) if step > 0 else 1
        megahertz = first * growth if card.whole(1) == 1 else first + steps / 2 * step
        if not 1e-3 <= megahertz <= 1e7:
            card.refuse(f"{megahertz:g} MHz is not a usable frequency. It is the fifth field.")
        self.frequencies.append(round(megahertz * 1e6, 3))

    def _source(self, card: Card) -> None:
        if card.whole(1) not in _VOLTAGE_OR_CURRENT:
            card.refuse("only a source on a wire is modelled, not an incident wave.")
        wires = self._tagged(card)
        total = sum(wire.segments for wire in wires)
        if len(card.fields) > 2 and card.fields[2].endswith("%"):
            card.fields[2] = card.fields[2][:-1]
            along = card.number(3) / 100 * total
        else:
            along = card.whole(3) - 0.5
        if not 0 <= along <= total:
            card.refuse(f"there is no such segment: the tag has {total}.")
        for wire in wires:
            if along <= wire.segments:
                break
            along -= wire.segments
        point = wire.ends[0] + along / wire.segments * (wire.ends[1] - wire.ends[0])
        if self.source and not np.array_equal(point, self.source[2]):
            card.refuse(f"line {self.source[0].line} has a source already. Only one feed is modelled.")
        self.source = card, wire, point

    def _load(self, card: Card) -> None:
        kind, first, last = card.whole(1), card.whole(3), card.whole(4) or card.whole(3)
        if kind == -1:
            self._metals.clear()
        elif kind != _CONDUCTIVITY:
            if any(card.number(place) for place in (5, 6, 7)):
                what = "insulation is" if kind == _INSULATION else "loads and traps are"
                card.refuse(f"{what} not modelled. Only LD 5, a conductivity, is.")
        elif card.number(5) <= 0 or card.number(6) not in (0, 1):
            card.refuse("the conductivity must be more than zero, and the metal not magnetic.")
        else:
            start = 0
            for wire in self._tagged(card):
                covered = min(last, start + wire.segments) - max(first - 1, start) if last else wire.segments
                if 0 < covered < wire.segments:
                    card.refuse(f"it covers a part of the wire on line {wire.card.line}. An element is of one metal.")
                if covered > 0 and wire in self._metals:
                    card.refuse(f"line {self._metals[wire][0].line} has given a conductivity to the same wire.")
                if covered > 0:
                    self._metals[wire] = card, card.number(5)
                start += wire.segments
            if last and not max(first, 1) <= min(last, start):
                card.refuse(f"there are no such segments: the tag has {start}.")

    def _tagged(self, card: Card) -> list[Wire]:
        """Segments count on through all the wires of a tag. Tag 0 means every wire."""
        tag = card.whole(2)
        return [wire for wire in self.wires if tag in (0, wire.tag)] or card.refuse(f"no wire has the tag {tag}.")
