"""Makes a failing input small enough to read."""

import re
from collections.abc import Callable

from scripts.fuzzing.verdict import TOO_SLOW, Verdict

_TRIES = 200


def shrink(content: bytes, kind: str, run: Callable[[bytes], Verdict]) -> bytes:
    """Drops ever shorter stretches of lines, and then of bytes, while the same fault remains."""
    tries = 0 if kind.startswith(TOO_SLOW) else _TRIES  # each try would run to the limit of time
    for pieces_of in (lambda whole: whole.splitlines(keepends=True), lambda whole: [bytes([b]) for b in whole]):
        pieces = pieces_of(content)
        size = len(pieces) // 2
        while size and tries:
            at = 0
            while at < len(pieces) and tries:
                rest, tries = pieces[:at] + pieces[at + size :], tries - 1
                if run(b"".join(rest)).kind == kind:
                    pieces = rest
                else:
                    at += size
            size //= 2
        content = b"".join(pieces)
    return content


def abridged(content: bytes) -> bytes:
    """The start, with long repeats counted."""
    runs = re.compile(rb"(.{1,200}?)\1{20,}+", re.DOTALL)
    return runs.sub(lambda run: b"<%d times %s>" % (len(run[0]) // len(run[1]), run[1]), content)[:300]
