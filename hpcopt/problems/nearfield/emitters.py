"""The `nearfield` problem with a few free dipoles, for finding what emits."""

import math
from dataclasses import replace

import numpy as np

from hpcopt.arrays import Complexes, Floats, Integers, NamedArrays
from hpcopt.em.box import Box
from hpcopt.em.dipoles import Dipoles
from hpcopt.em.room.enclosed import EchoTable
from hpcopt.em.room.images import image_count
from hpcopt.em.source import Source
from hpcopt.errors import InputError
from hpcopt.formats.quantities import metres_per
from hpcopt.problems.base import Demand, Metrics, Team
from hpcopt.problems.nearfield.coordinates import amplitudes_and_phases
from hpcopt.problems.nearfield.fit import Fit
from hpcopt.problems.nearfield.linearised import Linearised
from hpcopt.problems.nearfield.losses import Loss
from hpcopt.problems.nearfield.mesh import sides_in_wavelengths
from hpcopt.problems.nearfield.outliers import usual_scale
from hpcopt.problems.nearfield.phases import align, phasor
from hpcopt.problems.nearfield.receivers import operator_rows
from hpcopt.problems.nearfield.room import room_bytes
from hpcopt.problems.nearfield.settings import NearFieldSettings
from hpcopt.space import Proposer, Space

_MOMENT_HEADROOM = 10.0
_STEP = 1e-6  # for derivatives by position, as a share of a wavelength or of the nearest sample's distance
_RIDGE = 1e-6
_PROJECTIONS = 12
_MOST_NODES = 6000


class Emitters(Fit):
    """The variables are all positions, then the real and imaginary parts of all moments, then any phases of files.

    Positions run from -1 to 1 across the region, and moments in units of the most that one may have.
    """

    hopping = {"population": 32}
    block_size = 8
    source: Dipoles

    def __init__(self, settings: NearFieldSettings) -> None:
        super().__init__(settings)
        self._count = settings.source.count
        self._moments = slice(3 * self._count, 3 * self._count + 2 * self.source.unknowns)
        self._variables = self._moments.stop + int(self.equations.group.max())
        self.hops = 8 * (1 + self._count)
        self._step = _STEP * min(self.source.wavelength, float(self.source.distance(self.inputs.points).min()))
        self._table: EchoTable | None = None
        self.keeps_operator = self._tabulated()

    def _tabulated(self) -> bool:
        """Whether echoes are interpolated from a table. A few images are quicker to add up."""
        if not (room := self.inputs.room):
            return False
        nodes = math.prod(EchoTable(self.source, room).counts)
        if room.summed_order is not None and image_count(room.summed_order) < min(nodes, _MOST_NODES) / 2:
            return False
        if nodes > _MOST_NODES:
            raise InputError(
                f"problem.source.size: in a room, this region takes a table of {nodes:,} places, and the limit is "
                f'{_MOST_NODES:,}: a cube of about 2.5 wavelengths. Make it smaller, or use shape = "box".'
            )
        return True

    def demand(self) -> Demand:
        jacobian = 3 * 16 * len(self.equations.data) * self._variables
        room = self.inputs.room
        table = (
            16 * len(self.equations.data) * EchoTable(self.source, room).unknowns if room and self.keeps_operator else 0
        )
        return Demand(self._variables, table, self.output_bytes(), jacobian + room_bytes(room))

    def describe(self) -> dict[str, str]:
        source = self.settings.source
        kind = {"m": "magnetic", "j": "electric", "mj": "electric and magnetic"}[source.kinds]
        return super().describe() | {
            "Source": f"{self._count} free {kind} dipole{'s' * (self._count > 1)} within "
            f"{sides_in_wavelengths(source, self.source.wavelength)} wavelengths: {self._variables} real parameters",
            "Fit": self.settings.fit,
        }

    def prepare(self, team: Team, stored: NamedArrays | None) -> None:
        self._tamed = self.equations.tamed() if self.robust else self.equations
        if self.echoes and self.fits_q:
            self.echoes.find_q(team, self._surface(), self.robust, stored or self.kept)
        if self.echoes and self.keeps_operator:
            self._table = EchoTable(self.source, self.echoes.room)
            self.kept = self.echoes.keep(team, self._table, self.kept)
        self.stored = stored or team.once(self._scales) | (self.echoes.fitted if self.echoes else {})
        self._largest = float(self.stored["max_moment"])
        self.loss = Loss(self.equations, self.settings.fit, float(self.stored["scale"]))
        upper = np.ones(self._variables)
        upper[: self._moments.start] = np.tile(self.source.extent > 0, self._count)
        self.space = Space(-upper, upper, periodic=np.arange(self._variables) >= self._moments.stop)

    def _surface(self) -> Box:
        """Dipoles around the region, which stand in for the free ones while the room's Q is fitted."""
        wavelength = self.source.wavelength
        a, b, c = np.maximum(self.source.extent, 0.01 * wavelength).tolist()
        i, j, k = (max(math.ceil(3 * side / wavelength), 2) for side in (a, b, c))
        return Box(wavelength, (a, b, c), self.source.center, (i, j, k), pointlike=True)

    def _scales(self) -> NamedArrays:
        """The bound on a moment is well above that of one dipole at the centre, as strong as all of the data."""
        rows = self._rows(np.array([self.source.center]))
        if not (strength := np.linalg.norm(rows) / np.sqrt(rows.shape[1])):
            strength = np.linalg.norm(self._rows(self.source.corners()[:1])) / np.sqrt(rows.shape[1])
        scale = self.settings.scale or usual_scale(self._tamed, self._tamed.data)
        largest = _MOMENT_HEADROOM * np.linalg.norm(self._tamed.data) / (strength or 1)
        return {"max_moment": np.array(largest), "scale": np.array(scale), "layout": self._layout()}

    def _layout(self) -> Floats:
        kinds = [kind in self.source.kinds for kind in "mj"]
        return np.array([self._count, self._variables, *kinds, *self.source.size, *self.source.center])

    def _rows(self, positions: Floats) -> Complexes:
        source, equations = replace(self.source, positions=positions), self.equations
        if self._table is None:
            return operator_rows(self.surrounded(source), self.inputs, equations.point, equations.component)
        free = operator_rows(source, self.inputs, equations.point, equations.component)
        return free + self._table.interpolate(self.kept["matrix"], positions)

    def _positions(self, x: Floats) -> Floats:
        return np.asarray(self.source.center + x[: self._moments.start].reshape(-1, 3) * self.source.extent / 2)

    def _currents(self, x: Floats) -> Complexes:
        return np.ascontiguousarray(x[self._moments]).view(np.complex128) * self._largest

    def _turns(self, x: Floats) -> Complexes:
        return np.asarray(np.exp(1j * np.pi * np.concatenate([[0], x[self._moments.stop :]])))

    def _fields(self, x: Floats) -> Complexes:
        """Of each row, in the phase reference of its file."""
        return self._rows(self._positions(x)) @ self._currents(x) / self._turns(x)[self.equations.group]

    def _jacobian(self, x: Floats) -> tuple[Complexes, Complexes]:
        """The fields, and their derivatives by the variables: shape (rows, d)."""
        positions, currents, group = self._positions(x), self._currents(x), self.equations.group
        axes = np.flatnonzero(self.source.extent).tolist()
        shifted = positions + self._step * np.vstack([np.zeros(3), np.eye(3)[axes]])[:, None]
        rows, *moved = np.split(self._rows(shifted.reshape(-1, 3)), len(shifted), axis=1)
        fields, jacobian = rows @ currents, np.zeros((len(rows), self._variables), dtype=np.complex128)
        for axis, other in zip(axes, moved, strict=True):
            change = (other - rows).reshape(len(rows), self._count, -1)
            slopes = np.einsum("rdm,dm->rd", change, currents.reshape(self._count, -1))
            jacobian[:, axis : self._moments.start : 3] = slopes * (self.source.extent[axis] / 2 / self._step)
        jacobian[:, self._moments][:, ::2] = self._largest * rows
        jacobian[:, self._moments][:, 1::2] = 1j * self._largest * rows
        if group.any():
            jacobian[:, self._moments.stop :] = -1j * np.pi * fields[:, None] * (group[:, None] == np.unique(group)[1:])
            back = self._turns(x)[group].conj()
            return fields * back, jacobian * back[:, None]
        return fields, jacobian

    def evaluate(self, x: Floats) -> Metrics:
        return self.finish(self._sums(x))

    def evaluate_block(self, x: Floats, block: int, blocks: int) -> Floats:
        share, part = (
            np.zeros((len(x), self.block_width)),
            slice(block * self.block_size, (block + 1) * self.block_size),
        )
        share[part] = self._sums(x[part])
        return share

    def _sums(self, x: Floats) -> Floats:
        return np.array([self.loss.sums(self.equations.errors(self._fields(design))) for design in x])

    def descent(self, x: Floats, column: int) -> tuple[Floats, Floats]:
        fields, jacobian = self._jacobian(x)
        errors = self.equations.errors(fields)
        return self.loss.sums(errors), 2 * ((errors * self.loss.weights(errors, column)).conj() @ jacobian).real

    def linearised(self, x: Floats, column: int) -> Linearised:
        fields, jacobian = self._jacobian(x)

        def slopes(rows: Integers, along: Complexes) -> Floats:
            return np.ascontiguousarray((jacobian[rows] * along.conj()[:, None]).real)

        return Linearised(self.equations, fields, self.loss.weights(self.equations.errors(fields), column), slopes)

    def proposer(self) -> Proposer:
        def propose(rng: np.random.Generator, count: int, around: Floats | None) -> Floats:
            """Random places, or the same but for one dipole's, each with the moments that suit it."""
            x = self.space.sample(rng, count)
            if around is not None:
                kept = np.flatnonzero(np.arange(self._moments.start) // 3 != rng.integers(self._count))
                x[:, kept] = around[kept]
            for design in x:
                design[self._moments.start :] = self._fitted(design)
            return x

        return propose

    def _fitted(self, x: Floats) -> Floats:
        """The moments and phases that fit best at those positions. Missing phases start as those of its own moments."""
        equations, rows = self._tamed, self._rows(self._positions(x)) * self._largest
        gram = rows.conj().T @ rows
        factor = np.linalg.cholesky(gram + (_RIDGE * np.trace(gram).real / len(gram) + 1e-300) * np.eye(len(gram)))
        inverse = np.linalg.inv(factor)
        adjoint = inverse @ rows.conj().T  # of the orthonormal fields
        turns = align(adjoint @ equations.by_group(slice(None)))[0]
        equations, moments = equations.turned(turns), self._currents(x) / self._largest
        for _ in range(_PROJECTIONS if equations.any_phaseless else 1):
            phases = np.where(equations.phaseless, phasor(rows @ moments), 1)
            moments = inverse.conj().T @ (adjoint @ (equations.data * phases))
        return np.concatenate([moments.view(np.float64), np.angle(turns[1:]) / np.pi])

    def adopt(self, x: Floats, stored: NamedArrays) -> Floats:
        if not np.array_equal(stored.get("layout", []), self._layout()):
            raise InputError("its problem.source has other dipoles, or another region.")
        x = x.copy()
        x[:, self._moments] *= float(stored["max_moment"]) / self._largest
        return x

    def radiator(self, x: Floats) -> tuple[Dipoles, Complexes]:
        """The strongest first, in the least box that holds them."""
        positions, moments = self._positions(x), self._currents(x).reshape(self._count, -1)
        order = np.argsort(-np.linalg.norm(moments, axis=1), kind="stable")
        (a, b, c), (u, v, w) = np.ptp(positions, axis=0), (positions.min(axis=0) + positions.max(axis=0)) / 2
        return replace(self.source, size=(a, b, c), center=(u, v, w), positions=positions[order]), moments[
            order
        ].ravel()

    def on_site(self, source: Source) -> Dipoles:
        assert isinstance(source, Dipoles)
        return replace(self.source, positions=source.positions)

    def design(self, x: Floats) -> Floats:
        source, currents = self.radiator(x)
        places = source.positions / metres_per(self.settings.length_unit, source.wavelength)
        return np.hstack([places, amplitudes_and_phases(currents.reshape(self._count, -1))]).ravel()

    def turns(self, x: Floats) -> tuple[Complexes, Floats]:
        return self._turns(x), np.zeros(1 + self._variables - self._moments.stop)

    def search_doubts(self, x: Floats, metrics: dict[str, float]) -> list[str]:
        at_bound = (np.abs(x) >= 1) & self.space.free
        doubts = []
        if at_bound[: self._moments.start].any():
            doubts.append("A dipole lies on the edge of its region. Enlarge problem.source.size, or lower its count.")
        if at_bound[self._moments].any():
            doubts.append('Dipoles cancel each other, with moments at their bound. Try problem.source.type = "both".')
        return doubts
