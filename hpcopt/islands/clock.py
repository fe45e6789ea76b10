"""Where a rank's time goes, and the calls to stop or to save that come from outside the search."""

import math
import time
from collections.abc import Callable

ACTIVITIES = ("setup", "evaluation", "operators", "migration", "waiting", "checkpoints", "polish", "output")


class Clock:
    """Charges every moment to one activity. It also knows the two things that depend on time or on signals."""

    def __init__(self, started: float, signalled: Callable[[], bool]) -> None:
        """`started` is a reading of time.monotonic()."""
        self.seconds = dict.fromkeys(ACTIVITIES, 0.0)
        self.signalled = signalled
        self.wall_time = math.inf
        self.checkpoint_every = math.inf
        self.checkpoints = 0
        self.activity = "setup"
        self._launched = self._started = self._since = self._saved = started

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._started

    def successor(self) -> "Clock":
        """For the next of several runs: its accounts start now, but its wall time counts from the same moment."""
        clock = Clock(time.monotonic(), self.signalled)
        clock._launched = self._launched
        return clock

    def turn_to(self, activity: str) -> None:
        now = time.monotonic()
        self.seconds[self.activity] += now - self._since
        self.activity, self._since = activity, now

    def out_of_time(self) -> bool:
        return time.monotonic() - self._launched >= self.wall_time

    def must_stop(self) -> bool:
        return self.signalled() or self.out_of_time()

    def pause_after(self, seconds: float) -> Callable[[], bool]:
        """A test that is true after that long, or once the run must stop.

        The time counts from its first call, which is never true, so a descent evaluates at least once however long its
        playback took.
        """
        until = math.inf

        def pause() -> bool:
            nonlocal until
            first, until = until == math.inf, min(until, time.monotonic() + seconds)
            return not first and (time.monotonic() > until or self.must_stop())

        return pause

    def checkpoint_due(self) -> bool:
        return time.monotonic() - self._saved >= self.checkpoint_every

    def checkpoint_written(self) -> None:
        self.checkpoints += 1
        self._saved = time.monotonic()
