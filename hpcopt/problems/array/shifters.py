"""A tabu search over the states of n-bit phase shifters, for the least excess over the mask."""

import numpy as np

from hpcopt.arrays import Floats, Integers
from hpcopt.compiled import apart, inlined, kernel
from hpcopt.problems.array.controls import Controls, interleave, weights_of
from hpcopt.problems.array.survey import Survey

SAMPLES_A_LOBE = 6
_MOVES_AN_ELEMENT = 40
_MOST_WORK = 5e8  # samples of trial patterns in one search


def move_count(survey: Survey) -> int:
    """A move tries each shifter one state up and down, by updates that together take about one evaluation's time."""
    count, samples = survey.line.count, np.pi / survey.line.step(SAMPLES_A_LOBE, 1)
    return int(min(_MOVES_AN_ELEMENT * count, _MOST_WORK / (2 * count * samples)))


def switch(survey: Survey, controls: Controls, x: Floats) -> Floats:
    """The best design on a walk from `x`, whose phases are on their levels."""
    parts = [(track, survey.thinned(track, SAMPLES_A_LOBE)) for track in (survey.window, survey.upper, survey.lower)]
    theta = np.concatenate([survey.theta[track.samples[kept]] for track, kept in parts])
    offset = np.concatenate([track.offset[kept] for track, kept in parts])
    fields = np.empty((len(x) // 2, 2, len(theta)))
    for part in np.array_split(np.arange(len(theta)), 1 + len(theta) // 512):
        terms = (survey.line.steering(theta[part]) * np.exp(-offset[part])[:, None] * weights_of(x)).T
        fields[:, 0, part], fields[:, 1, part] = terms.real, terms.imag
    ends = np.cumsum([kept.sum() for _, kept in parts])
    turns = walk(fields, ends, 2 * np.pi / controls.states, move_count(survey))
    return interleave(x[0::2], (x[1::2] + turns * 360 / controls.states) % 360)


@inlined
def _sixteenth(value: float) -> float:
    value *= value
    value *= value
    value *= value
    return value * value


@kernel("i8[::1](f8[:, :, ::1], i8[::1], f8, i8)", reorder=True, on_demand=True)
def walk(fields: Floats, ends: Integers, angle: float, moves: int) -> Integers:
    """The states by which to turn each element. Each move is the best by a 32-norm that undoes no recent one.

    `fields` (elements, re and im, samples) are each element's, over the limit. The samples are those of the window,
    the upper limit and the lower limit, which stop at `ends`.
    """
    count, samples = len(fields), fields.shape[2]
    total, power = apart(2 * samples).reshape(2, samples), apart(samples)
    for n in range(count):
        for i in range(samples):
            total[0, i] += fields[n, 0, i]
            total[1, i] += fields[n, 1, i]
    turns, best, barred = np.zeros(count, np.int64), np.zeros(count, np.int64), np.zeros(count, np.int64)
    record = np.inf
    for move in range(moves + 1):
        peak, over, under = 1e-100, 1e-100, 1e100
        for i in range(samples):
            level = total[0, i] ** 2 + total[1, i] ** 2 + 1e-100
            if i < ends[0]:
                peak = max(peak, level)
            elif i < ends[1]:
                over = max(over, level)
            else:
                under = min(under, level)
        worst = max(over / peak, peak / under)
        if worst < record:
            record = worst
            for n in range(count):
                best[n] = turns[n]
        least, chosen, way, change = np.inf, -1, 0, (0.0, 0.0)
        for n in range(count):
            for side in range(-1, 2 if angle < 3 else 0, 2):
                if barred[n] > move:
                    continue
                c = np.cos((turns[n] + side) * angle) - np.cos(turns[n] * angle)
                s = np.sin((turns[n] + side) * angle) - np.sin(turns[n] * angle)
                re, im = fields[n, 0], fields[n, 1]
                for i in range(samples):
                    power[i] = (total[0, i] + c * re[i] - s * im[i]) ** 2 + (total[1, i] + s * re[i] + c * im[i]) ** 2
                top, high, low = 1e-300, 0.0, 0.0
                window, upper, lower = power[: ends[0]], power[ends[0] : ends[1]], power[ends[1] :]
                for i in range(len(window)):
                    top += _sixteenth(window[i] * (1 / peak))
                for i in range(len(upper)):
                    high += _sixteenth(upper[i] * (1 / (peak * worst)))
                for i in range(len(lower)):
                    low += _sixteenth(peak / worst / (lower[i] + 1e-100))
                if high / top + low * top < least:
                    least, chosen, way, change = high / top + low * top, n, side, (c, s)
        if chosen >= 0:
            for i in range(samples):
                total[0, i] += change[0] * fields[chosen, 0, i] - change[1] * fields[chosen, 1, i]
                total[1, i] += change[1] * fields[chosen, 0, i] + change[0] * fields[chosen, 1, i]
            turns[chosen] += way
            # A tenure that varies keeps the walk out of cycles.
            barred[chosen] = move + 2 + (move * move // 7) % (min(count // 3, 12) + 1)
    return best
