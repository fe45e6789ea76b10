"""Ways to damage text and bytes."""

import re
from collections.abc import Callable
from random import Random
from typing import TypeVar

T = TypeVar("T")

NUMBERS = (
    *("0", "-0", "1", "-1", "2", "0.5", "90", "180", "-360", "299", "65536", "1e9", "999999999", "-1000000000", "1e19"),
    *("1e-9", "1e-30", "1e99", "1e155", "1e-155", "1e308", "-1.7e308", "1e-308", "5e-324", "1e999", "-1e999", "1e-999"),
    *(
        "nan",
        "inf",
        "-inf",
        "9" * 20,
        "9" * 400,
        "9" * 5000,
        "1_0",
        "0x10",
        "0x" + "f" * 5000,
        "1,5",
        "1.250",
        "1D3",
        "1e",
        ".",
        "-",
        "",
    ),
    *("٣", "１２", "²", "½", "−1", "1+2j", "#N/A", "50%"),
)
_MARKS = (
    *" \t\n\r,;|\"'#%!()[]{}=:.+-*/^\\_e",
    *"\0\x0b\x0c\x1a\x1b\x1c\x7f\x85\u00a0\u2003\u200b\u2028\u202e\u3000\ufeff\u0301İßµ°θ٣²\U0001f4e1",
)
_WORDS = (
    *("x", "y", "z", "r", "rho", "theta", "phi", "f", "freq", "e", "ex", "er", "ephi", "etheta", "re", "im", "abs"),
    *("db", "deg", "rad", "phase", "m", "mm", "wl", "GHz", "Hz", "dBm", "true", "null"),
)
_NUMBER = r"(?<![\w.])-?\d*\.?\d+(?:[eE][+-]?\d+)?"
_WORD = r"[^\W\d_]+"
_CELL = r"[^\s,;|]+"
_LONGEST = 400_000  # characters that one edit may add
_STRETCH = 90_000  # characters: short enough to pass for a header


def _times(random: Random, size: int) -> int:
    """Mostly few. Many show a cost that grows faster than the input."""
    return min(random.choices((2, 3, 70, 1100, 90_000), (20, 10, 10, 3, 1))[0], _LONGEST // max(size, 1) + 1)


def rearranged(random: Random, items: list[T], size: int = 1) -> list[T]:
    """A stretch dropped or repeated, or two items swapped. `size` is that of an item."""
    if not items:
        return items
    at, other, way = random.randrange(len(items)), random.randrange(len(items)), random.randrange(3)
    end = at + random.choice((1, 1, 1, 2, 8))
    if way == 0:
        items = list(items)
        items[at], items[other] = items[other], items[at]
        return items
    return items[:at] + items[at:end] * (_times(random, size * (end - at)) if way == 1 else 0) + items[end:]


def _replace(random: Random, text: str, pattern: str, new: Callable[[str], str]) -> str:
    """One match, or sometimes every one that is like it."""
    found = list(re.finditer(pattern, text[:5000]))
    if not found:
        return text
    match = random.choice(found)
    written = new(match[0])
    if random.random() < 0.2 and len(written) < 50:
        return re.sub(pattern, lambda other: written if other[0] == match[0] else other[0], text)
    return text[: match.start()] + written + text[match.end() :]


def _lines(random: Random, text: str) -> str:
    lines = text.splitlines(keepends=True)
    return "".join(rearranged(random, lines, max(map(len, lines), default=1)))


def _cells(random: Random, text: str) -> str:
    def edit(line: str) -> str:
        cells = re.findall(rf"{_CELL}[\s,;|]*", line)
        return "".join(rearranged(random, cells, max(map(len, cells), default=1)))

    return _replace(random, text, r".+", edit)


def _column(random: Random, text: str) -> str:
    """The same number in one cell of every row, after its sign."""
    place, number = random.randrange(9), random.choice(NUMBERS)[:30]
    cell = rf"(?m)^( *(?:{_CELL}[ \t,;|]+){{{place}}})(-?)(?=[\d.]){_CELL}"
    return re.sub(cell, lambda row: row[1] + row[2] + number, text)


def _number(random: Random, text: str) -> str:
    return _replace(random, text, _NUMBER, lambda _: random.choice(NUMBERS))


def _word(random: Random, text: str) -> str:
    words = random.choice((_WORDS, re.findall(_WORD, text[:5000])))
    return _replace(random, text, _WORD, lambda _: random.choice(words))


def _mark(random: Random, text: str) -> str:
    mark = random.choice(_MARKS)
    return _replace(random, text, r"\W|\b", lambda old: random.choice((mark, old + mark, mark * _times(random, 1))))


def _long(random: Random, text: str) -> str:
    pattern = random.choice((_CELL, _WORD, r"\w\W", r"."))
    return _replace(random, text, pattern, lambda old: old * _times(random, len(old)))


def _nested(random: Random, text: str) -> str:
    before, after = random.choice((("(", ")"), ("[", "]"), ("{a=", "}"), ("-", ""), ('"', '"'), ("2^", ""), ("a.", "")))
    depth = _times(random, 4)
    return _replace(random, text, random.choice((_NUMBER, _WORD)), lambda old: before * depth + old + after * depth)


def _cut(random: Random, text: str) -> str:
    at = random.randint(0, len(text))
    return random.choice((text[:at], text[:at], text[at:], text.rstrip()))


TEXT_EDITS = (_number, _number, _number, _column, _word, _word, _lines, _lines, _cells, _mark, _long, _nested, _cut)


def stretched(random: Random, text: str) -> str:
    """One piece many times over, which shows a cost that grows with the square of the input."""
    pieces = list(re.finditer(random.choice((r"\W", r"\W", r"\w", r"\w\W", rf"{_CELL}[\s,;|]*", r".*\n?")), text))
    at, piece = (found.start(), found[0]) if (found := random.choice(pieces or [None])) else (0, "")
    if not piece or random.random() < 0.4:
        piece = random.choice((" ", " ", "1", random.choice(_MARKS), random.choice(_MARKS) + random.choice(" 1a")))
    return text[:at] + piece * (_STRETCH // len(piece)) + random.choice(("", "", "?")) + text[at:]


def encode(random: Random, text: str) -> bytes:
    """As an editor might save it."""
    text = text.replace("\n", random.choice(("\n", "\n", "\r\n")))
    return text.encode(random.choice(("utf-8",) * 8 + ("utf-8-sig", "utf-16")))


def edit_bytes(random: Random, content: bytes) -> bytes:
    at, way = random.randrange(len(content) + 1), random.random()
    if way < 0.1:
        return content[:at]
    if way < 0.2:
        return bytes(rearranged(random, list(content)))
    if way < 0.5:  # a count, an offset or a type code
        at, count = at - at % 4, random.choice((0, 1, 5, 14, 15, 255, 2**16, 10**9, 2**31 - 1, 2**31, 2**32 - 1))
        return content[:at] + count.to_bytes(4, "little") + content[at + 4 :]
    # Binary files are mostly padding, so this aims at the next byte that is not.
    at = len(content) - len(content[at:].lstrip(b"\0"))
    new = random.choice((random.randrange(256), sum(content[at : at + 1]) ^ 1 << random.randrange(8)))
    return content[:at] + bytes([new]) + content[at + 1 :]
