"""Waiting that leaves the cores to the ranks that have work.

MPI's blocking calls spin. With more ranks than cores that slows the working ranks tenfold or more, so every wait that
may be long is a non-blocking call and this loop.
"""

import os
import time
from collections.abc import Sequence

from hpcopt.parallel.world import Pending

_SPIN_S = 0.005
_SHORTEST_SLEEP_S = 0.0001
_LONGEST_SLEEP_S = 0.02
_POLLS_A_WAKING = 4  # a collective advances by one stage a poll


def wait(pending: Sequence[Pending], crowded: bool) -> None:
    """Sleeps are a tenth of the wait so far, which bounds both the delay that they add and the time spent polling."""
    started = time.monotonic()
    left = list(pending)
    while True:
        for _ in range(_POLLS_A_WAKING):
            left = [item for item in left if not item.done()]
        if not left:
            return
        waited = time.monotonic() - started
        if crowded or waited > _SPIN_S:
            time.sleep(min(max(waited / 10, _SHORTEST_SLEEP_S), _LONGEST_SLEEP_S))
        else:
            os.sched_yield()
