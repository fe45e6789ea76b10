"""Makes a failing input small enough to read."""

from collections.abc import Callable

from scripts.fuzzing.verdict import Verdict

_TRIES = 400
_SLOW_TRIES = 4  # where each runs to the limit of time


def shrink(content: bytes, kind: str, run: Callable[[bytes], Verdict]) -> bytes:
    """Drops ever shorter stretches of lines, and then of bytes, while the same fault remains."""
    tries = _SLOW_TRIES if "CPU time" in kind else _TRIES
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
