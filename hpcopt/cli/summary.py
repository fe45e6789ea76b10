"""The closing summary: what was found, and where the files are."""

import math
from pathlib import Path

from hpcopt.cli.text import aligned, span
from hpcopt.job.outcome import Outcome

_MOST_SHOWN = 12  # variables
_ROUNDED = ("_db", "_dbi", "_dbuvm", "_percent", "_deg", "_ohm", "_mm", "vswr", "_slope", "_ratio", "_efficiency")
_ENDINGS = {
    "direct": "Finished",
    "evaluate": "Evaluated",
    "evaluations": "Finished",
    "target": "Reached the target",
    "stall": "Finished on a stall",
    "spread": "Finished with the populations converged",
    "signal": "Stopped by a signal",
    "wall_time": "Stopped at stop.wall_time",
}


def summarise(outcome: Outcome, folder: Path, elapsed: float) -> str:
    found, seconds = outcome.found, outcome.seconds
    effort = f" after {found.evaluations:,} evaluations" if found.evaluations else ""
    effort += f" ({found.polish_evaluations:,} in the polish)" if found.polish_evaluations else ""
    total = sum(seconds.values())
    shares = [f"{name} {s / total:.0%}" for name, s in sorted(seconds.items(), key=lambda i: -i[1]) if s > total / 200]
    facts = {name: _figure(name, value) for name, value in outcome.metrics.items()}
    if len(outcome.design) <= _MOST_SHOWN:
        facts["Design"] = ", ".join(f"{value:.7g}" for value in outcome.design)
    facts |= {
        "Design from" if found.ending == "evaluate" else "Found by": found.found_by,
        "Time": f"{span(elapsed)}: {', '.join(shares)}",
        "Folder": str(folder),
        "Files": ", ".join(outcome.files),
    }
    lines = ["", f"{_ENDINGS[found.ending]}{effort}.", aligned(facts, "  ")]
    lines += [f"Warning: {warning}" for warning in outcome.warnings]
    if outcome.interrupted:
        lines.append("This is the best design so far. Run the same command again to go on.")
    return "\n".join(lines)


def _figure(name: str, value: float) -> str:
    return "-" if math.isnan(value) else format(value, ".2f" if name.endswith(_ROUNDED) else ".10g")
