"""Where the matrices come from: the interface, and files."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from hpcopt.arrays import Complexes, NamedArrays
from hpcopt.errors import InputError
from hpcopt.formats.matrices import read_matrix
from hpcopt.formats.matrices.matrix import Matrix
from hpcopt.problems.base import Analysis, Team
from hpcopt.problems.minimax.settings import MinimaxSettings

MOST_FEEDS = 400
_RANGE = 1e100
_ROW_RANGE = 1e30


@dataclass(frozen=True)
class Columns:
    """What says where each feed and each point is, for the tables."""

    feeds: NamedArrays = field(default_factory=dict)
    points: list[NamedArrays] = field(default_factory=lambda: [{}, {}])  # of each region


class Fields(ABC):
    """The field of each feed at the points of the coverage, and perhaps at those of the side lobes."""

    feeds: int
    points: list[int]  # of each region
    digest: str
    warnings: list[str]
    work_bytes = 0  # that making the matrices takes

    @abstractmethod
    def describe(self) -> dict[str, str]: ...

    @abstractmethod
    def matrices(self, team: Team) -> list[Complexes]:
        """One a region, for excitations x whose power is ‖x‖²."""

    def amplitudes(self, x: Complexes) -> Complexes:
        """What the feeds are given."""
        return x

    def excitation(self, amplitudes: Complexes) -> Complexes:
        """The inverse of `amplitudes`."""
        return amplitudes

    def columns(self) -> Columns:
        return Columns()

    def check(self, amplitudes: Complexes) -> Analysis:
        """What else can be said of them, independently of the matrices."""
        return Analysis(np.empty(0), {})


class FileFields(Fields):
    def __init__(self, settings: MinimaxSettings) -> None:
        assert settings.matrix
        self._files = [read_matrix(settings.matrix, settings.variable)]
        if settings.sidelobe_matrix or settings.sidelobe_variable:
            path = settings.sidelobe_matrix or settings.matrix
            self._files.append(read_matrix(path, settings.sidelobe_variable, "sidelobe_variable"))
        self.feeds, self.points = self._files[0].values.shape[1], [len(file.values) for file in self._files]
        self.warnings = [warning for file in self._files for warning in file.warnings]
        self._check(*self._files)
        self.digest = repr([self.points, *(file.digest for file in self._files)])

    def _check(self, coverage: Matrix, sidelobes: Matrix | None = None) -> None:
        if self.feeds > MOST_FEEDS:
            raise InputError(
                f"{coverage.path}: the matrix has {self.feeds:,} columns, and the limit is {MOST_FEEDS} feeds."
                + " Its rows must be the points: is it transposed?" * (self.points[0] < self.feeds)
            )
        if sidelobes and sidelobes.values.shape[1] != self.feeds:
            raise InputError(
                f"{sidelobes.path}: the matrix has {sidelobes.values.shape[1]:,} columns, and that of the coverage has "
                f"{self.feeds:,}. Both need one for each feed."
            )
        if sidelobes and not sidelobes.values.any():
            raise InputError(f"{sidelobes.path}: every entry is zero, so there are no side lobes to hold down.")
        coverage.refuse(
            ~coverage.values.any(axis=1), "the row is all zero, so no excitation can light that point. Remove it."
        )
        peaks = [np.maximum(np.abs(file.values.real), np.abs(file.values.imag)).max(axis=1) for file in self._files]
        highest = max(peak.max() for peak in peaks)
        for file, peak in zip(self._files, peaks, strict=True):
            outside = (peak > _RANGE) | ((peak > 0) & (peak < 1 / _RANGE) & (highest < 1))
            file.refuse(outside, f"its largest entry is outside {1 / _RANGE:g} to {_RANGE:g}. Scale the matrix.")
        coverage.refuse(
            peaks[0] < highest / _ROW_RANGE,
            f"the row is under {1 / _ROW_RANGE:g} of the largest entry, and so as good as zero. Remove it.",
        )
        if (idle := np.flatnonzero(~coverage.values.any(axis=0))).size:
            more = f" So it is with {idle.size - 1:,} more." * (idle.size > 1)
            self.warnings.append(f"{coverage.path}: feed {idle[0] + 1} has no field at any point.{more}")

    def describe(self) -> dict[str, str]:
        def shape(file: Matrix) -> str:
            kind = "complex" if file.values.imag.any() else "real"
            points, feeds = (
                f"{n:,} {word}{'s' * (n > 1)}" for n, word in zip(file.values.shape, ("point", "feed"), strict=True)
            )
            return f"{points} by {feeds}, {kind}, from {f'{file.variable} in ' * bool(file.variable)}{file.path.name}"

        return dict(zip(("Matrix", "Side lobes"), map(shape, self._files), strict=False))

    def matrices(self, team: Team) -> list[Complexes]:
        return [file.values for file in self._files]
