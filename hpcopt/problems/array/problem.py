"""A linear array whose pattern is to lie between the limits of a mask (Pérez 2005, section 4.7)."""

import hashlib
import math
from pathlib import Path

import numpy as np

from hpcopt.arrays import Complexes, Floats, NamedArrays
from hpcopt.em.array import DB, Element, Line
from hpcopt.errors import InputError
from hpcopt.formats.excitations import read_excitations
from hpcopt.formats.masks import Mask, read_element_pattern, read_mask
from hpcopt.problems.array import lobes, shifters
from hpcopt.problems.array.analysis import FILE_NAMES, FINENESS, analyse
from hpcopt.problems.array.controls import Controls, interleave, weights_of
from hpcopt.problems.array.legs import Legs
from hpcopt.problems.array.merit import Goal, Point, has_merit
from hpcopt.problems.array.patterns import METRICS, OF_THE_MASK, Patterns
from hpcopt.problems.array.settings import ArraySettings
from hpcopt.problems.array.starts import Starts
from hpcopt.problems.array.survey import Survey
from hpcopt.problems.array.terms import Frame
from hpcopt.problems.base import Analysis, Demand, Metrics, Problem, Smooth, Team
from hpcopt.problems.objective import Objective
from hpcopt.space import Leg, Proposer

_SHARPNESS = 100.0  # of the merit that the engine's own descents see
_SCREENED = 4
_AGREEMENT_DB = 0.05
_SAMPLES_A_BLOCK = 200_000


class LinearArray(Problem[ArraySettings]):
    settings_type = ArraySettings
    file_names = FILE_NAMES
    metric_names = tuple(METRICS)
    default_objective = "mask_violation_db", False
    target: float | None = 0.0
    evaluations_a_variable = 2000
    whole_descents = True

    def __init__(self, settings: ArraySettings) -> None:
        super().__init__(settings)
        from_broadside, pattern = settings.angles_from == "broadside", settings.element_pattern
        mask = read_mask(settings.mask, from_broadside) if settings.mask else Mask()
        cut = read_element_pattern(pattern, from_broadside) if isinstance(pattern, Path) else None
        exponent = (settings.element_exponent or 1.0) * (pattern == "cosine")
        table = (np.radians(cut.theta_deg), cut.level_db / DB) if cut else None
        line = Line(settings.positions_wl(), Element(exponent, pattern == "dipole", table))
        self._survey = Survey(line, mask)
        self._given: Complexes | None
        self._given, start = read_excitations(settings.excitations, line.count) if settings.excitations else (None, "")
        self._watched = self.metric_names
        self._goal: Goal | None = None
        self._legs: Legs | None = None
        self._set_controls(settings.max_amplitude_ratio)
        self.block_size = int(np.clip(_SAMPLES_A_BLOCK // len(self._survey.theta), 1, 64))
        if not settings.mask and settings.excitations:
            self.default_objective, self.target = ("directivity_dbi", True), None

        runs = [[np.array(run).tolist() for run in runs] for runs in (mask.upper, mask.lower, [cut] if cut else [])]
        self.digest = hashlib.sha256(repr([runs, None if cut else pattern, start]).encode()).hexdigest()
        self.warnings += mask.warnings
        if (closest := np.diff(np.sort(line.positions_wl)).min()) >= 1 and settings.units:
            self.warnings.append(f"The elements are at least {closest:.3g} wavelengths apart.{settings.units}")

    def aim(self, objective: Objective) -> None:
        names = self._watched = objective.metrics
        if not self.settings.mask and (needy := [name for name in names if name in OF_THE_MASK]):
            raise InputError(f"{needy[0]} needs a mask. Set problem.mask to a CSV file of theta_deg,upper_db,lower_db.")
        if objective.metric in ("f1", "f2", "f3") and not objective.maximize:
            raise InputError(f"objective.minimize: {objective.metric} is 1 at best. Use objective.maximize.")
        if self.settings.mask and not set(names) & set(OF_THE_MASK):
            self.warnings.append(
                'The search does not see the mask. Add objective.require = ["mask_violation_db <= 0"].'
            )
        ratios = [c.limit for c in objective.constraints if c.metric == "amplitude_ratio" and c.relation[0] == "<"]
        if ratios:
            self._set_controls(max(min(*ratios, self.settings.max_amplitude_ratio or math.inf), 1))
        if self._given is not None:
            built = weights_of(self._controls.realised(self.given()))
            if np.abs(built - self._given / np.abs(self._given).max()).max() > 1e-3:
                self.warnings.append(
                    "The given excitations break the limits on amplitude or phase. The nearest that keep them are used."
                )
        if has_merit(objective):
            self._goal = Goal(self._survey, objective)
            self._legs = Legs(self._goal, self._controls)
            descent = sum(leg.cost for leg in self._legs.descent())
            self.hopping = {"population": _SCREENED, "refine": descent + 1}
            self.epoch = descent
            # Fewer for large arrays, whose descents are slow. The engine budgets three hops for two whole descents.
            self.hops = 3 * int(np.clip(7 * (64 / self._survey.line.count) ** 1.5, 1, 7))

    def demand(self) -> Demand:
        line, angles = self._survey.line, len(self._survey.theta)
        cells = lobes.cell_count(line)
        block = self.block_size * (16 * lobes.TERMS * (line.count + 2 * cells) + 100 * angles)
        newton = (6 * 8 * (2 * line.count) ** 2 + 100 * min(500_000, line.count * angles)) * bool(self._goal)
        switching = 16 * line.count * angles * shifters.SAMPLES_A_LOBE // 8 * bool(self._controls.states)
        expansion = 40 * cells * line.count
        return Demand(
            2 * line.count, 0, expansion + 300 * FINENESS * angles, expansion + block + max(newton, switching)
        )

    def describe(self) -> dict[str, str]:
        line, settings, controls = self._survey.line, self.settings, self._controls
        element = settings.element_pattern
        apart = "unevenly spaced" if settings.positions else f"{line.length_wl / (line.count - 1):.4g} wl apart"
        kind = f"elements of {element.name}" if isinstance(element, Path) else f"{element} elements"
        limit = f", within a ratio of {1 / controls.least[0]:.6g}" if controls.least[0] else ""
        phases = f"{settings.phase_bits}-bit phases" if controls.states else "free phases"
        facts = {
            "Array": f"{line.count:,} {kind}, {apart}; {line.length_wl:.4g} wl long",
            "Excitations": f"{phases}; {'fixed amplitudes' if controls.fixed else f'free amplitudes{limit}'}",
        }
        if settings.mask:
            facts["Mask"] = (
                f"{settings.mask.name}, checked at {len(self._survey.theta):,} angles and at each lobe's top"
            )
        if self.hopping:
            facts["Descents"] = f"{self.hopping['refine']:,} evaluations each"
        return facts

    def prepare(self, team: Team, stored: NamedArrays | None) -> None:
        """There is nothing heavy to share."""

    def evaluate(self, x: Floats) -> Metrics:
        """Only the metrics that the objective names: the others would cost as much again."""
        return Patterns(self._survey, weights_of(self._controls.realised(x))).metrics(self._watched)

    @property
    def estimated(self) -> tuple[str, ...]:
        return self._watched

    def analyse(self, x: Floats) -> Analysis:
        built = self._controls.realised(x)
        if self._given is None:  # the common phase means nothing, so the strongest element is given none
            built[1::2] = (built[1::2] - built[1::2][built[0::2].argmax()]) % 360
        return analyse(self._survey, built, self.settings.angles_from == "broadside", self._watched)

    def compare(self, x: Floats, rivals: Floats) -> tuple[dict[str, float], list[str]]:
        """Where the mask is not met, islands that ended alike suggest that nothing does better."""
        if self._watched != ("mask_violation_db",) or len(rivals) < 2:
            return {}, []
        best, *others = (float(self.evaluate(design[None])["mask_violation_db"][0]) for design in (x, *rivals))
        agreeing = sum(other <= best + _AGREEMENT_DB for other in others)
        return {"islands_agreeing": agreeing, "islands_compared": len(rivals)} if best else {}, []

    def smooth(self, metric: str, maximize: bool) -> Smooth | None:
        goal, controls = self._goal, self._controls
        if not goal:
            return None

        def merit(x: Floats) -> tuple[Metrics, float, Floats]:
            built = controls.realised(x)
            point = Point(goal, weights_of(built))
            term, none = point.merit(_SHARPNESS), np.empty(0, dtype=np.int64)
            slope = term.derive(Frame(goal.survey.line, point.weights, point.reference, none, none * 1j), 0.0).gradient
            by_amplitude = (slope * np.exp(1j * np.radians(built[1::2]))).real / (x[0::2].max() or 1)
            by_phase = np.radians((1j * slope * point.weights).real) * (not controls.states)
            return point.patterns.metrics(self._watched), term.value, interleave(by_amplitude, by_phase)

        return merit

    def proposer(self) -> Proposer:
        return Starts(self._survey, self._controls)

    def detour(self) -> list[Leg]:
        return self._legs.descent() if self._legs else []

    def sharpener(self) -> Leg | None:
        return self._legs.sharpener() if self._legs else None

    def starts(self) -> Floats:
        return super().starts() if self._given is None else self.given()[None]

    def given(self) -> Floats:
        if self._given is None:
            raise InputError("The job gives no design to evaluate. Set problem.excitations to a CSV file of re,im.")
        return self._controls.nearest(self._given)

    def _set_controls(self, ratio: float | None) -> None:
        settings, count = self.settings, self._survey.line.count
        taper = np.array(settings.taper or [1.0] * count) if settings.phase_only else None
        self._controls = Controls(count, taper, ratio, settings.phase_bits)
        self.space = self._controls.space
