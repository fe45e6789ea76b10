"""`hpcopt run` for a job of several frequencies."""

from pathlib import Path
from typing import Any

from hpcopt.cli.text import say, table
from hpcopt.islands.clock import Clock
from hpcopt.job.sweep import TABLE, Sweep, run_sweep
from hpcopt.parallel.world import World

_SHOWN = ("residual_db", "held_out_db", "directivity_dbi", "hpbw_e_deg", "hpbw_h_deg", "sidelobe_db")
_MOST_WARNINGS = 10


def sweep_command(sweep: Sweep, out: Path, world: World, clock: Clock, fresh: bool) -> bool:
    """Returns whether every frequency is finished."""
    tell = say if world.is_root else lambda text: None
    summary = run_sweep(world, sweep, out, clock, tell, fresh)
    tell(f"\n{_table(summary['runs'])}\n\nFiles in {out}: result.json, {TABLE}, and a folder for each frequency.")
    for warning in summary["warnings"][:_MOST_WARNINGS]:
        tell(f"Warning: {warning}")
    if (more := len(summary["warnings"]) - _MOST_WARNINGS) > 0:
        tell(f"result.json has {more:,} more warnings.")
    finished: bool = summary["status"] == "finished"
    if not finished:
        tell("Not every frequency is finished. Run the same command again to go on.")
    return finished


def _table(runs: list[dict[str, Any]]) -> str:
    names = [name for name in _SHOWN if any(name in run["metrics"] for run in runs)]
    rows = [["Frequency", *names]]
    for run in runs:
        values = (run["metrics"].get(name) for name in names)
        rows.append([run["folder"], *("-" if value is None else f"{value:.2f}" for value in values)])
    return table(rows, texts=1)
