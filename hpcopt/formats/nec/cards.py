"""A deck's text as cards, with its comments dropped and its symbols defined."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NoReturn

from hpcopt.errors import InputError, quote
from hpcopt.formats.nec.expressions import NAME, UNITS, evaluate
from hpcopt.formats.text import read_text

MAX_BYTES = 1_000_000
MAX_CARDS = 5000
_LONGEST_CARD = 500
_PLAIN = str.maketrans("−–’‘\u00a0\u202f", "--''  ")
_DECIMAL_COMMA = re.compile(r"[+-]?[0-9]+(,[0-9]+)?([eE][+-]?[0-9]+)?")


@dataclass(frozen=True)
class Card:
    path: Path
    line: int
    name: str
    fields: list[str]
    symbols: dict[str, float]  # shared by all cards, so read a card's numbers before taking the next

    def refuse(self, reason: str) -> NoReturn:
        raise InputError(f"{self.path}, line {self.line}, {self.name} card: {reason}")

    def number(self, place: int) -> float:
        """Counting from 1, as NEC's manual does. A field that is missing is zero."""
        text = self.fields[place - 1] if place <= len(self.fields) else ""
        try:
            return evaluate(text, self.symbols) if text else 0.0
        except ValueError as error:
            self.refuse(f"field {place}: {error}")

    def whole(self, place: int) -> int:
        """An expression such as (n + 1)/2 may fall between two numbers, and is rounded up."""
        value = self.number(place)
        if abs(value) > 1e9:
            self.refuse(f"field {place} is too large.")
        return int((value + 0.5) // 1)


def read_cards(path: Path) -> Iterator[Card]:
    """Up to the EN card, without CM, CE and SY."""
    symbols: dict[str, float] = {}
    count = 0
    for number, line in enumerate(read_text(path, MAX_BYTES).translate(_PLAIN).split("\n"), start=1):
        text = re.split("['!]", line, maxsplit=1)[0].strip()
        name, rest = text[:2].upper(), text[2:]
        if name == "EN":
            return
        if name in ("", "CM", "CE") or name[0] == "#":
            continue
        if not re.fullmatch("[A-Z]{2}", name) or (name != "SY" and rest[:1].isalpha()):
            raise InputError(f"{path}, line {number}: {quote(text)} is not a NEC card. Begin a comment with CM.")
        card, count = Card(path, number, name, [], symbols), count + 1
        if len(text) > _LONGEST_CARD or count > MAX_CARDS:
            card.refuse(f"a deck may have up to {MAX_CARDS:,} cards of up to {_LONGEST_CARD} characters.")
        if name == "SY":
            _define(card, rest)
        else:
            card.fields.extend(_with_units(card, _fields(rest)))
            yield card


def _define(card: Card, text: str) -> None:
    for part in re.split(rf"[,;]\s*(?={NAME}\s*=)", text.strip(", \t")):
        definition = re.fullmatch(rf"({NAME})\s*=(.*)", part.strip())
        if not definition:
            card.refuse(f"{quote(part)} is not a definition such as length=2*0.49.")
        try:
            card.symbols[definition[1].lower()] = evaluate(definition[2].strip(), card.symbols)
        except ValueError as error:
            card.refuse(str(error))


def _with_units(card: Card, fields: list[str]) -> list[str]:
    """A unit that stands apart belongs to the number before it. As the factor of GS, it stands for itself."""
    joined: list[str] = []
    for text in fields:
        is_unit = text.lower() in UNITS and text.lower() not in card.symbols
        if is_unit and joined and not (card.name == "GS" and len(joined) == 2):
            joined[-1] += text
        else:
            joined.append(text)
    return joined


def _fields(text: str) -> list[str]:
    words = text.split()
    # xnec2c writes the decimal comma of its locale, with blanks between fields.
    if len(words) > 2 and all(_DECIMAL_COMMA.fullmatch(word) for word in words):
        return [word.replace(",", ".") for word in words]
    fields: list[str] = []
    for between_commas in text.strip().removeprefix(",").rstrip(", \t").split(","):
        joined: list[str] = []
        for word in between_commas.split():
            unfinished = joined and (joined[-1][-1] in "+-*/^" or joined[-1].count("(") > joined[-1].count(")"))
            if unfinished or (joined and (word[0] in "*/^" or word in ("+", "-"))):
                joined[-1] += word
            else:
                joined.append(word)
        fields += joined or [""]
    return fields
