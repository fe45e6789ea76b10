"""Whether independent islands found the same pattern. With many local minima, a low residual proves little."""

from collections.abc import Callable

import numpy as np

from hpcopt.arrays import Complexes, Floats
from hpcopt.em.directions import angle_grid
from hpcopt.problems.nearfield.pattern import Support, difference_db

SAME_PATTERN_DB = -30.0
_SAME_FIT_DB = 1.0
_EXACT_DB = -100.0


def compare_patterns(
    far_field: Callable[[Floats, Floats, Floats], Complexes],
    designs: Floats,
    costs_db: Floats,
    support: Support,
    diameter_wl: float,
) -> tuple[dict[str, float], list[str]]:
    """The first of `designs` is the result, and the rest the islands' own. `far_field` takes a design and angles."""
    if len(designs) < 3:
        return {}, [
            "This fit has local minima, and there are no independent islands to confirm it. That takes two or more, "
            'with migration.topology = "none".'
        ]
    step = int(np.clip(20 / max(diameter_wl, 1), 1, 5))
    theta, phi = angle_grid(support.theta[::step], np.arange(0.0, 360, 5))
    inside = support.holds(theta, phi)
    theta, phi = (theta[inside], phi[inside]) if inside.any() else (theta, phi)
    best = far_field(designs[0], theta, phi)
    differences = np.array([difference_db(far_field(x, theta, phi), best, free_phase=True) for x in designs[1:]])
    agree, count = differences <= SAME_PATTERN_DB, len(differences)
    doubts = []
    if (rival := ~agree & (costs_db[1:] < max(costs_db[0] + _SAME_FIT_DB, _EXACT_DB))).any():
        doubts.append(
            f"The samples do not decide the pattern: {rival.sum()} of {count} islands fit them as well with one that "
            f"differs by up to {differences[rival].max():.0f} dB of the peak. Add a scan at another distance, or make "
            "the source smaller."
        )
    elif agree.sum() < 2:
        doubts.append(
            f"The islands do not agree: no second one of the {count} found this pattern, so it may be a local minimum. "
            "Raise stop.evaluations or search.islands."
        )
    return {"islands_agreeing": float(agree.sum()), "islands_compared": float(count)}, doubts
