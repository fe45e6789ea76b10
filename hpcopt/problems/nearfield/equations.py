"""The measured values, ordered for fast evaluation.

A fit's loss is a sum of terms: one a point for F1, else one a component. Each term's squared error is that of its
rows, which depend on the currents, plus a constant for its components that the source cannot radiate.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from hpcopt.arrays import Array, Complexes, Floats, Integers
from hpcopt.problems.nearfield.phases import phasor
from hpcopt.problems.nearfield.samples import Samples

# A slab's fields for a population stay in the CPU's cache between the GEMM and the loss.
_SLAB_ROWS = 1024


@dataclass(frozen=True)
class Slab:
    """Consecutive terms that have the same number of rows."""

    terms: slice
    rows: slice


@dataclass(frozen=True)
class Equations:
    point: Integers  # of each row
    component: Integers
    term: Integers
    data: Complexes
    rest: Floats  # of each term
    slabs: list[Slab]
    phaseless: Array  # of each row
    group: Integers  # of each row: which phase reference it has

    @cached_property
    def any_phaseless(self) -> bool:
        return bool(self.phaseless.any())

    def errors(self, fields: Complexes) -> Complexes:
        """Of `fields` (..., rows). A measured amplitude is given the field's phase, which makes its error least."""
        if self.any_phaseless:
            return np.asarray(fields - self.data * np.where(self.phaseless, phasor(fields), 1))
        return np.asarray(fields - self.data)

    def turned(self, turns: Complexes) -> "Equations":
        """With each group's data multiplied by its factor."""
        return replace(self, data=self.data * turns[self.group])

    def tamed(self) -> "Equations":
        """With amplitudes far above most others cut down, as wild ones should be and a narrow beam should not."""
        amplitudes = np.abs(self.data)
        return self._clipped(3 * float(np.percentile(amplitudes[amplitudes > 0], 85, method="lower")))

    def first_guesses(self) -> list["Equations"]:
        """For a robust fit: tamed, and if that differs, with only those cut down that a gap parts from the rest."""
        amplitudes, tamed = np.sort(np.abs(self.data[self.data != 0])), self.tamed()
        top = amplitudes[len(amplitudes) // 2 :]
        gentle = self._clipped(float(top[np.argmax(np.append(top[1:] > 3 * top[:-1], True))]))
        return [gentle, tamed] if np.abs(gentle.data).max() > np.abs(tamed.data).max() else [gentle]

    def _clipped(self, limit: float) -> "Equations":
        return replace(self, data=self.data * (limit / np.maximum(np.abs(self.data), limit)))

    def by_group(self, rows: slice) -> Complexes:
        """Those rows of the data, in a column for each group."""
        return np.asarray(self.data[rows, None] * (self.group[rows, None] == np.arange(self.group.max() + 1)))

    def squared_errors(self, error: Complexes) -> Floats:
        """Of each term, from the error of each row."""
        return np.bincount(self.term, error.real**2 + error.imag**2, len(self.rest)) + self.rest


def arrange(
    field: Complexes, radiated: tuple[bool, bool, bool], by_point: bool, samples: Samples | None = None
) -> Equations:
    """Order `field` (n, 3), in which NaN marks what was not measured. `samples` tells which phases it has."""
    point, component = np.nonzero(~np.isnan(field))
    values, live = field[point, component], np.array(radiated)[component]
    term = np.unique(point, return_inverse=True)[1] if by_point else np.arange(len(point))
    row_counts = np.bincount(term, live).astype(np.int64)
    by_count = np.argsort(row_counts, kind="stable")
    term, row_counts = np.argsort(by_count)[term], row_counts[by_count]
    rest = np.bincount(term, np.where(live, 0, np.abs(values) ** 2)).astype(np.float64)
    rows = np.flatnonzero(live)[np.argsort(term[live], kind="stable")]

    first_row = np.concatenate([[0], np.cumsum(row_counts)]).tolist()
    slabs = []
    for count in range(4):
        start, stop = np.searchsorted(row_counts, [count, count + 1]).tolist()
        pieces = max(-(-(stop - start) * count // _SLAB_ROWS), 1)
        edges = [start + (stop - start) * piece // pieces for piece in range(pieces + 1)]
        slabs += [Slab(slice(a, b), slice(first_row[a], first_row[b])) for a, b in pairwise(edges) if b > a]
    group: Integers
    phaseless, group = np.zeros(len(rows), dtype=bool), np.zeros(len(rows), dtype=np.int64)
    if samples:
        phaseless, group = (of_file[samples.file[point[rows]]] for of_file in (samples.phaseless, samples.group))
    return Equations(point[rows], component[rows], term[rows], values[rows], rest, slabs, phaseless, group)
