"""The far field of a Yagi's currents. A direction is its cosines: u along the elements, and w along the boom."""

import math

import numpy as np
from numpy.polynomial.legendre import leggauss

from hpcopt.arrays import Complexes, Floats
from hpcopt.compiled import apart, inlined, kernel
from hpcopt.em import IMPEDANCE
from hpcopt.em.phase import cos_sin

_FOUR_PI_INTENSITY = IMPEDANCE * math.pi  # η k² / 4π, so that an intensity over twice the power is a gain
_REFINEMENTS = 12


@inlined
def _intensity(moments: Complexes, places: Floats, row: int, u: float, w: float) -> float:
    square, terms = u * u, moments.shape[1] if u else 1
    total_re = total_im = 0.0
    for i in range(places.shape[1]):
        re = im = 0.0
        for p in range(terms - 1, -1, -1):
            re, im = re * square + moments[row, p, i].real, im * square + moments[row, p, i].imag
        c, s = cos_sin(places[row, i] * w)
        total_re += re * c - im * s
        total_im += re * s + im * c
    return _FOUR_PI_INTENSITY * (1 - square) * (total_re**2 + total_im**2)


@kernel("f8[:, ::1](c16[:, :, ::1], f8[:, ::1], f8[::1], f8[::1])")
def intensity(moments: Complexes, places: Floats, u: Floats, w: Floats) -> Floats:
    """8π times the power a steradian, shape (designs, directions)."""
    levels = apart(len(places) * len(u)).reshape(len(places), len(u))
    for row in range(len(places)):
        for d in range(len(u)):
            levels[row, d] = _intensity(moments, places, row, u[d], w[d])
    return levels


def radiated(moments: Complexes, places: Floats) -> Floats:
    """Twice the power, as an integral over the sphere."""
    rings = moments.shape[1] + int(2 * places.max())
    u, weights = (part[rings:] for part in leggauss(2 * rings))
    turns = 12 + int(4 * places.max())
    w = np.sqrt(1 - u[:, None] ** 2) * np.cos((np.arange(turns) + 0.5) * np.pi / turns)
    return np.asarray(intensity(moments, places, np.repeat(u, turns), w.ravel()) @ np.repeat(weights, turns) / turns)


@kernel("f8[:, ::1](c16[:, :, ::1], f8[:, ::1])")
def beamwidths(moments: Complexes, places: Floats) -> Floats:
    """In degrees, in the E- and the H-plane, where the level first falls to half the forward one; else 360."""
    widths = np.empty((2, len(places)))
    for row in range(len(places)):
        half = 0.5 * _intensity(moments, places, row, 0.0, 1.0)
        stride = 0.025 / math.sqrt(0.5 + places[row, -1])  # in turns, and well under a lobe
        back = _intensity(moments, places, row, 0.0, -1.0)
        if back > 2 * half:  # the weaker the front, the narrower the dips beside it
            stride *= max(math.sqrt(2 * half / back), 1 / 16)
        for plane in range(2):
            near, above, far, below = 0.0, half, -1.0, 0.0
            angle, refinements = 0.0, 0
            while refinements < _REFINEMENTS and near < 0.5:
                last = angle
                angle = min(near + stride, 0.5) if far < 0 else near + (far - near) * above / (above - below)
                c, s = cos_sin(angle)
                excess = _intensity(moments, places, row, 0.0 if plane else s, c) - half
                if abs(excess) <= 1e-10 * half:
                    break
                # False position. An end that stays put is scaled down, as Anderson and Björck do.
                if excess > 0:
                    below *= max(1 - excess / above, 0.1) if last == near else 1.0
                    near, above = angle, excess
                else:
                    above *= max(1 - excess / below, 0.1) if last == far else 1.0
                    far, below = angle, excess
                refinements += far >= 0
            widths[plane, row] = 720 * angle
    return widths


def rear_directions(boom: float) -> tuple[Floats, Floats]:
    """The rear half of the E-plane, finely enough to read its lobes to 0.05 dB."""
    angles = np.linspace(0, np.pi / 2, 24 + int(24 * boom), endpoint=False)
    return np.sin(angles), -np.cos(angles)
