"""Numbers with units, such as "10.3 GHz". Each function raises ValueError with a sentence for the user."""

import math
import re
from collections.abc import Mapping
from decimal import Decimal

from hpcopt.errors import quote, suggest

NUMBER = r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]{1,3})?"

_HERTZ = {"Hz": "1", "kHz": "1e3", "MHz": "1e6", "GHz": "1e9", "THz": "1e12"}
_METRES = {"m": "1", "cm": "1e-2", "mm": "1e-3", "um": "1e-6", "in": "0.0254", "mil": "2.54e-5", "ft": "0.3048"}
_SECONDS = {"ms": "1e-3", "s": "1", "min": "60", "h": "3600", "d": "86400"}
_SPELLINGS = {
    "um": ["µm", "μm"],
    "m": ["meter", "meters", "metre", "metres"],
    "in": ["inch", "inches"],
    "wl": ["λ", "lambda", "wavelength", "wavelengths"],
    "s": ["sec", "second", "seconds"],
    "min": ["minute", "minutes"],
    "h": ["hr", "hour", "hours"],
    "d": ["day", "days"],
}
_LONGEST_TEXT = 100


def frequency(value: object) -> float:
    """In hertz, which is also the unit of a bare number."""
    hertz = _convert(value, _HERTZ, "Hz", "frequency", "10.3 GHz")
    if not 1e3 <= hertz <= 1e16:
        raise ValueError(f'{hertz:g} Hz is not between 1 kHz and 10,000 THz. Give the unit, as in "10.3 GHz".')
    return hertz


def length_unit(value: object) -> str:
    """The usual spelling of a unit of length; "wl" is the wavelength."""
    return _unit(str(value).strip(), [*_METRES, "wl"], "length")


def metres_per(unit: str, wavelength: float) -> float:
    """The size of a unit that `length_unit` returned."""
    return wavelength if unit == "wl" else float(_METRES[unit])


def length(value: object, bare_unit: str, wavelength: float) -> float:
    """In metres. A bare number is in `bare_unit`."""
    return _convert(value, {**_METRES, "wl": repr(wavelength)}, bare_unit, "length", "12 mm")


def duration(value: object) -> float:
    """In seconds, from a bare number of them, a quantity, or SLURM's [days-]hours:minutes:seconds."""
    clock = re.fullmatch(r"(?:(\d{1,4})-)?(\d{1,4}):([0-5]\d):([0-5]\d)", str(value).strip())
    if clock:
        seconds = float(sum(int(part or 0) * s for part, s in zip(clock.groups(), (86400, 3600, 60, 1), strict=True)))
    else:
        seconds = _convert(value, _SECONDS, "s", "time", "90 s")
    if seconds <= 0:
        raise ValueError("the time must be more than zero.")
    return seconds


def byte_size(count: float) -> str:
    """A memory or file size as people read it."""
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 1):,.0f} MB"


def _convert(value: object, scales: Mapping[str, str], bare_unit: str, kind: str, example: str) -> float:
    text = str(value).strip().replace("−", "-") if type(value) in (str, int, float) else ""
    parts = re.fullmatch(rf"({NUMBER})\s*([^\W\d_]*)", text) if len(text) <= _LONGEST_TEXT else None
    if not parts:
        raise ValueError(f'{quote(value)} is not a {kind}. Write a number and a unit, as in "{example}".')
    # Decimal arithmetic makes "10.3 GHz" and "10300 MHz" the same float, and so the same job.
    result = float(Decimal(parts[1]) * Decimal(scales[_unit(parts[2] or bare_unit, list(scales), kind)]))
    if not math.isfinite(result):
        raise ValueError(f"{quote(value)} is too large.")
    return result


def _unit(written: str, units: list[str], kind: str) -> str:
    for unit in units:
        if written.lower() in (unit.lower(), *_SPELLINGS.get(unit, [])):
            return unit
    raise ValueError(f"{quote(written)} is not a unit of {kind}. {suggest('', units)}")
