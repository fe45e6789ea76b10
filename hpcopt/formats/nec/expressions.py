"""The arithmetic of 4nec2's SY cards. It is parsed here, and never given to Python."""

import math
import operator
import re
from collections.abc import Callable, Mapping

from hpcopt.errors import quote, suggest

NAME = r"[^\W\d]\w*"
_TOKEN = re.compile(rf"((?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[ed][+-]?[0-9]+)?)|({NAME})|#([0-9]{{1,2}})|(\*\*|\S)")
_FRACTION = re.compile(r"(?<![\w.^/#])([0-9]+/[0-9]+) ?(?=(?:in|ft)\b)")  # 3/8in is a fraction of an inch
_DEEPEST = 40
# Lengths are in metres. A name that a deck defines hides the one here.
UNITS = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "in": 0.0254, "ft": 0.3048}
UNITS |= {"pf": 1e-12, "nf": 1e-9, "uf": 1e-6, "nh": 1e-9, "uh": 1e-6}
_CONSTANTS = UNITS | {"pi": math.pi}
_FUNCTIONS: dict[str, Callable[[float], float]] = {
    "sin": lambda degrees: math.sin(math.radians(degrees)),
    "cos": lambda degrees: math.cos(math.radians(degrees)),
    "tan": lambda degrees: math.tan(math.radians(degrees)),
    "atn": lambda ratio: math.degrees(math.atan(ratio)),
    "sqr": math.sqrt,
    "sqrt": math.sqrt,
    "exp": math.exp,
    "log": math.log,
    "log10": math.log10,
    "abs": abs,
    "sgn": lambda value: (value > 0) - (value < 0),
    "int": round,
    "fix": math.trunc,
}
# How tightly each binds. A sign binds between a product and a power.
_OPERATORS: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "+": (1, operator.add),
    "-": (1, operator.sub),
    "*": (2, operator.mul),
    "/": (2, operator.truediv),
    "^": (4, math.pow),
    "**": (4, math.pow),
}
_SIGN = 3


def evaluate(text: str, symbols: Mapping[str, float]) -> float:
    """`symbols` has lower-case names. Raises ValueError with a sentence for the user."""
    parser = _Parser(_FRACTION.sub(r"(\1)", text.lower()), symbols)
    try:
        value = parser.expression(0, 0)
        if parser.tokens:
            raise _MistakeError(f"{quote(''.join(parser.tokens[-1]))} is out of place.")
    except _MistakeError as error:
        raise ValueError(f"in {quote(text)}, {error}") from None
    except (ArithmeticError, ValueError):
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{quote(text)} has no finite value.")
    return value


class _MistakeError(Exception):
    """The text is not an expression."""


class _Parser:
    def __init__(self, text: str, symbols: Mapping[str, float]) -> None:
        self.tokens: list[tuple[str, str, str, str]] = _TOKEN.findall(text)[::-1]  # number, name, gauge, sign
        self._symbols = symbols

    def expression(self, looser: int, depth: int) -> float:
        """Up to the first operator that binds no more tightly than `looser`."""
        if depth > _DEEPEST:
            raise _MistakeError(f"the nesting is deeper than {_DEEPEST}.")
        value = self._operand(depth + 1)
        while self.tokens and (found := _OPERATORS.get(self.tokens[-1][3])) and found[0] > looser:
            self.tokens.pop()
            value = found[1](value, self.expression(found[0], depth + 1))
        return value

    def _operand(self, depth: int) -> float:
        if not self.tokens:
            raise _MistakeError("a value is missing at the end.")
        number, name, gauge, sign = self.tokens.pop()
        if number:
            return float(number.replace("d", "e")) * self._unit()
        if gauge:  # the radius of that American wire gauge
            return 0.127e-3 / 2 * math.pow(92, (36 - int(gauge)) / 39)
        if sign in ("+", "-"):
            return self.expression(_SIGN, depth) * (-1 if sign == "-" else 1)
        if sign == "(":
            return self._bracketed(depth) * self._unit()
        if sign:
            raise _MistakeError(f"{quote(sign)} is out of place.")
        if self._take("("):
            if name not in _FUNCTIONS:
                raise _MistakeError(f"{quote(name)} is not a function. {suggest(name, _FUNCTIONS)}")
            return float(_FUNCTIONS[name](self._bracketed(depth)))
        if name not in self._symbols and name not in _CONSTANTS:
            raise _MistakeError(f"no SY card above defines {quote(name)}.")
        return self._symbols[name] if name in self._symbols else _CONSTANTS[name]

    def _bracketed(self, depth: int) -> float:
        value = self.expression(0, depth)
        if not self._take(")"):
            raise _MistakeError("a bracket is not closed.")
        return value

    def _take(self, sign: str) -> bool:
        return bool(self.tokens and self.tokens[-1][3] == sign and self.tokens.pop())

    def _unit(self) -> float:
        return UNITS[self.tokens.pop()[1]] if self.tokens and self.tokens[-1][1] in UNITS else 1.0
