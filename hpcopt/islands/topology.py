"""Where islands live, and which hear from which."""

import math
from collections.abc import Callable

import numpy as np

# (islands, seed, epoch) to a function from an island to those that it hears from.
Sources = Callable[[int], list[int]]
Topology = Callable[[int, int, int], Sources]

_TOPOLOGY_STREAM = 1  # islands take the spawn keys (0, index)


def host(island: int, islands: int, ranks: int) -> int:
    """The rank of an island. A rank has consecutive islands; a rank with none helps the last one before it."""
    return island * ranks // islands


def hosted(rank: int, islands: int, ranks: int) -> range:
    return range(-(-rank * islands // ranks), -(-(rank + 1) * islands // ranks))


def _ring(islands: int, seed: int, epoch: int) -> Sources:
    return lambda island: [(island - 1) % islands]


def _torus(islands: int, seed: int, epoch: int) -> Sources:
    """The four neighbours on the squarest grid. A prime number of islands makes a ring that runs both ways."""
    rows = next(n for n in range(math.isqrt(islands), 0, -1) if islands % n == 0)
    columns = islands // rows

    def neighbours(island: int) -> list[int]:
        row, column = divmod(island, columns)
        return [(row + i) % rows * columns + (column + j) % columns for i, j in ((-1, 0), (1, 0), (0, -1), (0, 1))]

    return neighbours


def _full(islands: int, seed: int, epoch: int) -> Sources:
    return lambda island: list(range(islands))


def _random(islands: int, seed: int, epoch: int) -> Sources:
    """A ring in a new order each epoch, which every rank works out for itself."""
    order = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(_TOPOLOGY_STREAM, epoch))).permutation(
        islands
    )
    place = np.argsort(order)
    return lambda island: [int(order[place[island] - 1])]


def _none(islands: int, seed: int, epoch: int) -> Sources:
    return lambda island: []


TOPOLOGIES: dict[str, Topology] = {"ring": _ring, "torus": _torus, "full": _full, "random": _random, "none": _none}


def links(name: str, islands: int, seed: int, epoch: int) -> list[list[int]]:
    """For each island, the other islands whose emigrants of that epoch reach it, in ascending order."""
    sources = TOPOLOGIES[name](islands, seed, epoch)
    return [sorted(set(sources(island)) - {island}) for island in range(islands)]
