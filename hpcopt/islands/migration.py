"""Carries emigrants between islands. Those sent when one epoch ends arrive when the next does, so no one waits."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Floats
from hpcopt.islands import topology
from hpcopt.islands.island import Island
from hpcopt.islands.settings import MigrationSettings
from hpcopt.parallel.world import Pending, World

_TAG = 1


@dataclass(frozen=True)
class _Routes:
    sources: dict[int, list[int]]  # of each island here
    outgoing: dict[int, list[int]]  # for each other rank, the islands here that it hears from
    incoming: dict[int, list[int]]  # for each other rank, its islands that are heard here


class Migration:
    """Two ranks exchange at most one message each way an epoch, however many islands they host."""

    def __init__(self, world: World, settings: MigrationSettings, seed: int, count: int, local: list[Island]) -> None:
        self._world = world
        self._settings = settings
        self._seed = seed
        self._count = count
        self._local = {island.index: island for island in local}
        self._routes: _Routes | None = None
        self._pending: list[Pending] = []
        self._in_flight: dict[int, Floats] = {}

    def dispatch(self, epoch: int) -> None:
        """Send the emigrants that the islands chose when `epoch` ended."""
        if not self._local:
            return
        if self._routes is None or self._settings.topology == "random":
            self._routes = self._route(epoch)
        self._in_flight = {index: island.emigrants for index, island in self._local.items()}
        shape = next(iter(self._in_flight.values())).shape
        for rank, indices in self._routes.incoming.items():
            buffer = np.empty((len(indices), *shape))
            self._pending.append(self._world.receive(buffer, rank, _TAG))
            self._in_flight.update(zip(indices, buffer, strict=True))
        for rank, indices in self._routes.outgoing.items():
            self._pending.append(self._world.send(np.array([self._in_flight[i] for i in indices]), rank, _TAG))

    def collect(self) -> dict[int, list[Floats]]:
        """What the last `dispatch` brings each island here, in the order of its sources."""
        self._world.wait(self._pending)
        self._pending = []
        sources = self._routes.sources if self._routes else {}
        return {index: [self._in_flight[source] for source in sources.get(index, [])] for index in self._local}

    def _route(self, epoch: int) -> _Routes:
        links = topology.links(self._settings.topology, self._count, self._seed, epoch)
        outgoing, incoming = defaultdict(set), defaultdict(set)
        for island, sources in enumerate(links):
            for source in sources:
                if source in self._local and island not in self._local:
                    outgoing[topology.host(island, self._count, self._world.size)].add(source)
                elif island in self._local and source not in self._local:
                    incoming[topology.host(source, self._count, self._world.size)].add(source)
        return _Routes(
            {index: links[index] for index in self._local},
            {rank: sorted(indices) for rank, indices in outgoing.items()},
            {rank: sorted(indices) for rank, indices in incoming.items()},
        )
