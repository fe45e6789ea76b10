"""Exit codes, and the messages that go with them."""

import sys

FINISHED = 0
BAD_INPUT = 2
INTERNAL_ERROR = 70  # EX_SOFTWARE
STOPPED_EARLY = 75  # EX_TEMPFAIL: try again


def message(text: str) -> str:
    return f"hpcopt: error: {text}\n"


def complain(text: str) -> None:
    print(message(text), end="", file=sys.stderr, flush=True)
