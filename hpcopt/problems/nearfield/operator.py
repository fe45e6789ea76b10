"""The matrix from currents to samples, and its singular modes, in memory that does not grow with the samples."""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats, NamedArrays
from hpcopt.problems.base import Team

HELD_BYTES = 300_000_000  # a larger operator is computed again for each pass over it
# Every rank has its own temporaries, so these are small.
_BLOCK_BYTES = 2_500_000
_TILE = 192
_STRIP = 384
# The normal equations square the condition number, so weaker modes than this take a QR factorisation.
_WEAKEST_BY_GRAM = 1e-5


@dataclass(frozen=True)
class Modes:
    """`basis` (unknowns, modes) holds currents whose fields at the samples are orthonormal, the strongest first."""

    sigma: Floats
    basis: Complexes
    projections: Complexes  # (modes, columns of the data)


class Operator:
    """Every member of the team makes the same calls, but for `rows`."""

    def __init__(
        self, team: Team, shape: tuple[int, int], compute: Callable[[slice], Complexes], whole: Complexes | None = None
    ) -> None:
        """`whole` is the matrix, where someone else holds it already."""
        self._whole = whole
        self.shape = shape
        self._team = team
        self._stride = min(max(_BLOCK_BYTES // (16 * shape[1]), 1), 128)
        self._compute = compute
        self._held = whole

    def hold(self) -> None:
        """Keep it in memory for the passes to come, if it is small enough."""
        if self._held is None and 16 * self.shape[0] * self.shape[1] <= HELD_BYTES:
            self._held = self._team.build(self.shape, np.complex128, self._stride, self._compute)

    def release(self) -> None:
        if self._held is not None and self._held is not self._whole:
            self._team.release(self._held)
        self._held = self._whole

    def rows(self, rows: slice) -> Complexes:
        return self._compute(rows) if self._held is None else self._held[rows]

    def mapped(self, columns: int, change: Callable[[Complexes], Complexes]) -> Complexes:
        """A shared matrix of that many columns, made by changing each block of rows."""
        shape = self.shape[0], columns
        return self._team.build(shape, np.complex128, self._stride, lambda rows: change(self.rows(rows)))

    def modes(
        self, data: Callable[[slice], Complexes], cutoff: float, use: Callable[[Modes], NamedArrays]
    ) -> NamedArrays:
        """What `use` makes, on one member, of the modes above `cutoff`. `data` gives rows of columns to project."""
        if cutoff < _WEAKEST_BY_GRAM:
            return self._team.once(lambda: use(self._modes_by_qr(data, cutoff)))
        gram = self._gram(data)
        arrays = self._team.once(lambda: use(_modes_of_gram(gram, self.shape[1], data(slice(0, 1)).shape[1], cutoff)))
        self._team.release(gram)
        return arrays

    def triangle(self, data: Callable[[slice], Complexes]) -> Complexes:
        """R of the QR factorisation of [operator | data], by this member alone.

        ‖operator c - data‖ = ‖R [c, -1]‖ for every c, so least squares never needs the samples again.
        """
        triangle: Complexes = np.empty((0, self.shape[1] + data(slice(0, 1)).shape[1]), dtype=np.complex128)
        stride = max(2 * self.shape[1], 512)
        for start in range(0, self.shape[0], stride):
            rows = slice(start, start + stride)
            block = np.hstack([self.rows(rows), data(rows)])
            triangle = np.asarray(np.linalg.qr(np.vstack([triangle, block]), mode="r"))
        return triangle

    def _modes_by_qr(self, data: Callable[[slice], Complexes], cutoff: float) -> Modes:
        triangle = self.triangle(data)
        u, sigma, vh = np.linalg.svd(triangle[:, : self.shape[1]], full_matrices=False)
        kept = sigma > cutoff * sigma[0]
        return Modes(sigma[kept], vh[kept].conj().T / sigma[kept], u[:, kept].conj().T @ triangle[:, self.shape[1] :])

    def _gram(self, data: Callable[[slice], Complexes]) -> Complexes:
        """The tiles of Aᴴ [A | data], a row each, added up over chunks of samples."""
        team, (count, unknowns), gram = self._team, self.shape, None
        tiles, length = _tiles(unknowns, data(slice(0, 1)).shape[1]), max(HELD_BYTES // (16 * unknowns), 1)
        for start in range(0, count, length):
            span = slice(start, min(start + length, count))

            def shifted(rows: slice, start: int = start) -> Complexes:
                return self._compute(slice(start + rows.start, start + rows.stop))

            if self._held is not None:
                chunk = self._held[span]
            else:
                chunk = team.build((span.stop - start, unknowns), np.complex128, self._stride, shifted)
            add = functools.partial(_add_to_tile, tiles, chunk, data(span), gram)
            earlier, gram = gram, team.build((len(tiles), _TILE**2), np.complex128, 1, add)
            for spent in (earlier, chunk if self._held is None else None):
                if spent is not None:
                    team.release(spent)
        assert gram is not None
        return gram


def times(rows: Complexes, matrix: Complexes) -> Complexes:
    """rows @ matrix, in strips. BLAS keeps a packed copy of a whole width, on every rank."""
    return np.hstack([rows @ matrix[:, start : start + _STRIP] for start in range(0, matrix.shape[1], _STRIP)])


def column_norms(matrix: Complexes) -> Floats:
    """np.linalg.norm would copy the matrix, which a node's ranks share, on every one of them."""
    return np.asarray(np.sqrt(sum(np.einsum("ij,ij->j", part, part) for part in (matrix.real, matrix.imag))))


def _tiles(unknowns: int, data: int) -> list[tuple[slice, slice]]:
    """The rows and columns of those on and above the diagonal. The data's columns follow the unknowns'."""
    own, more = (
        [slice(start, min(start + _TILE, end)) for start in range(begin, end, _TILE)]
        for begin, end in ((0, unknowns), (unknowns, unknowns + data))
    )
    return [(rows, columns) for i, rows in enumerate(own) for columns in (*own[i:], *more)]


def _add_to_tile(
    tiles: list[tuple[slice, slice]], chunk: Complexes, data: Complexes, earlier: Complexes | None, which: slice
) -> Complexes:
    (rows, columns), unknowns = tiles[which.start], chunk.shape[1]
    right = (
        chunk[:, columns] if columns.start < unknowns else data[:, columns.start - unknowns : columns.stop - unknowns]
    )
    tile = np.zeros((_TILE, _TILE), np.complex128) if earlier is None else earlier[which].reshape(_TILE, _TILE).copy()
    for start in range(0, len(chunk), _TILE):
        left = chunk[start : start + _TILE, rows].conj().T
        tile[: len(left), : right.shape[1]] += left @ right[start : start + _TILE]
    return tile.reshape(1, -1)


def _modes_of_gram(packed: Complexes, unknowns: int, data: int, cutoff: float) -> Modes:
    from scipy.linalg import eigh

    gram, sides = np.zeros((unknowns, unknowns), np.complex128), np.zeros((unknowns, data), np.complex128)
    for (rows, columns), tile in zip(_tiles(unknowns, data), packed.reshape(-1, _TILE, _TILE), strict=True):
        own = columns.start < unknowns
        place = gram[rows, columns] if own else sides[rows, columns.start - unknowns : columns.stop - unknowns]
        place[...] = tile[: place.shape[0], : place.shape[1]]
    live = np.flatnonzero(gram.diagonal().real > 0)  # currents that no sample sees cost nothing
    if not len(live):
        return Modes(np.zeros(0), np.zeros((unknowns, 0), complex), sides[:0])
    if len(live) < unknowns:
        gram = gram[np.ix_(live, live)]
    # Transposed, it is in LAPACK's order and is not copied. Its vectors are then the conjugates.
    values, vectors = eigh(gram.T, lower=True, overwrite_a=True, check_finite=False, driver="evr")
    del gram, place
    count = int(np.count_nonzero(values > cutoff**2 * values[-1]))
    sigma = np.sqrt(values[::-1][:count])
    vectors = vectors[:, len(live) - count :]
    vectors /= sigma[::-1]
    projections = (vectors.T @ sides[live])[::-1]
    basis = np.zeros((unknowns, count), dtype=np.complex128)
    basis[live] = vectors[:, ::-1]
    return Modes(sigma, np.conjugate(basis, out=basis), projections)
