"""report.html and its figures, from a run folder alone."""

import contextlib
import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from hpcopt.registry import Registry
from hpcopt.report import convergence
from hpcopt.report.canvas import Drawing, LeftOutError
from hpcopt.report.details import details
from hpcopt.report.publish import Publication, Rendering, Warn, render
from hpcopt.report.record import Record, read_json, read_record
from hpcopt.report.summary import summary
from hpcopt.report.sweep import write_index
from hpcopt.storage.folder import RunFolder

# The figures of a result, by the kind of problem.
FIGURES: Registry[Callable[[Record], list[Drawing]]] = Registry(
    {kind: f"hpcopt.report.{kind}.figures:drawings" for kind in ("nearfield", "yagi", "reflector", "array", "minimax")}
)


def write_report(
    folder: Path, warn: Warn = lambda text: None, ready: Mapping[str, Rendering] | None = None
) -> list[str]:
    """Returns the files written, relative to the folder and with the page first. Raises InputError.

    `warn` hears of each figure that failed. The page is written without it. `ready` is what `render_share` made.
    """
    files = RunFolder(folder)
    if not any(map(os.path.exists, (files.result_h5, files.checkpoint, files.predecessor))):
        result = read_json(files.result_json)
        if isinstance(result.get("runs"), list):
            return write_index(folder, result, _write_run, warn)
    return _write_run(folder, warn, ready)


def render_share(folder: Path, share: int, shares: int) -> dict[str, Rendering]:
    """One of that many equal parts of a run's figures. Any with a fault is left for `write_report` to tell of."""
    ready = {}
    with contextlib.suppress(Exception):
        record = read_record(folder)
        for drawing in _drawings(record)[share::shares]:
            if (rendering := render(drawing, RunFolder(folder))) and not record.faults:
                ready[drawing.name] = rendering
    return ready


def _write_run(folder: Path, warn: Warn, ready: Mapping[str, Rendering] | None = None) -> list[str]:
    record = read_record(folder)
    publication = Publication(folder, warn, ready)
    figures = publication.figures(_drawings(record))
    return publication.write(summary(record), figures, details(record, record.job["problem"]["kind"] in FIGURES))


def _drawings(record: Record) -> list[Drawing]:
    kind = record.job["problem"]["kind"]
    drawings = FIGURES[kind](record) if kind in FIGURES else []
    if drawings and not record.outcome:
        drawings = [replace(drawings[0], title="Figures of the design", draw=_no_result)]
    return [*drawings, Drawing("convergence", "Convergence", lambda: convergence.draw(record))]


def _no_result() -> NoReturn:
    raise LeftOutError("they are drawn from the result, which the run writes when it ends or is stopped.")
