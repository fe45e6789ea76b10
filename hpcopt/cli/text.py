"""Plain output."""

import contextlib
import os
import sys


def say(text: str, end: str = "\n") -> None:
    """Print at once. A closed pipe or a full log must not end a run, so the output is then dropped."""
    try:
        print(text, end=end, flush=True)
    except OSError:
        with contextlib.suppress(OSError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def aligned(facts: dict[str, str], indent: str = "") -> str:
    width = max(map(len, facts))
    return "\n".join(f"{indent}{label:<{width}}  {text}" for label, text in facts.items())


def span(seconds: float) -> str:
    """A length of time: 7.2 s, 3:05 min or 1:03:05."""
    if seconds < 59.95:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}" if minutes >= 60 else f"{minutes}:{rest:02} min"


def table(rows: list[list[str]], texts: int) -> str:
    """The first `texts` columns are set to the left, and the rest, which are figures, to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(c.ljust(w) if i < texts else c.rjust(w) for i, (c, w) in enumerate(zip(row, widths, strict=True)))
        for row in rows
    )
