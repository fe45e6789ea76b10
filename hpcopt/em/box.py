"""Tangential currents on the six faces of a box, which can stand for anything inside it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.aperture import Aperture
from hpcopt.em.source import Source


@dataclass(frozen=True)
class Box(Source):
    """Unknowns run over the faces -x, +x, -y, +y, -z and +z, each ordered as an aperture in its own axes."""

    wavelength: float
    size: tuple[float, float, float]
    center: tuple[float, float, float]
    patches: tuple[int, int, int]
    kinds: str = "mj"
    pointlike: bool = False

    @cached_property
    def faces(self) -> list[tuple[Aperture, list[int]]]:
        """Each face, and the box's axes that are its x, y and z. They are in cyclic order, which keeps handedness."""
        faces = []
        for normal in range(3):
            a, b = (normal + 1) % 3, (normal + 2) % 3
            for side in (-0.5, 0.5):
                center = self.center[a], self.center[b], self.center[normal] + side * self.size[normal]
                size, patches = (self.size[a], self.size[b]), (self.patches[a], self.patches[b])
                face = Aperture(self.wavelength, size, center, patches, "xy", self.kinds, self.pointlike)
                faces.append((face, [a, b, normal]))
        return faces

    @property
    def unknowns(self) -> int:
        return sum(face.unknowns for face, _ in self.faces)

    @property
    def extent(self) -> Floats:
        return np.array(self.size)

    def operator(self, points: Floats, extra_nodes: int = 0, magnetic: bool = False) -> Complexes:
        operator = np.empty((len(points), 3, self.unknowns), dtype=np.complex128)
        for face, axes, part in self._parts():
            operator[:, axes, part] = face.operator(points[:, axes], extra_nodes, magnetic)
        return operator

    def radiation(self, currents: Complexes, directions: Floats) -> Complexes:
        vectors = np.zeros((2, len(directions), 3), dtype=np.complex128)
        for face, axes, part in self._parts():
            vectors[:, :, axes] += face.radiation(currents[part], directions[:, axes])
        return vectors

    def cells(self, currents: Complexes) -> tuple[Floats, Complexes]:
        places, vectors = [], []
        for face, axes, part in self._parts():
            centers, values = face.cells(currents[part])
            places.append(centers[:, np.argsort(axes)])
            vectors.append(values[:, :, np.argsort(axes)])
        return np.concatenate(places), np.concatenate(vectors, axis=1)

    def _parts(self) -> list[tuple[Aperture, list[int], slice]]:
        ends = np.cumsum([face.unknowns for face, _ in self.faces]).tolist()
        return [
            (face, axes, slice(end - face.unknowns, end)) for (face, axes), end in zip(self.faces, ends, strict=True)
        ]
