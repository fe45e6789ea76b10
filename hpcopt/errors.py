"""The failures that a user can mend, and the wording that they share."""

import difflib
from collections.abc import Iterable

_MOST_CHOICES = 40

# The exit codes of a program that fails.
BAD_INPUT = 2
INTERNAL_ERROR = 70  # EX_SOFTWARE


class InputError(ValueError):
    """Something the user gave is wrong. The message names the place, the cause and the mend."""


class NothingFiniteError(InputError):
    """Every evaluation of a search failed."""


class InterruptedEvaluationError(Exception):
    """A signal ended an evaluation. It has no result, and is made again when the run goes on."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or a list when none is near. They may be users' text."""
    known = list(choices)
    near = difflib.get_close_matches(word.lower(), [choice.lower() for choice in known], n=1)
    if near:
        return f"Did you mean {quote(next(choice for choice in known if choice.lower() == near[0]))}?"
    more = f" and {len(known) - _MOST_CHOICES:,} more" if len(known) > _MOST_CHOICES else ""
    return f"Choose from: {', '.join(quote(choice)[1:-1] for choice in known[:_MOST_CHOICES])}{more}."


def quote(text: object) -> str:
    """Users' text made safe for one line of a message: short, and free of control characters."""
    shown = "".join(c if c.isprintable() else repr(c)[1:-1] for c in str(text)[:61])
    return f'"{shown[:57]}..."' if len(shown) > 60 else f'"{shown}"'
