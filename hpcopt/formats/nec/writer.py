"""Writes a Yagi as a deck that any NEC-2 runs."""

import math

import numpy as np

from hpcopt.formats.nec.deck import Deck

_SEGMENTS = 41
_FEWEST = 7


def deck_bytes(deck: Deck) -> bytes:
    """The boom lies along +x and the elements along y. The patterns are the E- and the H-plane, from +x."""
    # The extended kernel needs segments of two radii or more.
    counts = np.clip((deck.lengths / (2 * deck.radii) - 1) // 2 * 2 + 1, _FEWEST, _SEGMENTS).astype(int)
    places = np.append(0, np.cumsum(deck.spacings))
    cards = [f"CM A Yagi of {len(places)} elements, from hpcopt. Metres; the beam is along +x.", "CE"]
    for tag, (count, x, y, radius) in enumerate(zip(counts, places, deck.lengths / 2, deck.radii, strict=True), 1):
        cards.append(f"GW {tag} {count} {x:.7g} {-y:.7g} 0 {x:.7g} {y:.7g} 0 {radius:.7g}")
    cards += ["GE 0", "EK 0"]
    cards += [f"LD 5 {tag} 0 0 {sigma:.7g}" for tag, sigma in enumerate(deck.conductivity, 1) if math.isfinite(sigma)]
    cards += [
        f"EX 0 {deck.driven + 1} {counts[deck.driven] // 2 + 1} 0 1 0",
        f"FR 0 1 0 0 {deck.frequency / 1e6:.10g} 0",
    ]
    return "\n".join([*cards, "RP 0 1 361 1000 90 0 0 1", "RP 0 361 1 1000 90 0 -1 0", "EN", ""]).encode()
