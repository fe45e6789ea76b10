"""Memory that the ranks of a node share, and that every node holds a copy of."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from mpi4py import MPI

from hpcopt.arrays import Array
from hpcopt.parallel import machine

_MESSAGE_BYTES = 2**30  # counts are 32-bit before MPI 4
_MPI_OWN_BYTES = 2**20  # of /dev/shm a rank, left for the library's queues


@dataclass(frozen=True)
class Block:
    bytes: Array
    window: MPI.Win | None  # None where each rank had to take a private copy


class NodeMemory:
    """Every method is collective."""

    def __init__(self, world: MPI.Intracomm) -> None:
        self._world = world
        self.node = MPI.Intracomm(world.Split_type(MPI.COMM_TYPE_SHARED, key=world.rank))
        self._leaders = world.Split(0 if self.node.rank == 0 else MPI.UNDEFINED, world.rank)
        sizes, index = self.node.bcast(
            (self._leaders.allgather(self.node.size), self._leaders.rank) if self.node.rank == 0 else None
        )
        self.nodes: int = len(sizes)
        self._first_places: list[int] = [0, *np.cumsum(sizes).tolist()]
        self.place: int = self._first_places[index] + self.node.rank  # among all ranks, counted node by node
        self._windows: dict[int, MPI.Win] = {}

    def allocate(self, count: int) -> Block:
        """Shared if there is room: touching a window that /dev/shm cannot back would kill the rank with SIGBUS."""
        free = machine.free_shared_bytes()
        fits = count > 0 and (free is None or count + _MPI_OWN_BYTES * self.node.size < free)
        if not self._world.allreduce(fits, MPI.LAND):
            return Block(np.empty(count, np.uint8), None)
        window = MPI.Win.Allocate_shared(count if self.node.rank == 0 else 0, 1, comm=self.node)
        window.Lock_all(MPI.MODE_NOCHECK)
        memory = np.asarray(window.Shared_query(0)[0]).view(np.uint8)[:count]
        self._windows[memory.ctypes.data] = window
        return Block(memory, window)

    def publish(self, block: Block, edges: Sequence[int], barrier: Callable[[], None]) -> None:
        """Make the block whole everywhere, given that the rank at `place` has written edges[place]:edges[place + 1]."""
        if block.window is None:
            for rank, place in enumerate(self._world.allgather(self.place)):
                _broadcast(self._world, block.bytes[edges[place] : edges[place + 1]], rank)
            return
        self._synchronise(block.window, barrier)
        if self.nodes > 1:
            for node in range(self.nodes if self.node.rank == 0 else 0):
                first, end = self._first_places[node : node + 2]
                _broadcast(self._leaders, block.bytes[edges[first] : edges[end]], node)
            self._synchronise(block.window, barrier)

    def free(self, array: Array) -> None:
        window = self._windows.pop(array.ctypes.data, None)
        if window is not None:
            window.Unlock_all()
            window.Free()

    def close(self) -> None:
        for window in self._windows.values():
            window.Unlock_all()
            window.Free()
        self._windows.clear()

    @staticmethod
    def _synchronise(window: MPI.Win, barrier: Callable[[], None]) -> None:
        window.Sync()
        barrier()
        window.Sync()


def _broadcast(comm: MPI.Comm, memory: Array, root: int) -> None:
    for start in range(0, len(memory), _MESSAGE_BYTES):
        comm.Bcast(memory[start : start + _MESSAGE_BYTES], root)
