"""Progress as a display that is redrawn in place, for a terminal."""

import math

from rich.console import Console, Group
from rich.live_render import LiveRender
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from hpcopt.cli.log import Log
from hpcopt.cli.text import say, span
from hpcopt.islands.clock import Clock
from hpcopt.islands.progress import Snapshot
from hpcopt.problems.objective import Objective

_REDRAW_S = 0.15
_BAR_WIDTH = 30


class LiveDisplay(Log):
    """rich draws each frame, but is not given the terminal: a killed rank could not restore a hidden cursor."""

    def __init__(self, clock: Clock, width: int) -> None:
        super().__init__(clock)
        self._console = Console(force_terminal=True, width=width)
        self._frame = LiveRender("")

    def begin(self, objective: Objective, done: int, budget: int) -> None:
        super().begin(objective, done, budget)
        self._done_before, self._began = done, self._clock.elapsed

    def watch(self, snapshot: Snapshot) -> None:
        now = self._clock.elapsed
        if now >= self._due or snapshot.stage != self._stage:
            self._due, self._stage = now + _REDRAW_S, snapshot.stage
            self._draw(self._render(snapshot, now))

    def close(self) -> None:
        if self._stage:
            self._stage = ""
            self._draw(None)

    def _draw(self, frame: Group | None) -> None:
        with self._console.capture() as captured:
            self._console.print(self._frame.position_cursor(), end="")
            if frame:
                self._frame.set_renderable(frame)
                self._console.print(self._frame, end="")
        say(captured.get(), end="")

    def _render(self, snapshot: Snapshot, now: float) -> Group:
        bar = Table.grid(padding=(0, 2))
        bar.add_row(
            Text(snapshot.stage, style="bold"),
            ProgressBar(self._budget, snapshot.evaluations, width=min(_BAR_WIDTH, self._console.width // 4)),
            Text(self._count(snapshot), no_wrap=True),
        )
        pace = f"{span(now)} so far"
        rate = (snapshot.evaluations - self._done_before) / max(now - self._began, 1e-9)
        if snapshot.stage == "search" and rate > 0:
            pace += f", {rate:,.0f} a second, {span(max(self._budget - snapshot.evaluations, 0) / rate)} to go"
        by_algorithm = "   ".join(
            f"{name} {self._objective.signed(cost):.5g}" for name, cost in snapshot.costs.items() if cost < math.inf
        )
        lines = Text(self._best(snapshot), style="bold green"), Text(by_algorithm), Text(pace, style="dim")
        return Group(bar, *(line for line in lines if line))
