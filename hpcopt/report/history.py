"""What a checkpoint says of the course of the search."""

from dataclasses import dataclass
from itertools import cycle, islice
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from hpcopt.arrays import Floats
from hpcopt.storage import hdf5
from hpcopt.storage.checkpoint import read_islands

_ISLANDS_AT_ONCE = 64  # their populations are read too, for the checksums


@dataclass(frozen=True)
class History:
    algorithms: list[str]  # of each island
    tracks: list[Floats]  # of each island: rows of evaluations, violation and cost, up to the checkpoint
    polish_evaluations: int
    polished: tuple[float, float]  # violation and cost; infinite where there has been no polish

    @property
    def searched(self) -> int:
        """The evaluations of all islands."""
        return int(sum(track[-1, 0] for track in self.tracks))

    @property
    def evaluations(self) -> int:
        return self.searched + self.polish_evaluations

    @property
    def best(self) -> tuple[float, float]:
        """Violation and cost."""
        return min(self.polished, *((float(track[-1, 1]), float(track[-1, 2])) for track in self.tracks))


def read_history(file: h5py.File, job: dict[str, Any]) -> History:
    count, tracks = len(file["islands/checksum"]), []
    for first in range(0, count, _ISLANDS_AT_ONCE):
        for state in read_islands(Path(file.filename), range(first, min(first + _ISLANDS_AT_ONCE, count))).values():
            tracks.append(np.vstack([state["history"][:, 1:], [state["counts"][0], *state["best_score"]]]))
    names = [entry if isinstance(entry, str) else entry["name"] for entry in job["search"]["algorithms"]]
    polish = hdf5.read_group(file, "polish")
    scores = [polish["earlier_score"], *polish.get("current.scores", [])[:1]]
    # A polish that the islands have since gone past is superseded, and its evaluations no longer count.
    current = "current.counters" in polish and polish["counts"][0] >= sum(track[-1, 0] for track in tracks)
    return History(
        list(islice(cycle(names), count)),
        tracks,
        int(polish["current.counters"][1]) if current else 0,
        min((float(violation), float(cost)) for violation, cost in scores),
    )
