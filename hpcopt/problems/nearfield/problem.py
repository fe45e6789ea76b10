"""The `nearfield` problem."""

import numpy as np

from hpcopt.arrays import Complexes, Floats, Integers, NamedArrays
from hpcopt.em.aperture import far_field, near_field, operator_rows
from hpcopt.errors import InputError
from hpcopt.formats.quantities import metres_per
from hpcopt.problems.base import Analysis, Demand, Metrics, Problem, Smooth, Team
from hpcopt.problems.nearfield import exports
from hpcopt.problems.nearfield.coordinates import amplitudes_and_phases, coordinates_of
from hpcopt.problems.nearfield.decomposition import decompose
from hpcopt.problems.nearfield.equations import arrange
from hpcopt.problems.nearfield.inputs import read_inputs
from hpcopt.problems.nearfield.misfit import LeastSquares, Misfit, Robust, decibels
from hpcopt.problems.nearfield.settings import NearFieldSettings

_ROWS_AT_ONCE = 64
_POOR_FIT_DB = -15.0
_MOST_OUTLIERS = 0.4
_BYTES_AN_OUTPUT_ROW = 350


class NearField(Problem[NearFieldSettings]):
    """Currents on an aperture whose field matches the samples. Their far field is then the antenna's."""

    settings_type = NearFieldSettings
    file_names = ("farfield.csv", "predicted.csv", "currents.csv")
    has_direct = True

    def __init__(self, settings: NearFieldSettings) -> None:
        super().__init__(settings)
        self.aperture = settings.aperture
        self.inputs = read_inputs(settings)
        self.equations = arrange(self.inputs.field, self.aperture.radiates(), by_point=settings.fit == "f1")
        self.digest, self.warnings = self.inputs.digest, self.inputs.warnings
        self._robust = settings.fit != "least-squares"
        self.direct_is_exact = not self._robust
        self.metric_names = ("residual_db", "loss_db", "fitness") if self._robust else ("residual_db",)
        self.default_objective = ("loss_db" if self._robust else "residual_db"), False
        strongest = float(np.nanmax(np.abs(self.inputs.field)))
        if self._robust and settings.scale and not 1e-9 < settings.scale / strongest < 1e9:
            raise InputError(
                f"problem.scale: {settings.scale:g} is out of all proportion to the samples, which reach "
                f"{strongest:.3g}. Give it in their unit, or leave it out."
            )

    def watch(self, metrics: list[str]) -> None:
        self._objective = "residual_db" if metrics[0] == "residual_db" else self.default_objective[0]

    def demand(self) -> Demand:
        rows, unknowns = len(self.equations.data), self.aperture.unknowns
        matrix, square = 16 * rows * unknowns, 16 * min(rows, unknowns) * unknowns
        shared = matrix + 2 * square + (3 * matrix // 2 if self._robust else 0)
        predicted = self.inputs.points if self.inputs.predict is None else self.inputs.predict
        outputs = int(90 * 360 / self.settings.farfield_step_deg**2 + 2 * len(predicted)) * _BYTES_AN_OUTPUT_ROW
        return Demand(2 * unknowns, shared, root_bytes=max(matrix + 10 * square, outputs))

    def describe(self) -> dict[str, str]:
        aperture, settings = self.aperture, self.settings
        width, height = (side / aperture.wavelength for side in aperture.size)
        values = np.count_nonzero(~np.isnan(self.inputs.field))
        return {
            "Samples": f"{values:,} complex values at {len(self.inputs.points):,} points, "
            f"{settings.frequency / 1e9:g} GHz",
            "Source": f"{width:.4g} x {height:.4g} wavelengths, {aperture.patches[0]} x {aperture.patches[1]} patches "
            f"of {' and '.join('M' + d for d in aperture.directions)}: {2 * aperture.unknowns:,} real parameters",
            "Fit": f"{settings.fit}, in {settings.coordinates} coordinates",
        }

    def prepare(self, team: Team, stored: NamedArrays | None) -> None:
        equations, points = self.equations, self.inputs.points
        operator = team.build(
            (len(equations.data), self.aperture.unknowns),
            np.complex128,
            _ROWS_AT_ONCE,
            lambda rows: operator_rows(self.aperture, points, equations.point[rows], equations.component[rows]),
        )
        self.stored = stored or team.once(
            lambda: decompose(operator, equations, self.settings) | {"mesh": self._mesh()}
        )
        self.coordinates = coordinates_of(self.stored)
        self.space = self.coordinates.space
        self.misfit: Misfit = (
            Robust(team, operator, equations, self.coordinates, float(self.stored["scale"]), self.settings.fit)
            if self._robust
            else LeastSquares(team, operator, equations, self.coordinates)
        )
        self._last: tuple[Floats, Complexes] | None = None
        team.release(operator)

    def evaluate(self, x: Floats) -> Metrics:
        return self.finish(self.misfit.sums(self.coordinates.coefficients(x)))

    @property
    def block_width(self) -> int:
        return self.misfit.width

    def block_count(self, designs: int, ranks: int) -> int:
        return self.misfit.blocks

    def evaluate_block(self, x: Floats, block: int, blocks: int) -> Floats:
        if self._last is None or self._last[0] is not x:  # the blocks of a population share its coefficients
            self._last = x, self.coordinates.coefficients(x).astype(self.misfit.block_type, copy=False)
        return self.misfit.block_sums(self._last[1], block)

    def finish(self, total: Floats) -> Metrics:
        return self.misfit.metrics(total)

    def smooth(self, metric: str, maximize: bool) -> Smooth | None:
        if maximize != (metric == "fitness" and self.settings.fit != "f3"):
            return None
        column = 0 if metric == "residual_db" else 1

        def descend(x: Floats) -> tuple[Metrics, float, Floats]:
            sums, gradient = self.misfit.descent(self.coordinates.coefficients(x), column)
            return self.finish(sums[None]), float(sums[column]), self.coordinates.chain(x, gradient)

        return descend

    def starts(self) -> Floats:
        """A robust loss is flat far from the data, so the reweighted fit is worth having among the random points."""
        return self.solve()[None] if self._robust else super().starts()

    def solve(self) -> Floats:
        return self.coordinates.variables(self.stored["basis"] @ self.stored["solution"])

    def adopt(self, x: Floats, stored: NamedArrays) -> Floats:
        if not np.array_equal(stored["mesh"], self._mesh()):
            raise InputError("its problem.source has other patches, or other directions of currents.")
        return self.coordinates.variables(coordinates_of(stored).currents(x))

    def analyse(self, x: Floats) -> Analysis:
        """Radiates the currents afresh with a finer rule, so that no figure rests on the search's shortcuts."""
        aperture, inputs, equations = self.aperture, self.inputs, self.equations
        currents = self.coordinates.currents(x)
        points, field = inputs.points, near_field(aperture, currents, inputs.points, extra_nodes=1)
        sums = self.misfit.sums_of_errors(field[equations.point, equations.component] - equations.data)
        metrics = {name: float(values[0]) for name, values in self.finish(sums[None]).items()}
        if self._robust:
            metrics["outliers_percent"] = 100 * self.misfit.agreement(self.coordinates.coefficients(x))[1]
        if inputs.reference:
            exact = inputs.reference
            error = np.linalg.norm(far_field(aperture, currents, exact.theta_deg, exact.phi_deg) - exact.field, axis=1)
            peak = np.linalg.norm(exact.field, axis=1).max()
            metrics["farfield_error_db"] = float(decibels((error.max() / peak) ** 2))
        if inputs.predict is not None:
            points, field = inputs.predict, near_field(aperture, currents, inputs.predict, extra_nodes=1)
        unit = metres_per(self.settings.length_unit, aperture.wavelength)
        files = {
            "farfield.csv": exports.farfield_csv(aperture, currents, self.settings.farfield_step_deg),
            "predicted.csv": exports.predicted_csv(points, field, unit),
            "currents.csv": exports.currents_csv(aperture, currents, unit),
        }
        warnings = self._doubts(x, metrics)
        return Analysis(amplitudes_and_phases(currents), metrics, files, {"currents": currents}, warnings)

    def _mesh(self) -> Integers:
        return np.array([*self.aperture.patches, *(axis in self.aperture.directions for axis in "xy")])

    def _doubts(self, x: Floats, metrics: dict[str, float]) -> list[str]:
        doubts, name = [], self._objective
        fits = [self.misfit.agreement(self.coordinates.coefficients(design)) for design in (x, self.solve())]
        if all(residual > _POOR_FIT_DB or outliers > _MOST_OUTLIERS for residual, outliers in fits):
            ignored = f", with {fits[0][1]:.0%} of them taken for outliers" if fits[0][1] else ""
            doubts.append(
                f"The source explains little of the samples (a residual of {fits[0][0]:.1f} dB{ignored}). Unless they "
                "are that noisy, check frequency, length_unit, the source's size and center, and that the phase "
                "follows exp(+jωt)."
            )
        direct = float(self.evaluate(self.solve()[None])[name][0])
        if metrics[name] > max(direct, -100) + 3:
            doubts.append(f'The search has not converged: search.method = "direct" reaches {name} {direct:.1f}.')
        if unchecked := int(self.stored["unchecked"]):
            doubts.append(
                f"The fit follows {unchecked:,} of the samples whatever their value, so an error in one would go "
                "straight into the pattern, unseen. Sample more densely, or raise problem.cutoff."
            )
        if "max_amplitude" in self.stored and np.mean(x[::2] >= self.stored["max_amplitude"]) > 0.02:
            doubts.append(
                f"Currents reach their bound of {self.stored['max_amplitude']:.3g}. Raise problem.max_amplitude."
            )
        return doubts
