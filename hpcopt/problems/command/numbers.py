"""Finds numbers in a solver's output. What looks like a number but cannot be trusted is NaN, never part of one."""

import math
import re

_FORMS = (
    r"(?<![.\d])\d++,\d++(?![.\d])",  # a decimal comma, or two numbers: there is no telling
    r"\d*+\.\d++[+-]\d{3}(?!\d)",  # Fortran drops the E before an exponent of three digits
    r"(?>(?:\d+\.?\d*|\.\d+)(?:[eEdD][+-]?\d+)?)",
    r"(?i:nan|inf(?:inity)?)\b",
)
_NUMBER = rf"[-+−]?(?:{'|'.join(_FORMS)})"
_NOT_DEEP_IN_A_RUN = r"(?<![\d*]{40})"  # a try at every digit of a long run would cost its square
LAST_NUMBER = rf"(?<![\w.])({_NUMBER})"


def compile_pattern(pattern: str) -> re.Pattern[str]:
    """`{number}` also matches the stars of a Fortran overflow, so that an earlier iteration's value is not taken."""
    return re.compile(pattern.replace("{number}", rf"{_NOT_DEEP_IN_A_RUN}({_NUMBER}|\*+)"), re.MULTILINE)


def last_match(pattern: re.Pattern[str], text: str) -> float:
    try:
        written = pattern.findall(text)[-1].replace("−", "-").lower().replace("d", "e")
        return float(re.sub(r"(?<=\d)(?=[+-])", "e", written))
    except (IndexError, ValueError):
        return math.nan
