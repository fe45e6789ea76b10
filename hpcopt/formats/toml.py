"""TOML within limits. `tomllib` has none, and what it returns may be too deep to walk or too long to print."""

import re
import textwrap
import tomllib
from typing import Any

DEEPEST = 20
_LARGEST_BITS = 1000  # still a finite float
_LONGEST_REASON = 120
# tomllib's time and memory grow with the square of a key's parts, so such a key is looked for first.
_ENDLESS_KEY = re.compile(
    r"""(?:^|[\[{,])(?:[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\.){100}""", re.MULTILINE
)
_TOO_DEEP = f"it is nested more than {DEEPEST} deep"
_TOO_LARGE = "a whole number has more than 300 digits"


class TomlError(ValueError):
    """The reason is a clause. `line` is 0 where it is not known."""

    def __init__(self, reason: str, line: int = 0) -> None:
        super().__init__(reason)
        self.line = line


def parse(text: str) -> dict[str, Any]:
    if key := _ENDLESS_KEY.search(text):
        line = text.count("\n", 0, key.start()) + 1
        raise TomlError(f"{_TOO_DEEP} (at line {line})")
    try:
        tables = tomllib.loads(text)
    except RecursionError:
        raise TomlError(_TOO_DEEP) from None
    except tomllib.TOMLDecodeError as error:
        reason, _, place = str(error).rpartition(" (at ")
        found = re.match(r"line (\d+)", place)
        short = textwrap.shorten(reason[: 2 * _LONGEST_REASON], _LONGEST_REASON, placeholder=" ...")
        raise TomlError(f"{short} (at {place}", int(found[1]) if found else 0) from None
    except ValueError:  # Python's own limit on digits
        raise TomlError(_TOO_LARGE) from None
    _check(tables, 0)
    return tables


def _check(value: Any, depth: int) -> None:
    if depth > DEEPEST:
        raise TomlError(_TOO_DEEP)
    if isinstance(value, int) and value.bit_length() > _LARGEST_BITS:
        raise TomlError(_TOO_LARGE)
    for item in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        _check(item, depth + 1)
