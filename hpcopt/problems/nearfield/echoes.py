"""The set-up of a fit in a room: its Q, and the operator that is kept for later starts."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from hpcopt.arrays import Complexes, NamedArrays
from hpcopt.em.room.enclosed import Enclosed
from hpcopt.em.room.images import image_count
from hpcopt.em.room.walls import Room
from hpcopt.em.source import Radiator, Source
from hpcopt.problems.base import Team
from hpcopt.problems.nearfield.convergence import report_truncation
from hpcopt.problems.nearfield.damping import LOG_RANGE, fit_q
from hpcopt.problems.nearfield.equations import Equations
from hpcopt.problems.nearfield.inputs import Inputs
from hpcopt.problems.nearfield.pattern import Findings
from hpcopt.problems.nearfield.receivers import operator_rows

_FITTED = ("q", "q_loose")
_IMAGES_A_BLOCK = 20_000_000


class Echoes:
    """Every member of the team makes the same calls, but for `report`."""

    def __init__(self, room: Room, inputs: Inputs, equations: Equations) -> None:
        self.room = room
        self.fitted: NamedArrays = {}  # it belongs with what the run stores
        self._inputs = inputs
        self._equations = equations

    def find_q(self, team: Team, surface: Source, robust: bool, earlier: NamedArrays) -> None:
        """With currents on `surface`, unless an earlier start has found it."""
        self.fitted = {name: earlier[name] for name in _FITTED if name in earlier} or fit_q(
            team, Enclosed(surface, self.room), self._assembler(team), self._equations, self._inputs, robust
        )
        self.room = replace(self.room, q=float(self.fitted["q"]))

    def keep(self, team: Team, radiator: Radiator, earlier: NamedArrays) -> NamedArrays:
        """Its operator as `matrix`, beside what that was made with. It is `earlier` itself if that will do."""
        shape = len(self._equations.data), radiator.unknowns
        if earlier and earlier["matrix"].shape == shape and earlier.get("q") == self.fitted.get("q"):
            return earlier
        return self.fitted | {"matrix": self._assembler(team)(radiator)}

    def report(self, findings: Findings, source: Source, currents: Complexes, fitted: Complexes) -> None:
        if self.fitted:
            q = findings.metrics["room_q"] = float(f"{self.room.q:.4g}")
            if self.fitted["q_loose"] or not 1.02 * 10 ** LOG_RANGE[0] < q < 0.98 * 10 ** LOG_RANGE[1]:
                findings.warnings.append(f"The samples do not fix the room's Q. The {q:g} that is used is a guess.")
        report_truncation(findings, Enclosed(source, self.room), currents, self._inputs, self._equations, fitted)

    def _assembler(self, team: Team) -> Callable[[Radiator], Complexes]:
        point, component = self._equations.point, self._equations.component
        order, sized = self.room.summed_order, Enclosed(self._inputs.source, self.room)
        # A block should be brief, so that the ranks end together and a call to stop is heard.
        stride = 64 if order is None else min(max(_IMAGES_A_BLOCK // (image_count(order) * sized.positions), 2), 64)

        def assemble(radiator: Radiator) -> Complexes:
            def rows(part: slice) -> Complexes:
                return operator_rows(radiator, self._inputs, point[part], component[part])

            return team.build((len(point), radiator.unknowns), np.complex128, stride, rows)

        return assemble
