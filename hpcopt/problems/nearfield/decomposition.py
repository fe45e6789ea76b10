"""The operator's singular basis, how much of it the data support, and the direct solution."""

from dataclasses import replace

import numpy as np

from hpcopt.arrays import Complexes, Floats, NamedArrays
from hpcopt.errors import InputError
from hpcopt.problems.base import Team
from hpcopt.problems.nearfield.equations import Equations
from hpcopt.problems.nearfield.inputs import Inputs
from hpcopt.problems.nearfield.losses import term_losses
from hpcopt.problems.nearfield.operator import Modes, Operator, times
from hpcopt.problems.nearfield.outliers import project, without_outliers
from hpcopt.problems.nearfield.phases import align
from hpcopt.problems.nearfield.pilot import pilot_fit
from hpcopt.problems.nearfield.settings import NearFieldSettings
from hpcopt.problems.nearfield.truncation import supported_modes

# Weaker modes than this amplify the mesh's own error, even where the data have no noise.
_AUTOMATIC_CUTOFF = 1e-4
# Without phase, they would also add local minima.
_PHASELESS_CUTOFF = 1e-3
_AMPLITUDE_HEADROOM = 4.0
_ROBUST_ALIGNMENTS = 4


def decompose(
    team: Team, operator: Operator, equations: Equations, inputs: Inputs, settings: NearFieldSettings
) -> NamedArrays:
    """What fixes the meaning of a run's variables.

    `basis` (unknowns, modes) holds the currents whose fields at the samples are orthogonal and each as large as the
    data, and `solution` the direct fit in those modes, or without phase a rough one. `scale` is that of the robust
    loss. Where files have phases of their own, `turns` holds the factor of each group and `doubts` the standard error
    of its phase. Where the patches' amplitudes and phases are searched, `max_amplitude` is their bound.
    """
    cutoff = settings.cutoff or (_PHASELESS_CUTOFF if equations.any_phaseless else _AUTOMATIC_CUTOFF)

    def checked(modes: Modes) -> Modes:
        if not len(modes.sigma):
            raise InputError("problem.source: it radiates none of the components that the samples hold.")
        return modes

    if settings.fit == "least-squares" and not equations.any_phaseless:
        return operator.modes(
            equations.by_group, cutoff, lambda modes: _settle(checked(modes), equations, operator, settings, 1.0)
        )
    spectrum = operator.modes(equations.by_group, cutoff, lambda modes: vars(checked(modes)))
    fields = operator.mapped(len(spectrum["sigma"]), lambda rows: times(rows, spectrum["basis"]))

    def finish() -> NamedArrays:
        modes = Modes(**spectrum)
        cleaned, scale, count = _cleaned(fields, modes, equations, inputs, settings)
        modes = Modes(modes.sigma[:count], modes.basis[:, :count], _project(fields, cleaned)[:count])
        return _settle(modes, cleaned, operator, settings, scale)

    stored = team.once(finish)
    team.release(fields)
    return stored


def _project(fields: Complexes, equations: Equations) -> Complexes:
    """Each group's data on the modes whose fields those are."""
    groups = range(int(equations.group.max()) + 1)
    return np.column_stack([((equations.data * (equations.group == g)).conj() @ fields).conj() for g in groups])


def _cleaned(
    fields: Complexes, modes: Modes, equations: Equations, inputs: Inputs, settings: NearFieldSettings
) -> tuple[Equations, float, int]:
    """The equations with phases where they had none, and with no outliers; the loss's scale; the most modes to keep."""
    count = len(modes.sigma)

    if settings.fit == "least-squares":
        fit, most = pilot_fit(fields, modes, equations, inputs)
        return replace(equations, data=fit - equations.errors(fit)), 1.0, count if settings.cutoff else most

    def refit(guess: Equations) -> tuple[Equations, float, Floats]:
        """From one guess at the true amplitudes. The last is the squared error of each term."""
        if equations.any_phaseless:
            data, scale = without_outliers(
                fields, equations, pilot_fit(fields, modes, guess, inputs)[0], settings.scale
            )
            return (
                replace(equations, data=data),
                scale,
                equations.squared_errors(equations.errors(project(fields, data))),
            )
        for _ in range(_ROBUST_ALIGNMENTS if equations.group.any() else 1):
            turns = align(_project(fields, guess))[0]
            turned = equations.turned(turns)
            data, scale = without_outliers(fields, turned, project(fields, turned.data), settings.scale)
            guess = replace(equations, data=data).turned(turns.conj())
        return guess, scale, turned.squared_errors(turned.errors(project(fields, data)))

    guessing = equations.any_phaseless or equations.group.any()
    fits = [refit(guess) for guess in (equations.first_guesses() if guessing else [equations])]
    least = min(scale for _, scale, _ in fits)
    cleaned, scale, _ = min(fits, key=lambda fit: float(term_losses(fit[2], least, absolute=False).sum()))
    return cleaned, scale, count


def _settle(
    modes: Modes, equations: Equations, operator: Operator, settings: NearFieldSettings, scale: float
) -> NamedArrays:
    """Choose the modes to keep, and fit them."""
    rows, count = len(equations.data), len(modes.sigma)
    norm = float(np.linalg.norm(equations.data)) or 1.0
    projections = modes.projections / norm
    if settings.cutoff is None:
        weights = projections @ align(projections)[0]
        count = supported_modes(modes.sigma, weights, 1 - float(np.linalg.norm(weights)) ** 2, rows)
    turns, firmness = align(projections[:count])
    solution = projections[:count] @ turns
    stored = {"basis": modes.basis[:, :count] * norm, "solution": solution, "scale": np.array(scale)}
    if len(turns) > 1:
        variance = max(1 - float(np.linalg.norm(solution)) ** 2, 1e-10) / max(rows - count, 1)
        stored |= {"turns": turns, "doubts": np.sqrt(variance / (2 * firmness))}
    if settings.coordinates == "amplitude-phase":
        enough = 1.5 * np.abs(stored["basis"] @ solution).max()  # for sources whose patches cancel
        least = _least_amplitude(operator, np.abs(equations.data))
        stored["max_amplitude"] = np.array(settings.max_amplitude or max(_AMPLITUDE_HEADROOM * least, enough))
    return stored


def _least_amplitude(operator: Operator, amplitudes: Floats) -> float:
    """No current weaker than this could make the strongest sample, even with every patch in phase there."""
    reaches = ((row, np.abs(operator.rows(slice(row, row + 1))).sum()) for row in np.argsort(-amplitudes).tolist())
    return float(next(amplitudes[row] / reach for row, reach in reaches if reach))
