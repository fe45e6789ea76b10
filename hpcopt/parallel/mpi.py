"""A world of many ranks."""

import contextlib
import math
import os
import signal
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn, TypeVar

import numpy as np
from mpi4py import MPI
from numpy.typing import DTypeLike

from hpcopt.arrays import Array, Floats, NamedArrays
from hpcopt.parallel import machine, waiting
from hpcopt.parallel.node_memory import NodeMemory
from hpcopt.parallel.world import AbandonedError, Pending, World

T = TypeVar("T")

_SMALL_BYTES = 2**18  # not worth a shared window
_ALIGNMENT = 64
# On one node, ROMIO would pass every rank's data through the root. Across nodes, the site's settings know best.
_ONE_NODE_HINTS = {"romio_cb_write": "disable", "romio_ds_write": "disable"}


class _Requests:
    def __init__(self, requests: list[MPI.Request], *buffers: Array) -> None:
        self._requests = requests
        self._buffers = buffers  # kept alive until MPI is done with them

    def done(self) -> bool:
        return MPI.Request.Testall(self._requests)


class MpiWorld(World):
    def __init__(self) -> None:
        self.communicator = self._comm = MPI.COMM_WORLD.Dup()  # apart from any messages of the user's
        self.rank, self.size = self._comm.rank, self._comm.size
        self._crowded = True
        self.barrier()
        self._memory = NodeMemory(self._comm)
        self.nodes, self.node_size = self._memory.nodes, self._memory.node.size
        # A launcher may bind each rank to one core, so it is the cores of all the node's ranks that count.
        mine = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else set(range(machine.cores()))
        self._crowded = self.node_size > len(set().union(*self._memory.node.allgather(mine)))
        name, version = MPI.get_vendor()
        nodes = f" on {self.nodes} nodes" if self.nodes > 1 else ""
        super().__init__(f"{self.size} ranks{nodes} ({name} {'.'.join(map(str, version))})")

    def barrier(self) -> None:
        self.wait([_Requests([self._comm.Ibarrier()])])

    def broadcast(self, value: T) -> T:
        self.barrier()
        received: T = self._comm.bcast(value)
        return received

    def gather(self, value: T) -> list[T]:
        self.barrier()
        return self._comm.gather(value) or []

    def one_first(self, work: Callable[[], None]) -> None:
        # The last ranks go first, since the root already needs the most memory.
        my_turn = 0 if self.rank == self.size - 1 else 1 if self._memory.node.rank == self.node_size - 1 else 2
        for turn in range(3):
            if turn == my_turn:
                work()
            self.barrier()

    def start_reduction(self, lowest: Floats, summed: Floats) -> Pending:
        self.bytes_sent += lowest.nbytes + summed.nbytes
        parts = (lowest, MPI.MIN), (summed, MPI.SUM)
        return _Requests([self._comm.Iallreduce(MPI.IN_PLACE, values, op) for values, op in parts], lowest, summed)

    def send(self, buffer: Floats, rank: int, tag: int) -> Pending:
        self.bytes_sent += buffer.nbytes
        return _Requests([self._comm.Isend(buffer, rank, tag)], buffer)

    def receive(self, buffer: Floats, rank: int, tag: int) -> Pending:
        return _Requests([self._comm.Irecv(buffer, rank, tag)], buffer)

    def wait(self, pending: Sequence[Pending]) -> None:
        waiting.wait(pending, self._crowded)

    def build(self, shape: tuple[int, int], dtype: DTypeLike, stride: int, rows: Callable[[slice], Array]) -> Array:
        row_bytes = shape[1] * np.dtype(dtype).itemsize
        self.barrier()
        block = self._memory.allocate(shape[0] * row_bytes)
        matrix = block.bytes.view(dtype).reshape(shape)
        starts = range(0, shape[0], stride)
        # Ranks take their shares in the order of their nodes, so each node has one run of rows to pass to the others.
        edges = [min(len(starts) * place // self.size * stride, shape[0]) for place in range(self.size + 1)]
        place = self._memory.place
        self._agree_to_go_on(self._fill(matrix, range(edges[place], edges[place + 1], stride), rows))
        self._memory.publish(block, [edge * row_bytes for edge in edges], self.barrier)
        matrix.flags.writeable = False
        return matrix

    def once(self, compute: Callable[[], NamedArrays]) -> NamedArrays:
        arrays: NamedArrays = {}

        def small_arrays_and_layout() -> tuple[NamedArrays, dict[str, Any], int]:
            arrays.update(World.once(self, compute))
            layout, end = {}, 0
            for name, array in arrays.items():
                if array.nbytes > _SMALL_BYTES:
                    layout[name] = slice(end, end + array.nbytes), array.dtype, array.shape
                    end += -(-array.nbytes // _ALIGNMENT) * _ALIGNMENT
            return {name: array for name, array in arrays.items() if name not in layout}, layout, end

        result, layout, total = self.on_root(small_arrays_and_layout)
        if total:
            block = self._memory.allocate(total)
            for name, (part, dtype, shape) in layout.items():
                result[name] = block.bytes[part].view(dtype).reshape(shape)
                if self.is_root:
                    result[name][...] = arrays.pop(name)
                result[name].flags.writeable = False
            self._memory.publish(block, [0, *[total] * self.size], self.barrier)
        return result

    def release(self, array: Array) -> None:
        self.barrier()
        self._memory.free(array)

    def release_all(self) -> None:
        self.barrier()
        self._memory.close()

    def write_into(self, path: Path, pieces: Sequence[tuple[int, bytes]]) -> None:
        """One collective MPI-IO write: each rank's view of the file is just its own pieces."""
        pieces = sorted((piece for piece in pieces if piece[1]), key=lambda piece: piece[0])
        payload = b"".join(piece for _, piece in pieces)
        view = MPI.BYTE.Create_hindexed([len(p) for _, p in pieces] or [1], [offset for offset, _ in pieces] or [0])
        view.Commit()
        hints = MPI.Info.Create(_ONE_NODE_HINTS if self.nodes == 1 else {})
        failures: list[str] = []
        self.barrier()
        try:
            # ROMIO takes whatever precedes a colon in a path for the name of a file system.
            with contextlib.chdir(path.parent):
                file = MPI.File.Open(self._comm, path.name, MPI.MODE_WRONLY, hints)
            status = MPI.Status()
            steps: list[Callable[[], None]] = [
                lambda: file.Set_view(0, MPI.BYTE, view),
                lambda: file.Write_all(payload, status),
                file.Sync,
                file.Close,
            ]
            for step in steps:  # a rank that fails must still take part in the collective calls that follow
                try:
                    step()
                except MPI.Exception as error:
                    failures.append(error.Get_error_string())
            if not failures and status.Get_count(MPI.BYTE) < len(payload):
                failures.append("the write was cut short")
        except MPI.Exception as error:
            failures.append(error.Get_error_string())
        finally:
            view.Free()
            hints.Free()
        if failures:
            raise OSError(0, failures[0].splitlines()[-1])

    def close(self) -> None:
        sys.stdout.flush()
        self.release_all()

    def fail(self, text: str, code: int) -> NoReturn:
        """When many ranks meet the same fault, the lowest speaks first, and its abort silences the rest."""
        if not self.is_root:
            with contextlib.suppress(ValueError):  # outside the main thread
                signal.signal(signal.SIGTERM, signal.SIG_DFL)  # Open MPI's abort is a TERM, a second later
            time.sleep(2 + math.log2(self.rank) / 2)
        sys.stderr.write(text)
        sys.stdout.flush()
        sys.stderr.flush()
        time.sleep(0.2)  # a launcher drops the output that it has not forwarded yet
        MPI.COMM_WORLD.Abort(code)  # on any other communicator, MPICH's launcher often loses the exit code
        time.sleep(5)  # MPICH's Abort can return before the launcher has acted on it
        os._exit(code)

    def _agree_to_go_on(self, willing: bool) -> None:
        flag = np.array([float(willing)])
        self.wait([self.start_reduction(flag, np.zeros(1))])
        if not flag[0]:
            raise AbandonedError
