"""Runs one case, and says how it ended."""

import contextlib
import re
import resource
import signal
import traceback
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import hpcopt
from scripts.fuzzing.target import Target

CPU_SECONDS = 2.0
_STUCK_SECONDS = 10  # a loop in a library never lets Python hear the first timer, so a second ends the process
MEMORY_BYTES = 1_000_000_000  # beyond what the process has already
LONGEST_MESSAGE = 500  # without its paths
TOO_SLOW = f"over {CPU_SECONDS:g} s of CPU time"
_PACKAGE = str(Path(hpcopt.__file__).parent)


class Verdict(NamedTuple):
    kind: str  # "read", "refused", or the fault and its place
    detail: str = ""

    @property
    def failed(self) -> bool:
        return self.kind not in ("read", "refused")


class TooSlow(BaseException):
    """No reader's `except Exception` can take this for a damaged file."""


@contextlib.contextmanager
def limited() -> Iterator[None]:
    def stop(*_: object) -> None:
        raise TooSlow

    held = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    limits, handler = resource.getrlimit(resource.RLIMIT_AS), signal.signal(signal.SIGPROF, stop)
    resource.setrlimit(resource.RLIMIT_AS, (held + MEMORY_BYTES, limits[1]))
    signal.setitimer(signal.ITIMER_PROF, CPU_SECONDS)
    signal.setitimer(signal.ITIMER_VIRTUAL, _STUCK_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_AS, limits)


def judge(target: Target, path: Path, content: bytes, limits: Callable[[], Any] = contextlib.nullcontext) -> Verdict:
    path.write_bytes(content)
    with warnings.catch_warnings(record=True, action="always") as warned:
        verdict = _outcome(target, path, limits)
    if warned:
        place = f"{warned[0].filename.removeprefix(f'{_PACKAGE}/')}:{warned[0].lineno}"
        return Verdict(f"{warned[0].category.__name__} at {place}", str(warned[0].message))
    return verdict


def _outcome(target: Target, path: Path, limits: Callable[[], Any]) -> Verdict:
    try:
        with limits():
            results = target.read(path)
    except TooSlow as error:
        return Verdict(f"{TOO_SLOW} at {_place(error)}")
    except Exception as error:
        if isinstance(error, MemoryError) or isinstance(error.__context__, MemoryError):
            return Verdict(f"out of memory at {_place(error)}", str(error))
        if not isinstance(error, target.refusal):
            return Verdict(f"{type(error).__name__} at {_place(error)}", str(error))
        fault = _unclear(str(error), path)
        return Verdict(f"{fault} at {_place(error)}" if fault else "refused", str(error))
    for number, result in enumerate(results, start=1):
        if isinstance(result, str):
            if fault := _unclear(result, path):
                return Verdict(f"{fault} among the warnings", result)
        elif not np.isfinite(result).all():
            return Verdict(f"result {number} is not finite", str(result))
    return Verdict("read")


def _unclear(message: str, path: Path) -> str:
    if len(message.replace(str(path.parent), "")) > LONGEST_MESSAGE:
        return "a long message"
    if not message.isprintable():
        return "a message with control characters"
    return "" if re.search(r"[.?]( |$)", message) else "a message that is no sentence"  # as Python's own are not


def _place(error: BaseException) -> str:
    """The innermost line of the package."""
    frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename.startswith(_PACKAGE)]
    return f"{frames[-1].filename.removeprefix(f'{_PACKAGE}/')}:{frames[-1].lineno}" if frames else "the target"
