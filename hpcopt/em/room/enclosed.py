"""A source as it is seen inside a room."""

import math
from dataclasses import dataclass

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.aperture import Aperture
from hpcopt.em.box import Box
from hpcopt.em.dipoles import Dipoles, dipole_fields, dual, select_kinds
from hpcopt.em.room.ewald import grid_points
from hpcopt.em.room.walls import Room
from hpcopt.em.source import Source


@dataclass(frozen=True)
class Enclosed:
    """The source's own field, which is integrated with care, and its echoes, which are smooth across a patch."""

    source: Source
    room: Room

    @property
    def unknowns(self) -> int:
        return self.source.unknowns

    @property
    def positions(self) -> int:
        """The places at which the echoes are worked out."""
        if isinstance(self.source, Dipoles):
            return len(self.source.positions)
        return sum(
            math.prod(face.patches) * _rule(face, 0).shape[1] * _rule(face, 1).shape[1] for face, _ in self._faces
        )

    @property
    def _faces(self) -> list[tuple[Aperture, list[int]]]:
        assert isinstance(self.source, Aperture | Box)
        return self.source.faces if isinstance(self.source, Box) else [(self.source, [0, 1, 2])]

    def operator(self, points: Floats, extra_nodes: int = 0, magnetic: bool = False) -> Complexes:
        source = self.source
        if isinstance(source, Dipoles):
            each = [self.room.fields(points, list(position[:, None]), magnetic) for position in source.positions]
            return select_kinds(np.concatenate(each, axis=2), source.kinds)
        parts = [self._of_face(face, axes, points, magnetic) for face, axes in self._faces]
        return np.concatenate(parts, axis=2) + source.operator(points, extra_nodes, magnetic)

    def _of_face(self, face: Aperture, axes: list[int], points: Floats, magnetic: bool) -> Complexes:
        rules = _rule(face, 0), _rule(face, 1)
        lines = [(face.centers(a)[:, None] + face.step(a) * rules[a][0]).ravel() for a in (0, 1)]
        grid = [[*lines, np.array(face.center[2:])][place] for place in np.argsort(axes)]
        # An aperture in the floor already includes its image there.
        twin = self.room.reflection * (self.source.front_only and not face.center[2] and self.room.summed_order != 0)
        fields = echoes(self.room, points, grid, magnetic, 1 / (1 + twin))
        fields = fields.reshape(len(points), 3, *map(len, grid), 2, 3).transpose(0, 1, 5, 6, *(2 + a for a in axes))
        sheets = np.stack([fields[:, :, "mj".index(s[0]), axes["xy".index(s[1])]] for s in face.sheets], axis=2)
        sheets = sheets.reshape(
            len(points), 3, -1, face.patches[0], rules[0].shape[1], face.patches[1], rules[1].shape[1]
        )
        weights = np.outer(rules[0][1], rules[1][1]) * face.step(0) * face.step(1)
        return np.asarray(np.einsum("pcsiajb,ab->pcsij", sheets, weights).reshape(len(points), 3, -1))


@dataclass(frozen=True)
class EchoTable:
    """The echoes of dipoles at Chebyshev nodes across a region. Those of any other place in it are interpolated."""

    region: Dipoles
    room: Room

    @property
    def counts(self) -> list[int]:
        """Of nodes along each axis, for about 1e-5. Echoes vary no faster than a plane wave, unless a wall is near."""
        phases = self.region.wavenumber * self.region.extent / 2
        return [math.ceil(phase + 2.5 * phase ** (1 / 3)) + 4 if phase else 1 for phase in phases]

    @property
    def unknowns(self) -> int:
        return math.prod(self.counts) * 3 * len(self.region.kinds)

    def operator(self, points: Floats, extra_nodes: int = 0, magnetic: bool = False) -> Complexes:
        """Unknowns run over the kinds, then x, y and z of the moment, then the nodes (fastest)."""
        center, extent = self.region.center, self.region.extent
        grid = [center[a] + extent[a] / 2 * np.polynomial.chebyshev.chebpts1(n) for a, n in enumerate(self.counts)]
        fields = select_kinds(echoes(self.room, points, grid, magnetic), self.region.kinds)
        return fields.reshape(len(points), 3, math.prod(self.counts), -1).swapaxes(2, 3).reshape(len(points), 3, -1)

    def interpolate(self, table: Complexes, positions: Floats) -> Complexes:
        """Rows of an operator on dipoles at `positions`, from the same rows of this one."""
        chebyshev, extent, weights = np.polynomial.chebyshev, self.region.extent, []
        for axis, count in enumerate(self.counts):
            place = (positions[:, axis] - self.region.center[axis]) / (extent[axis] / 2 or 1)
            at_nodes = chebyshev.chebvander(chebyshev.chebpts1(count), count - 1) * np.where(np.arange(count), 2, 1)
            weights.append(chebyshev.chebvander(place, count - 1) @ at_nodes.T / count)
        nodes = np.einsum("di,dj,dl->dijl", *weights).reshape(len(positions), -1).astype(np.complex128)
        values = nodes @ table.reshape(-1, nodes.shape[1]).T
        return np.asarray(values.reshape(len(positions), len(table), -1).swapaxes(0, 1).reshape(len(table), -1))


def echoes(room: Room, points: Floats, grid: list[Floats], magnetic: bool, share: float = 1.0) -> Complexes:
    """What the room adds to the field that dipoles on that grid would make in free space."""
    free = dipole_fields(np.ascontiguousarray(points), grid_points(grid), room.wavelength)
    return np.asarray(share * room.fields(points, grid, magnetic) - (dual(free) if magnetic else free))


def _rule(face: Aperture, axis: int) -> Floats:
    return face.rule(axis, extra_nodes=-1)
