"""The islands of a job that names no algorithms."""

from typing import Any

from hpcopt.algorithms.cma import LARGEST_FULL

Entry = str | dict[str, Any]


def default_mix(variables: int, differentiable: bool) -> list[Entry]:
    """Dealt to the islands in turn.

    With few variables, CMA-ES learns how they interact. One island restarts often, which suits smooth and deceptive
    functions; two take populations sized to their budget, which see past many local minima; and L-SHADE is best where
    variables act separately. With many, only diagonal CMA-ES and the GA stay affordable.
    """
    alone = {"name": "l-shade", "isolation": 0.8}  # early migrants would draw it into their local minima
    mix: list[Entry] = ["cma-es", alone, {"name": "cma-es", "runs": 1.3}, {"name": "cma-es", "runs": 3}]
    if variables > LARGEST_FULL:
        mix = ["cma-es", "ga", alone, {"name": "cma-es", "runs": 1.3}]
    return ["memetic", *mix[:3]] if differentiable else mix
