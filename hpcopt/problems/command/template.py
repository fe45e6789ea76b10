"""Text with `{{name}}` or `{{name:.4f}}` where a variable's value goes."""

import re

from hpcopt.errors import InputError, quote, suggest

_PLACE = re.compile(r"\{\{\s*(\w+)\s*(?::([^{}\n]{1,20}))?\}\}")


def check(text: str, samples: dict[str, float], where: str) -> set[str]:
    """The names that `text` uses, given a value of the right type for each that there is."""
    for place in _PLACE.finditer(text):
        at = f"{where}, line {text.count(chr(10), 0, place.start()) + 1}" if "\n" in text else where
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
