"""A Yagi's lengths and spacings, searched in wavelengths."""

import hashlib
from collections.abc import Collection
from functools import partial

import numpy as np

from hpcopt.arrays import Floats, NamedArrays
from hpcopt.em.yagi import pattern
from hpcopt.em.yagi.galerkin import Galerkin
from hpcopt.em.yagi.pocklington import Pocklington
from hpcopt.em.yagi.wires import Solver, Wires
from hpcopt.errors import InputError, quote, suggest
from hpcopt.problems.base import Analysis, Demand, Metrics, Problem, Team
from hpcopt.problems.objective import Constraint, Objective
from hpcopt.problems.yagi import sqp, starts
from hpcopt.problems.yagi.antenna import resolve
from hpcopt.problems.yagi.doubts import doubts
from hpcopt.problems.yagi.exports import FILE_NAMES, exports
from hpcopt.problems.yagi.performance import AT_A_FREQUENCY, OVER_THE_BAND, Performance, band_scales
from hpcopt.problems.yagi.settings import YagiSettings
from hpcopt.space import Leg, Proposer, Space

_USUAL_MODES = 14
_SWEEP_POINTS = 101
_SWEEP_REACH = 0.04  # either side of the band
_ROUNDING = 1e-9  # of a boom that is given just at its limit


class Yagi(Problem[YagiSettings]):
    settings_type = YagiSettings
    file_names = FILE_NAMES
    evaluations_a_variable = 10_000
    epoch = 2000
    # A long Yagi has many poor minima. L-SHADE sees past them best, and CMA-ES only if it stays near its start.
    # With CMA-ES's usual dozen members, its own work would outweigh the solver's and hold the other ranks up.
    mix = (
        {"name": "l-shade", "isolation": 0.8},
        {"name": "cma-es", "sigma": 0.05, "population": 40},
        {"name": "l-shade", "isolation": 0.8},
        {"name": "cma-es", "sigma": 0.1, "runs": 3},
    )

    def __init__(self, settings: YagiSettings) -> None:
        super().__init__(settings)
        self.antenna = antenna = resolve(settings)
        wires, self.warnings = antenna.wires, antenna.warnings
        self.space = Space(wires.lower, wires.upper)
        self._boom = float(f"{(antenna.boom or 0) * antenna.per_wavelength:.10g}")
        self._band = [edge / antenna.frequency for edge in settings.band or [antenna.frequency] * 2]
        self._scales, self._few, self._every = band_scales(*self._band)
        self.metric_names = (*AT_A_FREQUENCY, *OVER_THE_BAND, "boom_length")
        for number, goal in enumerate(settings.goals, start=1):
            if goal.metric not in self.metric_names:
                offer = suggest(goal.metric, self.metric_names)
                raise InputError(f"problem.goals[{number}].metric: {quote(goal.metric)} is not a metric. {offer}")
        self.metric_names += ("cost",) * bool(settings.goals)
        gain = "worst_" * bool(settings.band) + "realized_gain_dbi"
        self.default_objective = ("cost", False) if settings.goals else (gain, True)
        if settings.solver == "pocklington":
            self.evaluations_a_variable, self.epoch, self.block_size = 1000, 100, 4
            Pocklington.demand()
        if settings.deck and antenna.design is not None:
            numbers = np.concatenate([antenna.design, wires.radii, 1 / wires.conductivity, [wires.driven]])
            self.digest = hashlib.sha256(numbers.astype("<f8").tobytes()).hexdigest()
        if antenna.design is not None and not self._holds(antenna.design):
            self.warnings.append("The job's design is outside problem.limits. A search starts from the nearest inside.")

    def requirements(self) -> list[Constraint]:
        return [Constraint("boom_length", "<=", self._boom)] if self._boom else []

    def aim(self, objective: Objective) -> None:
        self._objective = objective
        self._watched = objective.metrics
        if self.settings.band and not self._needs(self._watched)[1]:
            self.warnings.append("The objective names no worst case, such as worst_vswr, so a search ignores the band.")

    def demand(self) -> Demand:
        return Demand(self.space.size, rank_bytes=20_000_000)

    def describe(self) -> dict[str, str]:
        antenna, wires, band = self.antenna, self.antenna.wires, self.settings.band
        thinnest, thickest, boom = wires.radii.min(), wires.radii.max(), wires.upper[wires.count :].sum()
        radius = antenna.show(thinnest) + f" to {antenna.show(thickest)}" * bool(thickest > thinnest)
        loss = "with" if np.isfinite(wires.conductivity).any() else "no"
        facts = {"Antenna": f"{wires.count} elements of radius {radius}, {loss} loss; {self.settings.solver} solver"}
        if self.settings.frequency:
            across = f"; from {band[0] / 1e6:g} to {band[1] / 1e6:g} MHz" if band else ""
            facts["Frequency"] = f"{antenna.frequency / 1e6:g} MHz{across}"
        longest = antenna.show(min(boom, antenna.boom or boom))
        return facts | {"Variables": f"{self.space.free.sum()}, on a boom of up to {longest}"}

    def prepare(self, team: Team, stored: NamedArrays | None) -> None:
        self._performance = self._model(self.antenna.wires, self._scales)

    def evaluate(self, x: Floats) -> Metrics:
        return self._metrics(self._performance, x, self.metric_names, self._every)

    @property
    def estimated(self) -> tuple[str, ...]:
        return self._watched

    def estimate(self, x: Floats) -> Metrics:
        return self._metrics(self._performance, x, self._watched, self._few)

    def starts(self) -> Floats:
        design = self.antenna.design
        return super().starts() if design is None else starts.fit_boom(self.antenna, self.space.clip(design[None]))

    def proposer(self) -> Proposer:
        def propose(rng: np.random.Generator, count: int, around: Floats | None) -> Floats:
            uniform = starts.fit_boom(self.antenna, self.space.sample(rng, count))
            share = min(3 / self.antenna.wires.count, 0.5)  # few long Yagis that are drawn uniformly have a beam
            return np.where(rng.random((count, 1)) < share, uniform, starts.tapered(self.antenna, rng, count))

        return propose

    def sharpener(self) -> Leg | None:
        if "cost" in self._watched or not self.space.free.any() or self.settings.solver != "galerkin":
            return None
        iterations = 40 + self.space.size // 2

        def step(x: Floats) -> Floats:
            band = self._few
            if self._needs(self._watched)[1]:  # with the frequencies at which this design is worst
                found = self._pieces(self._performance, x[None], self._watched, self._every)
                signs = {name: 1 if highest else -1 for name, highest in OVER_THE_BAND.items() if name in self._watched}
                band = sorted({*band, *(self._every[np.argmax(sign * found[name])] for name, sign in signs.items())})

            pieces = partial(self._pieces, self._performance, names=self._watched)
            rough, exact = partial(pieces, band=band), partial(pieces, band=self._every)
            return sqp.descend(self.space, self._objective, rough, exact, x, iterations)

        return Leg(step, sqp.cost(self.space.size, iterations) + 1, "SQP")

    def given(self) -> Floats:
        if self.antenna.design is None:
            raise InputError("The job gives no design to evaluate. Add problem.lengths and spacings, or problem.deck.")
        return self.antenna.design

    def analyse(self, x: Floats) -> Analysis:
        antenna, settings, alone = self.antenna, self.settings, self.antenna.wires.around(x)
        model = self._performance if self._holds(x) else self._model(alone, self._scales)
        found = self._metrics(model, x[None], self.metric_names, self._every)
        shown = [
            name for name in self.metric_names if settings.band or name not in OVER_THE_BAND or name in self._watched
        ]
        metrics = {name: float(found[name][0]) for name in shown}
        check = Performance(Galerkin(alone, np.ones(1), fine=True), model.line_impedance, model.rear)
        finer = {name: float(values[0, 0]) for name, values in check.by_frequency(x[None], [0], ()).items()}
        metrics["model_error_db"] = abs(finer["gain_dbi"] - metrics["gain_dbi"])

        ends = min(self._band[0], 1) * (1 - _SWEEP_REACH), max(self._band[1], 1) * (1 + _SWEEP_REACH)
        low, high = np.divide(settings.sweep, antenna.frequency) if settings.sweep else ends
        scales = np.linspace(low, high, _SWEEP_POINTS)
        sweep = self._model(alone, scales).by_frequency(x[None], list(range(len(scales))))
        files, arrays = exports(antenna, x, model.solver.solve(x[None], [0]), scales, sweep, settings.line_impedance)
        return Analysis(antenna.in_unit(x), metrics, files, arrays, list(doubts(metrics, finer, arrays)))

    def _holds(self, x: Floats) -> bool:
        too_long = x[self.antenna.wires.count :].sum() > (self.antenna.boom or np.inf) * (1 + _ROUNDING)
        return bool(np.abs(self.space.clip(x) - x).max() < _ROUNDING and not too_long)

    def _model(self, wires: Wires, scales: Floats) -> Performance:
        settings, modes = self.settings, self.settings.modes or _USUAL_MODES
        solver: Solver = Galerkin(wires, scales) if settings.solver == "galerkin" else Pocklington(wires, scales, modes)
        least, most = (bound[wires.count :].sum() for bound in (wires.lower, wires.upper))
        boom = np.clip(self.antenna.boom or most, least, most)
        return Performance(solver, settings.line_impedance, pattern.rear_directions(boom))

    def _needs(self, names: Collection[str]) -> tuple[set[str], bool]:
        """The metrics at a frequency that those are made of, and whether they span the band."""
        names = [*names, *(goal.metric for goal in self.settings.goals if "cost" in names)]
        return {name.removeprefix("worst_") for name in names}, any(name in OVER_THE_BAND for name in names)

    def _pieces(self, model: Performance, x: Floats, names: Collection[str], band: list[int]) -> Metrics:
        """Shape (1, designs), but a worst case has a row for each of the frequencies `band`."""
        parts, spans = self._needs(names)
        frequencies = list(dict.fromkeys([0, *band])) if spans else [0]
        found = model.by_frequency(x, frequencies, parts)
        pieces = {name: values[:1] for name, values in found.items()}
        if spans:
            pieces |= {f"worst_{name}": found[name][-len(band) :] for name in parts if f"worst_{name}" in OVER_THE_BAND}
        boom = x[None, :, self.antenna.wires.count :].sum(axis=2) * self.antenna.per_wavelength
        return pieces | {"boom_length": np.where(np.abs(boom - self._boom) < _ROUNDING * boom, self._boom, boom)}

    def _metrics(self, model: Performance, x: Floats, names: Collection[str], band: list[int]) -> Metrics:
        metrics = {
            name: values[0] if len(values) == 1 else values.max(axis=0) if OVER_THE_BAND[name] else values.min(axis=0)
            for name, values in self._pieces(model, x, names, band).items()
        }
        if "cost" in names:
            metrics["cost"] = np.sum([g.weight * np.abs(metrics[g.metric] - g.value) for g in self.settings.goals], 0)
        return metrics
