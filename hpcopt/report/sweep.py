"""The index page of a job with several frequencies, each of which has a run folder of its own."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from hpcopt.errors import InputError
from hpcopt.report import labels
from hpcopt.report.canvas import COLOURS, Drawing, LeftOutError, Picture, new_figure, short
from hpcopt.report.details import files
from hpcopt.report.markup import link, section, table, tag, warning_box
from hpcopt.report.publish import Publication, Warn
from hpcopt.report.record import NotARunError

Run = dict[str, Any]

_MOST_COLUMNS = 8
_MOST_PANELS = 4
_PANELS = {
    "Directivity (dBi)": ("directivity_dbi",),
    "Error (dB)": ("residual_db", "held_out_db", "validation_error_db", "farfield_error_db", "fft_error_db"),
    "Beamwidth (°)": ("hpbw_e_deg", "hpbw_h_deg"),
    "Highest sidelobe (dB)": ("sidelobe_db",),
}


def write_index(
    folder: Path, result: dict[str, Any], write_run: Callable[[Path, Warn], list[str]], warn: Warn
) -> list[str]:
    """Write each run's report with `write_run`, and then the index."""
    runs, publication = _runs(folder, result), Publication(folder, warn)
    names = labels.by_interest(list(dict.fromkeys(name for run in runs for name in run["metrics"])))
    names = [name for name in names if any(math.isfinite(_value(run, name)) for run in runs)]
    rows, written, warnings = [], [], list(result.get("warnings") or [])
    for run in runs:
        cell = labels.frequency_text(run["frequency"])
        try:
            own = write_run(folder / run["folder"], warn)
            cell = link(cell, run["folder"], own[0])
            written += [f"{run['folder']}/{name}" for name in own]
        except NotARunError:
            warnings.append(f"{cell} has no report: {run['folder']} holds no result or checkpoint that can be read.")
        readings = (labels.reading(name, run["metrics"].get(name)) for name in names[:_MOST_COLUMNS])
        rows.append([cell, str(run.get("status") or "—"), *readings])
    status = f": {len(runs)} frequenc{'y' if len(runs) == 1 else 'ies'}"
    if isinstance(result.get("evaluations"), int) and result["evaluations"]:
        status += f", {result['evaluations']:,} evaluations"
    index = publication.write(
        tag("p", tag("strong", str(result.get("status", "unfinished")).capitalize()), f"{status}."),
        warning_box(warnings),
        section("Runs", table(rows, ["Frequency", "Status", *map(labels.label, names[:_MOST_COLUMNS])])),
        publication.figures([Drawing("frequency", "Against frequency", lambda: draw_sweep(runs, names))]),
        files(folder),
    )
    return index + written


def draw_sweep(runs: list[Run], names: list[str]) -> Picture:
    panels = {label: found for label, group in _PANELS.items() if (found := [n for n in group if n in names])}
    panels = panels or {short(labels.axis_label(name), 28): [name] for name in names[:_MOST_PANELS]}
    if not panels:
        raise LeftOutError("no run has a metric yet.")
    size, unit = labels.frequency_unit(runs[-1]["frequency"])
    figure = new_figure(0.6 + 1.9 * len(panels))
    column = figure.subplots(len(panels), 1, sharex=True, squeeze=False)[:, 0]
    for axes, (label, group) in zip(column, panels.items(), strict=True):
        for name, colour in zip(group, COLOURS, strict=False):
            x, y = [run["frequency"] / size for run in runs], [_value(run, name) for run in runs]
            axes.plot(x, y, "o-", color=colour, markersize=4, label=short(labels.label(name)))
        if len(_PANELS.get(label, ())) > 1:
            axes.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=3, fontsize=8.5, borderaxespad=0)
        axes.set_ylabel(label)
        axes.grid()
    column[-1].set_xlabel(f"Frequency ({unit})")
    return Picture(figure, "The main metrics, with a point for each frequency's own run.")


def _runs(folder: Path, result: dict[str, Any]) -> list[Run]:
    """In the order of frequency. A run's folder must be directly inside this one, since files are written there."""
    runs = []
    for run in result["runs"]:
        name = run.get("folder") if isinstance(run, dict) else None
        plain = isinstance(name, str) and name not in ("", ".", "..") and os.sep not in name and "\0" not in name
        if not plain or not isinstance(run.get("frequency"), int | float):
            raise InputError(f"{folder / 'result.json'}: it is damaged: each run needs a subfolder and a frequency.")
        runs.append(run | {"metrics": run["metrics"] if isinstance(run.get("metrics"), dict) else {}})
    return sorted(runs, key=lambda run: run["frequency"])


def _value(run: Run, name: str) -> float:
    value = run["metrics"].get(name)
    return value if isinstance(value, int | float) else math.nan
