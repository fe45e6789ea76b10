"""How well a fit predicts samples that it has not seen, and the doubts that follow."""

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.source import Radiator
from hpcopt.problems.nearfield.losses import Loss, decibels
from hpcopt.problems.nearfield.phases import phasor
from hpcopt.problems.nearfield.receivers import readings
from hpcopt.problems.nearfield.samples import Samples

_POOR_FIT_DB = -15.0
POOR_PREDICTION_DB = -20.0
_MOST_OUTLIERS = 0.4
_FULL_LEVERAGE = 0.98
_LOOSE_PHASE_RAD = 0.1


def held_out_db(loss: Loss, errors: Complexes, leverage: Floats) -> float:
    """Each sample predicted by the fit to all the others. For a linear fit, that error is e / (1 - leverage).

    A sample that nothing else predicts counts with its whole value. Outliers are left out.
    """
    alone = leverage > 1 - 1e-6
    missed = np.where(alone, loss.equations.data, errors / np.where(alone, 1, 1 - leverage))
    return loss.level_db(missed, loss.heeded(errors))


def point_errors(fitted: Complexes, samples: Samples, turns: Complexes) -> Floats:
    """The size of each point's error. `turns` holds the factor of each file's data."""
    phases = np.where(samples.phaseless[samples.file, None], phasor(fitted), turns[samples.file, None])
    return np.asarray(np.linalg.norm(np.nan_to_num(fitted - samples.field * phases), axis=1))


def best_turns(fitted: Complexes, samples: Samples) -> Complexes:
    """The phase factor that brings each file's data nearest to the fit."""
    sums = np.zeros(len(samples.paths), dtype=np.complex128)
    np.add.at(sums, samples.file, np.nansum(fitted * samples.field.conj(), axis=1))
    return phasor(sums)


def validation_db(source: Radiator, currents: Complexes, samples: Samples) -> float:
    """The error on other scans, with one phase removed from each."""
    fitted = readings(source, currents, samples)
    errors = point_errors(fitted, samples, best_turns(fitted, samples))
    return float(decibels(float(errors @ errors) / max(float(np.nansum(np.abs(samples.field) ** 2)), 1e-300)))


def is_poor(loss: Loss, errors: Complexes, fields: Complexes) -> bool:
    """It is so too if the outliers are few, but lie where most of the fitted power is."""
    heeded, power = loss.heeded(errors), np.abs(fields) ** 2
    ignored = max(1 - float(heeded.mean()), float(power[~heeded[loss.equations.term]].sum() / (power.sum() or 1)))
    return loss.level_db(errors, heeded) > _POOR_FIT_DB or ignored > _MOST_OUTLIERS


def poor_fit(loss: Loss, errors: Complexes) -> str:
    heeded = loss.heeded(errors)
    ignored = "" if heeded.all() else f", with {1 - heeded.mean():.0%} of them taken for outliers"
    sign = "" if loss.equations.phaseless.all() else ", and that the phase follows exp(+jωt)"
    return (
        f"The source explains little of the samples (a residual of {loss.level_db(errors, heeded):.1f} dB{ignored}). "
        f"Unless they are that noisy, check frequency, length_unit, the source's size and center{sign}."
    )


def prediction_doubts(held_out: float, leverage: Floats, explained: bool) -> list[str]:
    """`explained` is false if the fit is known to be bad, which says more."""
    doubts = []
    if explained and held_out > POOR_PREDICTION_DB:
        doubts.append(
            f"The source predicts held-out samples only to {held_out:.1f} dB. Unless they are that noisy, it is too "
            "small or misplaced for the antenna, or the samples are too few."
        )
    if unchecked := int(np.count_nonzero(leverage > _FULL_LEVERAGE)):
        doubts.append(
            f"The fit follows {unchecked:,} of the samples whatever their value, so an error in one would go "
            "straight into the pattern, unseen. Sample more densely, or raise problem.cutoff."
        )
    return doubts


def validation_doubts(error_db: float, held_out: float) -> list[str]:
    if error_db <= max(POOR_PREDICTION_DB, held_out + 6):
        return []
    return [
        f"The fit predicts the validation scans only to {error_db:.1f} dB. Check their offset, axis_scale and gain_db. "
        "If those are right, distrust the pattern."
    ]


def phase_doubts(fitted: Complexes, samples: Samples, turns: Complexes, doubts: Floats) -> list[str]:
    """`turns` and `doubts`, the standard errors of their phases, are of each file."""
    found = [
        f"{path}: the other files do not fix its phase. If it is another polarisation, the pattern's is arbitrary."
        for path, doubt in zip(samples.paths, doubts, strict=True)
        if doubt > _LOOSE_PHASE_RAD
    ]
    if np.count_nonzero((samples.group == 0) & ~samples.phaseless) > 1:
        freed = best_turns(fitted, samples)
        now, then = (float(np.linalg.norm(point_errors(fitted, samples, factors))) for factors in (turns, freed))
        spread = np.abs(np.angle(freed / turns, deg=True))[~samples.phaseless].max()
        if then < 0.9 * now and spread > 0.5:
            found.append('The files do not seem to share a phase reference. If not, set phase = "unknown" for each.')
    return found
