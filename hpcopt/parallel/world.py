"""The processes of a run. This class is a world of one; `MpiWorld` gives the same calls to many.

A method is collective unless it says otherwise: every rank calls it, in the same order.
"""

import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NoReturn, Protocol, TypeVar

import numpy as np
from numpy.typing import DTypeLike

from hpcopt.arrays import Array, Floats, NamedArrays
from hpcopt.errors import InputError

T = TypeVar("T")


class AbandonedError(Exception):
    """A long set-up was given up, on every rank, because the run was told to stop."""


class Pending(Protocol):
    """Communication that has been started. Its buffers must be left alone until it is done."""

    def done(self) -> bool: ...


class _Done:
    def done(self) -> bool:
        return True


class World:
    rank = 0
    size = 1
    nodes = 1
    node_size = 1  # ranks on this node
    communicator: Any = None  # for libraries that speak MPI themselves

    def __init__(self, description: str = "1 process") -> None:
        self.description = description
        self.give_up: Callable[[], bool] = lambda: False  # asked between the blocks of a set-up
        self.agreed_error: InputError | None = None  # the last that `on_root` raised, and so every rank
        self.bytes_sent = 0  # by `send` and `start_reduction`

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def barrier(self) -> None:
        """Wait for all ranks."""

    def broadcast(self, value: T) -> T:
        """The root's value. It is pickled, so this is for set-up and bookkeeping, not for the search."""
        return value

    def gather(self, value: T) -> list[T]:
        """Every rank's value on the root, and an empty list elsewhere."""
        return [value]

    def on_root(self, work: Callable[[], T]) -> T:
        """The result of `work`, which only the root runs. Its InputError is raised on every rank."""
        outcome: Any = None
        if self.is_root:
            try:
                outcome = work()
            except InputError as error:
                outcome = error
        outcome = self.broadcast(outcome)
        if isinstance(outcome, InputError):
            self.agreed_error = outcome
            raise outcome
        result: T = outcome
        return result

    def refuse(self, message: str, kind: type[InputError] = InputError) -> NoReturn:
        """Raise an InputError that every rank has come to by itself."""
        self.agreed_error = kind(message)
        raise self.agreed_error

    def first_complaint(self, complaint: str) -> str:
        """On every rank, the lowest rank's text that is not empty."""
        return self.broadcast(next(filter(None, self.gather(complaint)), ""))

    def one_first(self, work: Callable[[], None]) -> None:
        """Run `work` on one rank, then on one a node, then on the rest: for work that fills a cache."""
        work()

    def start_reduction(self, lowest: Floats, summed: Floats) -> Pending:
        """Begin to replace, in place, `lowest` by its minimum over the ranks and `summed` by its sum."""
        return _Done()

    def send(self, buffer: Floats, rank: int, tag: int) -> Pending:
        """Begin to send to another rank. Not collective."""
        raise ValueError(f"there is no rank {rank}")

    def receive(self, buffer: Floats, rank: int, tag: int) -> Pending:
        """Begin to receive from another rank. Not collective."""
        raise ValueError(f"there is no rank {rank}")

    def wait(self, pending: Sequence[Pending]) -> None:
        """Until all are done, without keeping a core from ranks that have work. Not collective."""

    def build(self, shape: tuple[int, int], dtype: DTypeLike, stride: int, rows: Callable[[slice], Array]) -> Array:
        """A read-only matrix, held once a node, whose blocks of `stride` rows are dealt to the ranks to compute."""
        matrix = np.empty(shape, dtype)
        if not self._fill(matrix, range(0, shape[0], stride), rows):
            raise AbandonedError
        matrix.flags.writeable = False
        return matrix

    def once(self, compute: Callable[[], NamedArrays]) -> NamedArrays:
        """Read-only arrays, held once a node, that only the root computes."""
        return {name: np.asarray(array, order="C") for name, array in compute().items()}

    def release(self, array: Array) -> None:
        """Free a matrix that `build` made."""

    def release_all(self) -> None:
        """Free all that `build` and `once` made. None of it may be touched again."""

    def write_into(self, path: Path, pieces: Sequence[tuple[int, bytes]]) -> None:
        """Write each piece at its offset in a file that exists. OSError is raised only on the ranks that meet it."""
        with path.open("r+b") as file:
            for offset, piece in pieces:
                file.seek(offset)
                file.write(piece)

    def close(self) -> None:
        """Leave together. Shared arrays must not be touched again."""

    def fail(self, text: str, code: int) -> NoReturn:
        """Print `text` as an error, and end every rank. Not collective."""
        sys.stderr.write(text)
        raise SystemExit(code)

    def _fill(self, matrix: Array, starts: range, rows: Callable[[slice], Array]) -> bool:
        for start in starts:
            if self.give_up():
                return False
            block = slice(start, min(start + starts.step, len(matrix)))
            matrix[block] = rows(block)
        return True
