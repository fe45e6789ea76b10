import math
from pathlib import Path

import numpy as np
import pytest

from hpcopt.errors import InputError
from hpcopt.formats.nec.deck import read_deck
from hpcopt.formats.nec.expressions import evaluate
from hpcopt.formats.nec.writer import deck_bytes

WIRES = [
    "GW 1 11 0 -0.51 0 0 0.51 0 0.004",
    "GW 2 11 0.4 -0.48 0 0.4 0.48 0 0.005",
    "GW 3 11 0.7 -0.45 0 0.7 0.45 0 0.004",
]
CONTROL = "GE 0\nEX 0 2 6 0 1 0\nFR 0 1 0 0 145 0\nEN\n"
PLAIN = "CM three elements\nCE\n" + "\n".join(WIRES) + "\n" + CONTROL


def read(text):
    Path("yagi.nec").write_bytes(text.encode())
    return read_deck(Path("yagi.nec"))


DIALECTS = {
    "plain": PLAIN,
    "commas": PLAIN.replace(" ", ",").replace("GW,", "GW"),
    "commas and blanks": PLAIN.replace(" ", ", "),
    "tabs, CRLF, lower case": PLAIN.replace(" ", "\t").replace("\n", "\r\n").lower(),
    "decimal commas": PLAIN.replace(".", ","),
    "comments": PLAIN.replace("0.005", "0.005 'it's driven, GW 9").replace("GE 0", "' GN 1\n# note\nGE\nEK"),
    "padded": PLAIN.replace("0.005", "5.00000D-03 0.0").replace(
        "GE 0", "GE 0 0 0.0\nGN -1\nLD 0 1 1 1 0 0 0\nRP 0 1 1"
    ),
    "any order": "\n".join([WIRES[1], WIRES[2], WIRES[0], CONTROL]),
    "duplicate tags": PLAIN.replace("GW 2", "GW 1").replace("GW 3", "GW 1").replace("EX 0 2 6", "EX 0 1 17"),
    "absolute segment": PLAIN.replace("EX 0 2 6", "EX 0 0 17"),
    "percentage": PLAIN.replace("EX 0 2 6", "EX 6 2 50%"),
    "sweep": PLAIN.replace("FR 0 1 0 0 145 0", "FR 0 21 0 0 144 0.1"),
    "text after the end": PLAIN + "Built in 2009.\n",
    "turned": PLAIN.replace("GE 0", "GM 0 0 30 40 50 1 2 10 0\nGE 0"),
    "along z, backwards": "GW 1 11 0 0 .51 0 0 -.51 .004\nGW 2 11 0 -.4 -.48 0 -.4 .48 .005\n"
    "GW 3 11 0 -.7 -.45 0 -.7 .45 .004\n" + CONTROL,
    "moved": PLAIN.replace("0.7", "0").replace("GE 0", "GM 0 0 0 0 0 0.7 0 0 3\nGE 0"),
    "scaled": "GW 1 11 -510 0 0 510 0 0 4\nGW 2 11 -480 0 400 480 0 400 5\nGW 3 11 -450 0 700 450 0 700 4\nGS 0 0 mm\n"
    + CONTROL,
    "mirrored halves": "GW 1 5 0 0 0 0 .51 0 .004\nGW 2 9 .4 0 0 .4 .48 0 .005\n"
    "GW 3 5 .7 0 0 .7 .45 0 .004\nGX 10 010\n" + CONTROL.replace("2 6", "2 1"),
    "a feed wire": PLAIN.replace(
        WIRES[1], "GW 4 5 .4 -.48 0 .4 -.02 0 .005\nGW 5 5 .4 .48 0 .4 .02 0 .005\nGW 2 1 .4 -.02 0 .4 .02 0 .005"
    ).replace("2 6", "2 1"),
    "units apart": PLAIN.replace("0.005", "5 mm").replace("-0.51", "-51 CM").replace("GE 0", "GS 0 0 1000 mm\nGE 0"),
    "symbols": "SY N=11, Lambda = 2 ' metres\nsy R=4mm\nSY d=0.96/0.0254\nSY F=145\n"
    "GW 1 n 0 -51cm 0 0 1.02/LAMBDA 0 r\nGW\t2\tN\t0.4\t-d*in / 2\t0\t0.4\t(d / 2)in\t0\tr + 1mm\n"
    "GW 3 n sqr(.49) -.9*sin(30) 0 0.7 0.45 0 2^2/1000\nGE\nEX 0 2 (n+1)/2 0 1\nFR 0 1 0 0 f\n",
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_same_antenna(dialect):
    deck = read(DIALECTS[dialect])
    assert (deck.frequency, deck.driven) == (145e6, 1)
    assert [*deck.lengths, *deck.spacings, *deck.radii] == [1.02, 0.96, 0.9, 0.4, 0.3, 0.004, 0.005, 0.004]
    assert np.isinf(deck.conductivity).all()


def test_copies_make_directors():
    deck = read(PLAIN.replace("GE 0", "GM 1 2 0 0 0 0.5 0 0 3\nGE 0"))
    assert deck.spacings.tolist() == [0.4, 0.3, 0.5, 0.5]


def test_two_elements_may_be_a_driven_one_and_a_director():
    deck = read("\n".join([WIRES[2], WIRES[1], CONTROL]))
    assert (deck.lengths.tolist(), deck.driven) == ([0.96, 0.9], 0)


@pytest.mark.parametrize(
    ("cards", "expected"),
    [
        ("LD 5 0 0 0 2.5e7", [2.5e7] * 3),
        ("LD 5 2 1 11 5.8e7 1", [math.inf, 5.8e7, math.inf]),
        ("LD 5 0 12 33 1e7", [math.inf, 1e7, 1e7]),
        ("LD 5 0 0 0 1e7\nLD -1", [math.inf] * 3),
    ],
)
def test_a_conductivity_goes_to_the_wires_named(cards, expected):
    deck = read(PLAIN.replace("EX", f"{cards}\nEX"))
    assert deck.conductivity.tolist() == expected
    again = read(deck_bytes(deck).decode())
    assert all(np.array_equal(value, vars(deck)[name]) for name, value in vars(again).items())


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("GE 0", "GE 1", "line 6, GE card: ground"),
        ("GE 0", "GE 0\nGN 2 0 0 0 13 0.005", "line 7, GN card: ground"),
        ("GE 0", "GE 0\nLD 1 2 3 3 0 1e-6 10pF", "line 7, LD card: loads and traps"),
        ("GE 0", "GE 0\nLD 7 0 0 0 3 0.01", "line 7, LD card: insulation"),
        ("GE 0", "GE 0\nLD 5 2 1 5 1e7", "line 7, LD card: it covers a part"),
        ("GE 0", "GE 0\nLD 5 0 50 60 1e7", "line 7, LD card: there are no such segments"),
        ("GE 0", "GE 0\nGS 0 0 2", "line 7, GS card: the geometry must come before"),
        ("GE 0", "GE 0\nTL 1 6 2 6 50", "line 7, TL card: transmission lines"),
        ("GE 0", "GA 4 9 0.1 0 180 0.004", "line 6, GA card: arcs"),
        ("GE 0", "QQ 1", "line 6, QQ card: NEC-2 has no such"),
        ("GE 0", "Three elements", "line 6: .* is not a NEC card"),
        ("GE 0", "GW 4 3 0.7 0.45 0 0.6 0.45 0 0.004", "line 6, GW card: the wire is at 90.0°"),
        ("GE 0", "GW 4 3 0.7 0.45 0 0.7 0.6 0 0.002", "line 6, GW card: .* another radius"),
        ("GE 0", "GW 4 3 0.7 0.5 0 0.7 0.6 0 0.004", "line 6, GW card: .* not joined"),
        ("GE 0", WIRES[2], "line 6, GW card: the wire overlaps the wire on line 5"),
        ("GE 0", "GW 4 9 0.2 -0.4 0.3 0.2 0.4 0.3 0.004", "line 6, GW card: .* off the line of the boom"),
        ("-0.45 0 0.7 0.45", "-0.4 0 0.7 0.5", "line 5, GW card: .* off the line of the boom"),
        ("0 0.005", "0 0", "line 4, GW card: the radius"),
        ("0 0.005", "0", "line 4, GW card: it has 8 fields"),
        ("0.005", "__import__(os)", 'line 4, GW card: field 9: .* "__import__" is not a function'),
        ("0.005", "radius", 'line 4, GW card: field 9: .* defines "radius"'),
        ("0.005", "9^9^9^9", "line 4, GW card: field 9: .* no finite value"),
        ("0.005", "(" * 200, "line 4, GW card: field 9: .* nesting"),
        ("GE 0", "GM 1 300 0 0 0 1 0 0 0", "line 6, GM card: .* more than 300 wires"),
        ("EX 0 2 6", "EX 0 2 3", "line 7, EX card: .* Only a centre feed"),
        ("EX 0 2 6", "EX 0 9 6", "line 7, EX card: no wire has the tag 9"),
        ("EX 0 2 6", "EX 1 2 6", "line 7, EX card: .* incident wave"),
        ("FR", "EX 0 1 6 0 1\nFR", "line 8, EX card: line 7 has a source"),
        ("EX 0 2 6 0 1 0", "", "no EX card"),
        ("145", "0", "line 8, FR card: 0 MHz"),
        (PLAIN, "", "no GW card"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_card_and_line(old, new, message):
    with pytest.raises(InputError, match=message):
        read(PLAIN.replace(old, new))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2", -4),
        ("2^-1", 0.5),
        ("1-2-3", -4),
        ("8/2/2", 2),
        ("2+3*4", 14),
        ("3ft", 0.9144),
        ("3/8in/2", 0.0047625),
        ("1/10mm", 100),
        ("atn(1)", 45),
        ("#12", 1.0263e-3),
    ],
)
def test_expressions_follow_4nec2(text, value):
    assert evaluate(text, {}) == pytest.approx(value, rel=1e-4)
