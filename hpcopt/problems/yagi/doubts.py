"""What a builder should hear of a design before cutting it."""

from collections.abc import Iterator

import numpy as np

from hpcopt.arrays import NamedArrays

_DOUBTFUL_DB = 0.1
_DOUBTFUL_REFLECTION = 0.025  # between two models' feeds: a VSWR of 1.05
_LOW_OHM = 10
_OFF_THE_BOOM_DB = 1.0


def doubts(metrics: dict[str, float], finer: dict[str, float], cuts: NamedArrays) -> Iterator[str]:
    """`finer` are a finer model's metrics, and `cuts` has the columns of pattern.csv."""
    feed, other = (complex(found["resistance_ohm"], found["reactance_ohm"]) for found in (metrics, finer))
    if not metrics["model_error_db"] <= _DOUBTFUL_DB:
        yield f"A finer model differs by {metrics['model_error_db']:.2f} dB in gain. Check yagi.nec in NEC."
    if feed.real < _LOW_OHM:
        yield (
            f"At {feed.real:.1f} Ω the antenna is hard to match, and narrow in band and tolerance. "
            'In a search, require "resistance_ohm >= 20".'
        )
    elif abs(feed - other) > _DOUBTFUL_REFLECTION * abs(feed + other):
        yield f"The feed is {feed:.1f} Ω, but {other:.1f} Ω in a finer Galerkin model, so the match is uncertain."

    levels = np.maximum(cuts["e_plane_dbi"], cuts["h_plane_dbi"])
    peak, angle = levels.max(), abs(cuts["angle_deg"][levels.argmax()])
    if metrics["front_to_back_db"] < -_OFF_THE_BOOM_DB:
        yield (
            "It radiates more backwards than forwards. Elements are listed from the rear, and a Yagi reverses above "
            "its band. In a search, require a gain."
        )
    elif peak > metrics["gain_dbi"] + _OFF_THE_BOOM_DB:
        yield (
            f"The pattern peaks at {peak:.1f} dBi, {angle:g}° off the boom. The gains and beamwidths are those along "
            "the boom, and so not of the main beam."
        )
