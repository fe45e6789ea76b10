"""The shaped reflector as the engine sees it."""

import hashlib
import math
from collections.abc import Sequence
from functools import cached_property, partial

import numpy as np

from hpcopt.arrays import Floats, NamedArrays
from hpcopt.em.reflector.optics import directions_of, gain_dbi
from hpcopt.errors import InputError
from hpcopt.problems.base import Analysis, Demand, Metrics, Problem, Smooth, Team
from hpcopt.problems.objective import Constraint, Objective
from hpcopt.problems.reflector import sizing
from hpcopt.problems.reflector.analysis import analyse, cross_beyond
from hpcopt.problems.reflector.exports import FILE_NAMES
from hpcopt.problems.reflector.measures import CAPS, COVERAGE, MEAN, MEASURES
from hpcopt.problems.reflector.merit import Merit
from hpcopt.problems.reflector.quasi_newton import QuasiNewton
from hpcopt.problems.reflector.settings import ReflectorSettings
from hpcopt.problems.reflector.sharpener import Sharpener, sharpening_cost
from hpcopt.problems.reflector.spreading import SCREENED, Spreading
from hpcopt.problems.reflector.survey import Survey
from hpcopt.problems.reflector.variables import Variables
from hpcopt.problems.reflector.zones import Zones
from hpcopt.problems.satellite.coverage import CHECK_STEP, SEARCH_STEP
from hpcopt.space import Leg, Proposer

# The continuation: the merit's sharpness a decibel at each stage, and that stage's share of the evaluations.
_STAGES = (0.1, 0.15), (0.6, 0.15), (3, 0.2), (15, 0.25), (80, 0.25)
_LAST_STEPS = 4  # of the engine's own descent, which scores the continuation's end
_FIRST_STEP = 0.003
_WORK = 2.5e10  # multiplications, in an island's default budget
_LONGEST_LEG = 2e10  # multiplications
_HOPS = 4, 20
_HIGHER_DB = 0.2
_MISJUDGED_DB = 0.5


class Reflector(Problem[ReflectorSettings]):
    settings_type = ReflectorSettings
    file_names = FILE_NAMES
    default_objective = "min_gain_dbi", True
    whole_descents = True

    def __init__(self, settings: ReflectorSettings) -> None:
        super().__init__(settings)
        self.zones = Zones(settings)
        self.variables = Variables(
            settings, np.ptp(self.zones.coverage.region.bounds, axis=0).max() / settings.beamwidth
        )
        self.antenna = self.variables.antenna
        self.metric_names = tuple(name for name, measure in MEASURES.items() if settings.caps or measure.zone != CAPS)
        if settings.coefficients and self._is_wild(self.variables.given):
            raise InputError(
                "problem.coefficients: the surface is too far from this job's paraboloid, or too rough, to analyse. "
                "C and D are in metres, and describe the whole surface, not its departure from the paraboloid."
            )
        self.warnings += [*self.zones.coverage.warnings, *self.zones.warnings, *self.variables.warnings]
        limits = [(cap.gain_dbi, cap.clearance_deg) for cap in settings.caps]
        inputs = self.zones.coverage.digest, limits, self.variables.rows(self.variables.given)
        self.digest = hashlib.sha256(repr(inputs).encode()).hexdigest()
        self.aim(Objective(*self.default_objective, tuple(self.requirements())))

    def requirements(self) -> list[Constraint]:
        limits = {"cap_excess_db": 0.0 if self.settings.caps else None, "peak_cross_dbi": self.settings.cross_limit_dbi}
        return [Constraint(name, "<=", limit) for name, limit in limits.items() if limit is not None]

    def aim(self, objective: Objective) -> None:
        self._objective = objective
        self.sizing = sizing.Sizing.of(self.antenna, self.zones, objective)
        size, cornered = self.variables.size, MEASURES[objective.metric].side != MEAN or objective.constraints
        self._descent = 200 + 3 * min(size, 200) if cornered else 100 + size
        work = self.sizing.work(size)
        self.hopping = {"population": SCREENED, "refine": self._descent + _LAST_STEPS}
        # The engine reckons a descent at two thirds of `refine`.
        self.hops = round(1.5 * np.clip(_WORK / (work * self._descent), *_HOPS))
        self.block_size = int(np.clip(3e7 / work, 1, 16))

    def demand(self) -> Demand:
        size, lattice = self.sizing, math.sqrt(self.sizing.lattice)
        tables = 3 * len(self.antenna.terms) * size.chords**2 + 8 * self.block_size * size.points * lattice
        window = np.prod(np.minimum(np.ptp(self.zones.frame, axis=0) / self.zones.beamwidth / CHECK_STEP, 400))
        return Demand(self.variables.size, 0, int(40 * tables + 150 * window * (lattice + 15)), int(20 * tables))

    def describe(self) -> dict[str, str]:
        settings, coverage, feed = self.settings, self.zones.coverage, self.antenna.feed
        view, (north, east) = coverage.view, np.degrees(np.ptp(coverage.region.bounds, axis=0))
        held = f" and {len(self.variables.held)} held" * bool(self.variables.held.size)
        return {
            "Dish": f"{1 / settings.beamwidth:.1f} wavelengths across; feed cos^{feed.exponent:.4g}, "
            f"tilted {feed.tilt_deg:.2f}°",
            "Satellite": "above [{:.2f}, {:.2f}], aimed at [{:.2f}, {:.2f}]".format(*view.satellite, *view.aim),
            "Coverage": f"{east:.2f}° by {north:.2f}°, for a beamwidth of {math.degrees(settings.beamwidth):.2f}°; "
            f"4π/Ω is {coverage.limit_dbi:.2f} dBi",
            "Surface": f"{self.variables.size} coefficients to degree {self.variables.degrees.max()}{held}, "
            f"on {self.sizing.chords**2:,} nodes; a descent takes {self._descent + _LAST_STEPS} evaluations",
        }

    def prepare(self, team: Team, stored: NamedArrays | None) -> None:
        settings = self.settings
        samples = self.zones.sample({COVERAGE: None} | dict.fromkeys(self.sizing.zones), SEARCH_STEP)
        bound = settings.bound and settings.bound / settings.wavelength
        self._spreading = Spreading(self.variables, samples[COVERAGE], bound)
        self.space = self._spreading.space
        optics = self.sizing.optics(self.antenna, self._spreading.height)
        self.merit = Merit(self.variables, optics, {zone: samples[zone] for zone in self.sizing.zones}, self._objective)
        self.stored = {"terms": np.array(self.variables.searched), "wavelength": np.array([settings.wavelength])}

    def evaluate(self, x: Floats) -> Metrics:
        """The true metrics, which only the polish asks for. The islands see those of `estimate`."""
        found = [self._survey.read(self._survey.pattern(one))[0] for one in self.variables.departure(x)]
        return {name: np.array([metrics[name] for metrics in found]) for name in self.estimated}

    @property
    def estimated(self) -> tuple[str, ...]:
        return self._objective.metrics

    def estimate(self, x: Floats) -> Metrics:
        return self.merit.metrics(self.merit.gains(x))

    def smooth(self, metric: str, maximize: bool) -> Smooth:
        def smooth(x: Floats) -> tuple[Metrics, float, Floats]:
            merit, slope, gains = self.merit(x, _STAGES[-1][0])
            return self.merit.metrics(gains), merit, slope

        return smooth

    def proposer(self) -> Proposer:
        return self._spreading.propose

    def starts(self) -> Floats:
        return self.variables.given[None]

    def detour(self) -> list[Leg]:
        def continuation(stages: Sequence[tuple[float, float]], x: Floats) -> Floats:
            descent = QuasiNewton(self.space, x, np.diag(_FIRST_STEP * self._spreading.scale**2))
            for sharpness, share in stages:
                descent.descend(partial(self.merit, sharpness=sharpness), int(share * self._descent))
            return descent.x

        # A run can stop only between legs, but each leg has to learn the curvature again.
        short = self.sizing.work(self.variables.size) * self._descent < _LONGEST_LEG
        legs = [_STAGES] if short else [(stage,) for stage in _STAGES]
        return [Leg(partial(continuation, leg), sum(int(share * self._descent) for _, share in leg)) for leg in legs]

    def sharpener(self) -> Leg:
        cost = sharpening_cost(self.variables.size, bool(self._objective.constraints))
        return Leg(lambda x: self._sharpener.step(x), cost, "BFGS on the true extremes")

    def given(self) -> Floats:
        return self.variables.given

    def adopt(self, x: Floats, stored: NamedArrays) -> Floats:
        if "terms" not in stored:
            raise InputError("it is not the run of a reflector.")
        return self.space.clip(self.variables.adopt(x, stored["terms"], float(stored["wavelength"][0])))

    def analyse(self, x: Floats) -> Analysis:
        analysis = analyse(self.settings, self.variables, self.zones, self.metric_names, x)
        if "peak_cross_dbi" in self.estimated:
            beyond = cross_beyond(self.variables, self.zones, x)
            if beyond > analysis.metrics["peak_cross_dbi"] + _HIGHER_DB:
                analysis.warnings.append(
                    f"Just outside the window of peak_cross_dbi, the cross-polar gain reaches {beyond:.1f} dBi."
                )
        if not np.array_equal(x, self.variables.given):
            departure, uv = self.variables.departure(x), self.merit.layout.points.uv
            true = gain_dbi(self._survey.pattern(departure).field(uv)[0])
            error = np.average(np.abs(self.merit.gains(x[None])[0, 0] - true), weights=10 ** (true / 10))
            if error > _MISJUDGED_DB or self._is_wild(x):
                analysis.warnings.append(
                    f"The surface is so rough that the search misjudged its gain by {error:.1f} dB. "
                    "Lower problem.bound or problem.degree, or start from the default search."
                )
        return analysis

    def _is_wild(self, x: Floats) -> bool:
        return self.antenna.is_wild(self.variables.departure(x), directions_of(self.zones.frame))

    @cached_property
    def _survey(self) -> Survey:
        limited = [constraint.metric for constraint in self._objective.constraints]
        return Survey(self.antenna, self.zones, self.estimated, sizing.SURVEY_STEP, final=False, guarded=limited)

    @cached_property
    def _sharpener(self) -> Sharpener:
        optics = self.sizing.optics(self.antenna, self._spreading.height, polish=True)
        samples = self.zones.sample(self.sizing.zones, sizing.POLISH_STEP)
        return Sharpener(self.variables, self.space, optics, samples, self._survey, self._objective)
