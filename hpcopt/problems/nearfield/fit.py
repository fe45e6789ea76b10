"""What all near-field fits share, whatever their source."""

from abc import abstractmethod
from collections.abc import Callable
from pathlib import Path

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.dipoles import Dipoles, dipole_fields
from hpcopt.em.room.enclosed import Enclosed
from hpcopt.em.room.images import add_images
from hpcopt.em.source import Radiator, Source
from hpcopt.errors import InputError
from hpcopt.formats.quantities import metres_per
from hpcopt.problems.base import Analysis, Metrics, Problem, Smooth
from hpcopt.problems.nearfield import exports, quality
from hpcopt.problems.nearfield.agreement import compare_patterns
from hpcopt.problems.nearfield.echoes import Echoes
from hpcopt.problems.nearfield.emc import report_emissions
from hpcopt.problems.nearfield.equations import arrange
from hpcopt.problems.nearfield.inputs import read_inputs
from hpcopt.problems.nearfield.linearised import Linearised
from hpcopt.problems.nearfield.losses import Loss
from hpcopt.problems.nearfield.pattern import Findings, Support, diameter_wl, report_pattern, report_spectrum
from hpcopt.problems.nearfield.receivers import readings
from hpcopt.problems.nearfield.room import describe_room
from hpcopt.problems.nearfield.samples import unused_files
from hpcopt.problems.nearfield.settings import NearFieldSettings

_BYTES_AN_OUTPUT_ROW = 350


class Fit(Problem[NearFieldSettings]):
    """A source whose field matches the samples. Its far field is then the antenna's."""

    settings_type = NearFieldSettings
    file_names = (
        *("farfield.csv", "farfield.cut", "farfield.ffe", "farfield-fft.csv"),
        *("predicted.csv", "currents.csv", "residuals.csv", "emissions.csv"),
    )
    loss: Loss  # set by `prepare`

    def __init__(self, settings: NearFieldSettings) -> None:
        super().__init__(settings)
        self.inputs = inputs = read_inputs(settings)
        self.source = inputs.source
        radiated = self.source.radiates() if inputs.axes is None and not inputs.probe else (True, True, True)
        self.equations = arrange(inputs.field, radiated, settings.fit == "f1", inputs)
        self.echoes = Echoes(inputs.room, inputs, self.equations) if inputs.room else None
        self.fits_q = bool(settings.room and settings.room.q == "fit")
        self.keeps_operator = bool(self.echoes)
        self.digest, self.warnings = inputs.digest, inputs.warnings + unused_files(settings, [settings.frequency])
        self.robust = settings.fit != "least-squares"
        self.metric_names = ("residual_db", "loss_db", "fitness") if self.robust else ("residual_db",)
        self.default_objective = ("loss_db" if self.robust else "residual_db"), False
        self._level = self.default_objective[0]  # the objective, or the metric in dB that follows it
        self._support: Support | None = None
        strongest = float(np.nanmax(np.abs(inputs.field)))
        if self.robust and settings.scale and not 1e-9 < settings.scale / strongest < 1e9:
            raise InputError(
                f"problem.scale: {settings.scale:g} is out of all proportion to the samples, which reach "
                f"{strongest:.3g}. Give it in their unit, or leave it out."
            )

    @abstractmethod
    def radiator(self, x: Floats) -> tuple[Source, Complexes]:
        """A design's source, and the value of each of its unknowns."""

    @abstractmethod
    def design(self, x: Floats) -> Floats:
        """In the user's terms."""

    @abstractmethod
    def descent(self, x: Floats, column: int) -> tuple[Floats, Floats]:
        """One design's sums, and the gradient of one of them."""

    @abstractmethod
    def linearised(self, x: Floats, column: int) -> Linearised: ...

    @abstractmethod
    def turns(self, x: Floats) -> tuple[Complexes, Floats]:
        """The factor of each group's data, and the standard error of its phase."""

    def on_site(self, source: Source) -> Source:
        """With the centre that the job gives, which a test site's distances and height refer to."""
        return source

    def surrounded(self, source: Source) -> Radiator:
        return Enclosed(source, self.echoes.room) if self.echoes else source

    def readings(self, source: Source, currents: Complexes, free_field: Complexes | None) -> Complexes:
        """Shaped like the samples. `free_field` is E at their points in free space, if that is at hand."""
        return readings(self.surrounded(source), currents, self.inputs, free_field)

    def leverage(self, x: Floats) -> Floats:
        return self.linearised(x, int(self.robust)).leverage()

    def could_fit(self) -> bool:
        """Whether some design is known to explain the samples, even if the one found does not."""
        return False

    def search_doubts(self, x: Floats, metrics: dict[str, float]) -> list[str]:
        return []

    def watch(self, metrics: list[str]) -> None:
        self._level = "residual_db" if metrics[0] == "residual_db" else self.default_objective[0]

    def attach(self, folder: Path | None, signalled: Callable[[], bool]) -> None:
        if self.echoes or isinstance(self.source, Dipoles):
            dipole_fields.demand()
        if self.echoes and self.echoes.room.summed_order is not None:
            add_images.demand()

    def join_sweep(self, frequencies: list[float]) -> None:
        self.warnings = self.inputs.warnings + unused_files(self.settings, frequencies)
        if self.inputs.untuned:
            raise InputError(
                f"{self.inputs.untuned[0]}: the job has several frequencies, and this file does not say which it is "
                'for. List it as { file = "...", frequency = "..." }, or give it a frequency column.'
            )

    def describe(self) -> dict[str, str]:
        inputs, settings = self.inputs, self.settings
        values, phaseless = np.count_nonzero(~np.isnan(inputs.field)), inputs.phaseless
        kind = (
            "amplitudes" if phaseless.all() else "values, some with no phase," if phaseless.any() else "complex values"
        )
        probe = ", with a waveguide probe" * bool(inputs.probe)
        samples = f"{values:,} {kind} at {len(inputs.points):,} points, {settings.frequency / 1e9:g} GHz{probe}"
        room = {"Room": describe_room(settings.room, inputs.room)} if settings.room and inputs.room else {}
        return {"Samples": samples} | room

    def output_bytes(self) -> int:
        """The memory that the files of a result take."""
        inputs = self.inputs
        directions = (90 if self.source.front_only else 180) * 360 / self.settings.farfield_step_deg**2
        points = len(inputs.points) + 2 * len(inputs.points if inputs.predict is None else inputs.predict)
        return int(2 * directions + points) * _BYTES_AN_OUTPUT_ROW

    @property
    def block_width(self) -> int:
        return self.loss.width

    def finish(self, total: Floats) -> Metrics:
        return self.loss.metrics(total)

    def smooth(self, metric: str, maximize: bool) -> Smooth | None:
        if maximize != (metric == "fitness" and self.settings.fit != "f3"):
            return None
        column = int(metric != "residual_db")

        def descend(x: Floats) -> tuple[Metrics, float, Floats]:
            sums, gradient = self.descent(x, column)
            return self.finish(sums[None]), float(sums[column]), gradient

        return descend

    def curvature(self, metric: str) -> Callable[[Floats], Floats] | None:
        return lambda x: self.linearised(x, int(metric != "residual_db")).hessian()

    def support(self, source: Source) -> Support:
        self._support = self._support or Support(self.inputs, source)
        return self._support

    def analyse(self, x: Floats) -> Analysis:
        """Radiates the source afresh with a finer rule, so that no figure rests on the search's shortcuts."""
        inputs, settings, loss, found = self.inputs, self.settings, self.loss, Findings()
        (source, currents), (turns, doubts) = self.radiator(x), self.turns(x)
        points = inputs.points if inputs.predict is None else inputs.predict
        field = source.near_field(currents, points, extra_nodes=1)
        fitted = self.readings(source, currents, field if inputs.predict is None else None)
        rows = fitted[self.equations.point, self.equations.component]
        errors = self.equations.turned(turns).errors(rows)

        metrics, leverage = found.metrics, self.leverage(x)
        metrics |= {name: float(values[0]) for name, values in self.finish(loss.sums(errors)[None]).items()}
        if self.robust:
            metrics["outliers_percent"] = 100 * (1 - float(loss.heeded(errors).mean()))
        metrics["held_out_db"] = quality.held_out_db(loss, errors, leverage)
        if inputs.validation:
            metrics["validation_error_db"] = quality.validation_db(self.surrounded(source), currents, inputs.validation)
            found.warnings += quality.validation_doubts(metrics["validation_error_db"], metrics["held_out_db"])
        poor, unfinished = quality.is_poor(loss, errors, rows), self.search_doubts(x, metrics)
        found.warnings += [quality.poor_fit(loss, errors)] if poor and not self.could_fit() else []
        found.warnings += unfinished + quality.prediction_doubts(
            metrics["held_out_db"], leverage, not (poor or unfinished)
        )
        if self.echoes and (poor or metrics["held_out_db"] > quality.POOR_PREDICTION_DB):
            found.warnings.append(
                "In a room, a poor fit may also come from problem.room.size being a millimetre out, from its loss, or "
                "from objects in it. The pattern and the levels may then be several decibels wrong."
            )
        found.warnings += quality.phase_doubts(fitted, inputs, turns[inputs.group], doubts[inputs.group])

        support, unit = self.support(source), metres_per(settings.length_unit, source.wavelength)
        report_pattern(found, source, currents, support, inputs, settings)
        report_spectrum(found, source, currents, turns, support, inputs, settings)
        if self.echoes:
            self.echoes.report(found, source, currents, fitted)
        if (settings.emissions or self.echoes) and not source.front_only:
            report_emissions(found, self.on_site(source), currents, settings.test_height)
        found.files |= {
            "predicted.csv": exports.predicted_csv(points, field, unit),
            "currents.csv": exports.currents_csv(source, currents, unit),
            "residuals.csv": exports.residuals_csv(
                inputs, quality.point_errors(fitted, inputs, turns[inputs.group]), unit
            ),
        }
        found.arrays["currents"] = currents
        if len(turns) > 1:
            found.arrays["file_phases_deg"] = -np.angle(turns[inputs.group], deg=True)
        return Analysis(self.design(x), metrics, found.files, found.arrays, found.warnings)

    def compare(self, x: Floats, rivals: Floats) -> tuple[dict[str, float], list[str]]:
        def far_field(design: Floats, theta_deg: Floats, phi_deg: Floats) -> Complexes:
            source, currents = self.radiator(design)
            return source.far_field(currents, theta_deg, phi_deg)

        designs, source = np.vstack([x, rivals]), self.radiator(x)[0]
        costs = np.array([self.evaluate(design[None])[self._level][0] for design in designs])
        return compare_patterns(far_field, designs, costs, self.support(source), diameter_wl(source))
