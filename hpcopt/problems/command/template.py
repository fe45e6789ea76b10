"""Text with `{{name}}` or `{{name:.4f}}` where a variable's value goes."""

import re
from pathlib import Path

from hpcopt.errors import InputError, quote, suggest
from hpcopt.formats.text import is_in_code_page, read_text

MAX_BYTES = 50_000_000
_PLACE = re.compile(r"\{\{\s*(\w+)\s*(?::([^{}\n]{1,20}))?\}\}")


def read(path: Path) -> tuple[str, str]:
    """The text, and the encoding to write it in. A code page's bytes pass unchanged, as a solver may count columns."""
    text = read_text(path, MAX_BYTES)
    if is_in_code_page(path):
        return path.read_text(encoding="latin-1"), "latin-1"
    return text.replace("\u00a0", " "), "utf-8"  # text pasted from a page has no-break spaces, which no solver reads


def check(text: str, samples: dict[str, float], where: str) -> set[str]:
    """The names that `text` uses, given a value of the right type for each that there is."""
    line, counted, has_lines = 1, 0, "\n" in text
    for place in _PLACE.finditer(text):
        line, counted = line + text.count("\n", counted, place.start()), place.start()
        at = f"{where}, line {line}" if has_lines else where
        if place[1] not in samples:
            raise InputError(f"{at}: there is no variable {quote(place[1])}. {suggest(place[1], samples)}")
        try:
            if re.search(r"\d{4}", place[2] or ""):
                raise ValueError
            _value(place, samples)
        except (ValueError, OverflowError):
            raise InputError(f'{at}: {quote(place[2])} is not a format for {place[1]}. Try ".6f" or "12.5e".') from None
    return {place[1] for place in _PLACE.finditer(text)}


def fill(text: str, values: dict[str, float]) -> str:
    return _PLACE.sub(lambda place: _value(place, values), text)


def _value(place: re.Match[str], values: dict[str, float]) -> str:
    return format(values[place[1]], (place[2] or "").strip())
