"""Exit codes, and the messages that go with them."""

import sys

from hpcopt.errors import BAD_INPUT as BAD_INPUT
from hpcopt.errors import INTERNAL_ERROR as INTERNAL_ERROR

FINISHED = 0
STOPPED_EARLY = 75  # EX_TEMPFAIL: try again


def message(text: str) -> str:
    return f"hpcopt: error: {text}\n"


def complain(text: str) -> None:
    print(message(text), end="", file=sys.stderr, flush=True)
