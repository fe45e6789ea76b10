"""What the feed network can set. The variables are each element's amplitude and phase in turn (Pérez 4.18)."""

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.space import Space


class Controls:
    """Amplitudes lie from `least` to `most`, and phases are in degrees. Shifters round them to `states` levels."""

    def __init__(self, count: int, taper: Floats | None, ratio: float | None, bits: int | None) -> None:
        """A `taper` fixes the amplitudes."""
        # A hair inside the ratio, so that it still holds when it is worked out from re and im.
        self.least = np.full(count, min((1 + 1e-12) / ratio, 1) if ratio else 0.0)
        self.most = np.ones(count)
        if taper is not None:
            self.least = self.most = taper / taper.max()
        self.states = 2**bits if bits else 0
        self.fixed = bool((self.least == self.most).all())
        # Phases stay real variables even for shifters, so that a descent may move them.
        lower, upper = interleave(self.least, np.zeros(count)), interleave(self.most, np.full(count, 360.0))
        self.space = Space(lower, upper, periodic=np.arange(2 * count) % 2 == 1)

    def realised(self, x: Floats) -> Floats:
        """Designs (..., 2 elements) as they are built: the strongest amplitude is 1, and phases are on their levels."""
        amplitude, phase = x[..., 0::2], x[..., 1::2]
        strongest = amplitude.max(axis=-1, keepdims=True)
        amplitude = np.divide(amplitude, strongest, out=np.ones_like(amplitude), where=strongest > 0)
        return interleave(amplitude, self.rounded(phase) % 360)

    def rounded(self, phase_deg: Floats) -> Floats:
        return np.rint(phase_deg * self.states / 360) * 360 / self.states if self.states else phase_deg

    def nearest(self, weights: Complexes) -> Floats:
        """The variables that come closest to any weights (..., elements)."""
        amplitude = np.abs(weights) / np.maximum(np.abs(weights).max(axis=-1, keepdims=True), 1e-300)
        return interleave(np.clip(amplitude, self.least, self.most), np.angle(weights, deg=True) % 360)


def interleave(amplitude: Floats, phase_deg: Floats) -> Floats:
    return np.stack([amplitude, phase_deg], axis=-1).reshape(*amplitude.shape[:-1], -1)


def weights_of(x: Floats) -> Complexes:
    return np.asarray(x[..., 0::2] * np.exp(1j * np.radians(x[..., 1::2])))
