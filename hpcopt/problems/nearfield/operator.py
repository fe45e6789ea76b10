"""The matrix from currents to samples, and its singular modes, in memory that does not grow with the samples."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats, NamedArrays
from hpcopt.problems.base import Team

HELD_BYTES = 500_000_000  # a larger operator is computed again for each pass over it
ROWS_AT_ONCE = 128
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

    def __init__(self, team: Team, shape: tuple[int, int], compute: Callable[[slice], Complexes]) -> None:
        self.shape = shape
        self._team = team
        self._compute = compute
        self._held: Complexes | None = None

    def hold(self) -> None:
        """Keep it in memory for the passes to come, if it is small enough."""
        if self._held is None and 16 * self.shape[0] * self.shape[1] <= HELD_BYTES:
            self._held = self._team.build(self.shape, np.complex128, ROWS_AT_ONCE // 2, self._compute)

    def release(self) -> None:
        if self._held is not None:
            self._team.release(self._held)
        self._held = None

    def rows(self, rows: slice) -> Complexes:
        return self._compute(rows) if self._held is None else self._held[rows]

    def mapped(self, columns: int, change: Callable[[Complexes], Complexes]) -> Complexes:
        """A shared matrix of that many columns, made by changing each block of rows."""
        shape = self.shape[0], columns
        return self._team.build(shape, np.complex128, ROWS_AT_ONCE, lambda rows: change(self.rows(rows)))

    def modes(
        self, data: Callable[[slice], Complexes], cutoff: float, use: Callable[[Modes], NamedArrays]
    ) -> NamedArrays:
        """What `use` makes, on one member, of the modes above `cutoff`. `data` gives rows of columns to project."""
        if cutoff < _WEAKEST_BY_GRAM:
            return self._team.once(lambda: use(self._modes_by_qr(data, cutoff)))
        gram = self._gram(data)
        arrays = self._team.once(lambda: use(_modes_of_gram(gram, self.shape[1], cutoff)))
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
        """The upper triangle of Aᴴ [A | data], added up over chunks of rows. Each member takes some of its rows."""
        team, (count, unknowns), gram = self._team, self.shape, None
        shape, length = (unknowns, unknowns + data(slice(0, 1)).shape[1]), max(HELD_BYTES // (16 * unknowns), 1)
        for start in range(0, count, length):
            span = slice(start, min(start + length, count))

            def shifted(rows: slice, start: int = start) -> Complexes:
                return self._compute(slice(start + rows.start, start + rows.stop))

            chunk = self._held
            if chunk is None:
                chunk = team.build((span.stop - start, unknowns), np.complex128, ROWS_AT_ONCE // 2, shifted)
            earlier, gram = gram, team.build(shape, np.complex128, ROWS_AT_ONCE, _gram_rows(chunk, data(span), gram))
            for spent in (earlier, None if chunk is self._held else chunk):
                if spent is not None:
                    team.release(spent)
        assert gram is not None
        return gram


def _gram_rows(chunk: Complexes, data: Complexes, earlier: Complexes | None) -> Callable[[slice], Complexes]:
    def rows(part: slice) -> Complexes:
        unknowns = chunk.shape[1]
        block = np.zeros((part.stop - part.start, unknowns + data.shape[1]), dtype=np.complex128)
        for start in range(0, len(chunk), 16 * ROWS_AT_ONCE):
            span = slice(start, start + 16 * ROWS_AT_ONCE)
            left = chunk[span, part].conj().T
            block[:, part.start : unknowns] += left @ chunk[span, part.start :]
            block[:, unknowns:] += left @ data[span]
        if earlier is not None:
            block += earlier[part]
        return block

    return rows


def _modes_of_gram(gram: Complexes, unknowns: int, cutoff: float) -> Modes:
    from scipy.linalg import eigh

    diagonal = gram.diagonal().real
    live = np.flatnonzero(diagonal > 0)  # currents that no sample sees cost nothing
    if not len(live):
        return Modes(np.zeros(0), np.zeros((unknowns, 0), complex), np.zeros((0, gram.shape[1] - unknowns), complex))
    # Transposed, it is in LAPACK's order and is not copied. Its vectors are then the conjugates.
    values, vectors = eigh(gram[np.ix_(live, live)].T, lower=True, overwrite_a=True, check_finite=False, driver="evr")
    count = int(np.count_nonzero(values > cutoff**2 * values[-1]))
    sigma = np.sqrt(values[::-1][:count])
    vectors = vectors[:, ::-1][:, :count]
    vectors /= sigma
    projections = np.asfortranarray(vectors).T @ gram[live, unknowns:]
    basis = np.zeros((unknowns, count), dtype=np.complex128)
    basis[live] = vectors
    return Modes(sigma, np.conjugate(basis, out=basis), projections)
