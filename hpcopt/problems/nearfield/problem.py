"""The `nearfield` problem with currents on a fixed surface: an aperture or a box."""

from collections.abc import Callable

import numpy as np

from hpcopt.arrays import Complexes, Floats, Integers, NamedArrays
from hpcopt.em.aperture import Aperture
from hpcopt.em.box import Box
from hpcopt.em.source import Source
from hpcopt.errors import InputError
from hpcopt.problems.base import Demand, Metrics, Team
from hpcopt.problems.nearfield import lifting, quality
from hpcopt.problems.nearfield.coordinates import Singular, amplitudes_and_phases, coordinates_of
from hpcopt.problems.nearfield.decomposition import decompose
from hpcopt.problems.nearfield.emitters import Emitters
from hpcopt.problems.nearfield.fit import Fit
from hpcopt.problems.nearfield.linearised import Linearised
from hpcopt.problems.nearfield.losses import Loss
from hpcopt.problems.nearfield.mesh import sides_in_wavelengths
from hpcopt.problems.nearfield.misfit import LeastSquares, Misfit, Sampled
from hpcopt.problems.nearfield.operator import HELD_BYTES, Operator, times
from hpcopt.problems.nearfield.receivers import operator_rows
from hpcopt.problems.nearfield.room import room_bytes
from hpcopt.problems.nearfield.settings import NearFieldSettings
from hpcopt.problems.nearfield.starts import Starts
from hpcopt.space import Leg, Proposer

_MOST_CURVED = 2000  # variables: beyond, a Hessian on every rank would cost more than it saves
_DRAWN = 128


class NearField(Fit):
    """The field is linear in the currents, which are searched as the weights of singular modes."""

    hops = 4

    @classmethod
    def create(cls, settings: NearFieldSettings) -> Fit:
        return Emitters(settings) if settings.source.shape == "dipoles" else cls(settings)

    def __init__(self, settings: NearFieldSettings) -> None:
        super().__init__(settings)
        assert isinstance(self.source, Aperture | Box)
        self.aperture = self.source
        self._phaseless = self.equations.any_phaseless
        self.has_direct = not self._phaseless
        self.direct_is_exact = self.has_direct and not self.robust
        # On an aperture, a guess at the beam is the better start. A box could hold anything.
        self._lifted = self._phaseless and isinstance(self.source, Box) and settings.coordinates == "singular"
        if self._lifted:
            self.hopping = {"refine": 300 + lifting.COST}
        elif self._phaseless:
            self.hopping = {"population": _DRAWN, "screen": 16}

    def demand(self) -> Demand:
        rows, unknowns = len(self.equations.data), self.source.unknowns
        matrix, square = 16 * rows * unknowns, 16 * unknowns**2
        shared = (
            (matrix if self.echoes else min(matrix, HELD_BYTES))
            + square
            + (0 if self.direct_is_exact else 3 * matrix // 2)
        )
        by_qr = (self.settings.cutoff or 1) < 1e-5 or (self.direct_is_exact and self.settings.coordinates != "singular")
        starts = 2 * 16 * _DRAWN * unknowns
        own = max(starts, 3 * 8 * min(2 * unknowns, _MOST_CURVED) ** 2) * self._phaseless
        root = max((12 if by_qr else 2) * square, (4 * matrix + 6 * square) * self.fits_q, self.output_bytes())
        return Demand(2 * unknowns, shared, root, own + room_bytes(self.inputs.room))

    def describe(self) -> dict[str, str]:
        surface, source = self.aperture, self.settings.source
        names = {"m": "M", "j": "J"}
        sheets = [names[s[0]] + s[1:] for s in (surface.sheets if isinstance(surface, Aperture) else surface.kinds)]
        return super().describe() | {
            "Source": f"{'a box of ' * (source.shape == 'box')}{sides_in_wavelengths(source, surface.wavelength)} "
            f"wavelengths, {' x '.join(map(str, surface.patches))} {source.elements} of {' and '.join(sheets)}: "
            f"{2 * surface.unknowns:,} real parameters",
            "Fit": f"{self.settings.fit}, in {self.settings.coordinates} coordinates",
        }

    def prepare(self, team: Team, stored: NamedArrays | None) -> None:
        equations, inputs = self.equations, self.inputs
        if self.echoes:
            if self.fits_q:
                self.echoes.find_q(team, self.source, self.robust, stored or self.kept)
            self.kept = self.echoes.keep(team, self.surrounded(self.source), self.kept)
        operator = Operator(
            team,
            (len(equations.data), self.source.unknowns),
            lambda rows: operator_rows(self.source, inputs, equations.point[rows], equations.component[rows]),
            self.kept.get("matrix"),
        )
        operator.hold()
        known = {"mesh": self._mesh()} | (self.echoes.fitted if self.echoes else {})
        self.stored = stored or decompose(team, operator, equations, inputs, self.settings) | known
        self.coordinates = coordinates_of(self.stored)
        self.space = self.coordinates.space
        self.loss = Loss(equations.turned(self.turns(np.empty(0))[0]), self.settings.fit, float(self.stored["scale"]))
        if not self._phaseless:
            self._survey = operator.mapped(2, self._fit_and_reach)
        self.misfit: Misfit = (
            self._least_squares(team, operator)
            if self.direct_is_exact
            else Sampled(team, operator.mapped(self.space.size // 2, self.coordinates.columns), self.loss)
        )
        self._last: tuple[Floats, Complexes] | None = None
        operator.release()

    def _fit_and_reach(self, rows: Complexes) -> Complexes:
        """For each row, the direct fit and the power of all modes, which is its leverage times that of the data."""
        modes = times(rows, self.stored["basis"])
        return np.column_stack([modes @ self.stored["solution"], np.linalg.norm(modes, axis=1) ** 2])

    def _least_squares(self, team: Team, operator: Operator) -> LeastSquares:
        equations, solution = self.loss.equations, self.stored["solution"]
        if isinstance(self.coordinates, Singular):
            norm, floor = np.linalg.norm(equations.data), self.loss.sums(equations.errors(self._survey[:, 0]))[0]
            return LeastSquares(np.full(len(solution), norm + 0j), norm * solution, float(floor))

        def factorise() -> NamedArrays:
            triangle = operator.triangle(lambda rows: equations.data[rows, None])
            return {"matrix": self.coordinates.columns(triangle[:, :-1]), "target": triangle[:, -1]}

        factors = team.once(factorise)
        return LeastSquares(factors["matrix"], factors["target"], float(equations.rest.sum()))

    def evaluate(self, x: Floats) -> Metrics:
        return self.finish(self.misfit.sums(self.coordinates.coefficients(x)))

    def block_count(self, designs: int, ranks: int) -> int:
        return self.misfit.blocks

    def evaluate_block(self, x: Floats, block: int, blocks: int) -> Floats:
        if self._last is None or self._last[0] is not x:  # the blocks of a population share its coefficients
            self._last = x, self.coordinates.coefficients(x).astype(self.misfit.block_type, copy=False)
        return self.misfit.block_sums(self._last[1], block)

    def descent(self, x: Floats, column: int) -> tuple[Floats, Floats]:
        sums, gradient = self.misfit.descent(self.coordinates.coefficients(x), column)
        return sums, self.coordinates.chain(x, gradient)

    def curvature(self, metric: str) -> Callable[[Floats], Floats] | None:
        """With phase, the singular basis already evens the curvature out."""
        worthwhile = self._phaseless and isinstance(self.coordinates, Singular) and self.space.size <= _MOST_CURVED
        return super().curvature(metric) if worthwhile else None

    def linearised(self, x: Floats, column: int) -> Linearised:
        """By the weights of the modes, whatever coordinates are searched."""
        assert isinstance(self.misfit, Sampled)
        basis = None if isinstance(self.coordinates, Singular) else self.stored["basis"]
        return self.misfit.linearised(self.coordinates.coefficients(x), column, basis)

    def leverage(self, x: Floats) -> Floats:
        if self._phaseless:
            return super().leverage(x)
        reach = self._survey[:, 1].real
        return np.asarray(reach * (len(self.stored["solution"]) / reach.sum()))

    def proposer(self) -> Proposer | None:
        if not self._phaseless:
            return None
        modes, starts = Singular(self.stored["basis"]), Starts(self.inputs, self.stored["basis"])

        def propose(rng: np.random.Generator, count: int, around: Floats | None) -> Floats:
            if isinstance(self.coordinates, Singular):
                return starts.draw(rng, count, None if around is None else modes.coefficients(around)).view(np.float64)
            weights = None if around is None else modes.coefficients(modes.variables(self.coordinates.currents(around)))
            return self.coordinates.variables(modes.currents(starts.draw(rng, count, weights).view(np.float64)))

        return propose

    def detour(self) -> list[Leg]:
        if not (self._lifted and isinstance(self.misfit, Sampled)):
            return []
        equations, single, pilot = self.equations, self.misfit.single, self.misfit.matrix @ self.stored["solution"]
        heeded = self.loss.heeded(equations.errors(pilot))[equations.term]
        amplitudes = np.abs(np.where(heeded, equations.data, pilot))
        return lifting.lifted_legs(single, float(np.linalg.norm(single[:, 0])), amplitudes, self.stored["basis"])

    def starts(self) -> Floats:
        """A robust loss is flat far from the data, so the reweighted fit is worth having among the random points."""
        return self.solve()[None] if self.robust and self.has_direct else super().starts()

    def solve(self) -> Floats:
        return self.coordinates.variables(self.stored["basis"] @ self.stored["solution"])

    def adopt(self, x: Floats, stored: NamedArrays) -> Floats:
        if "basis" not in stored or not np.array_equal(stored["mesh"], self._mesh()):
            raise InputError("its problem.source has other patches, or other directions of currents.")
        return self.coordinates.variables(coordinates_of(stored).currents(x))

    def radiator(self, x: Floats) -> tuple[Source, Complexes]:
        return self.source, self.coordinates.currents(x)

    def readings(self, source: Source, currents: Complexes, free_field: Complexes | None) -> Complexes:
        """In a room they come from the kept operator, as one rank would take too long to make it again."""
        if not self.echoes:
            return super().readings(source, currents, free_field)
        values = np.zeros_like(self.inputs.field)
        values[self.equations.point, self.equations.component] = self.kept["matrix"] @ currents
        return values

    def design(self, x: Floats) -> Floats:
        return amplitudes_and_phases(self.coordinates.currents(x))

    def turns(self, x: Floats) -> tuple[Complexes, Floats]:
        return self.stored.get("turns", np.ones(1, dtype=np.complex128)), self.stored.get("doubts", np.zeros(1))

    def could_fit(self) -> bool:
        return self.has_direct and not quality.is_poor(
            self.loss, self.loss.equations.errors(self._survey[:, 0]), self._survey[:, 0]
        )

    def search_doubts(self, x: Floats, metrics: dict[str, float]) -> list[str]:
        doubts, name = [], self._level
        direct = float(self.evaluate(self.solve()[None])[name][0])
        if metrics[name] > max(direct, -100) + 3:
            way = 'search.method = "direct"' if self.has_direct else "a short descent"
            doubts.append(f"The search has not converged: {way} reaches {name} {direct:.1f}.")
        if "max_amplitude" in self.stored and np.mean(x[::2] >= self.stored["max_amplitude"]) > 0.02:
            doubts.append(
                f"Currents reach their bound of {self.stored['max_amplitude']:.3g}. Raise problem.max_amplitude."
            )
        return doubts

    def _mesh(self) -> Integers:
        surface = self.aperture
        directions = [axis in surface.directions for axis in "xy"] if isinstance(surface, Aperture) else []
        kinds = [kind in surface.kinds for kind in "mj"] if surface.kinds != "m" else []
        return np.array([*surface.patches, *directions, *kinds])
