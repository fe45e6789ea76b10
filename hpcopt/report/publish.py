"""Renders a page's figures, and puts them and the page into a folder without harm to anything else there."""

import base64
import contextlib
import datetime
import gc
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from hpcopt import __version__
from hpcopt.errors import InputError
from hpcopt.report.canvas import Drawing, LeftOutError, house_style, png
from hpcopt.report.markup import Html, document, join, section, table, tag
from hpcopt.storage import atomic
from hpcopt.storage.folder import RunFolder, is_report_file, report_mark

Warn = Callable[[str], None]


@dataclass(frozen=True)
class Rendering:
    """A `Picture` as a PNG, which can go from one rank to another."""

    image: bytes
    caption: str
    table: Sequence[Sequence[str]]


def render(drawing: Drawing, folder: RunFolder) -> Rendering | None:
    with house_style():
        picture = drawing.draw()
        mark = report_mark(folder.figure(drawing.name).name)
        rendering = Rendering(png(picture.figure, mark), picture.caption, picture.table) if picture else None
    del picture
    gc.collect()  # a figure's buffers hang on reference cycles, and would add up on a crowded node
    return rendering


class Publication:
    """Nothing is written until all is drawn, and every name is known to be free or ours."""

    def __init__(self, folder: Path, warn: Warn, ready: Mapping[str, Rendering] | None = None) -> None:
        """`ready` holds the figures that are rendered already, by name."""
        self._ready = ready or {}
        self._folder = RunFolder(folder)
        self._warn = warn
        self._images: dict[Path, bytes] = {}
        _refuse_foreign(self._folder.report)

    def figures(self, drawings: Iterable[Drawing]) -> Html:
        """A section each. One that cannot be drawn says why, and the others go on."""
        return join([section(drawing.title, self._figure(drawing)) for drawing in drawings])

    def write(self, *body: str) -> list[str]:
        """Returns the names of the files, with the page first."""
        folder, title = self._folder, self._folder.path.resolve().name
        now = datetime.datetime.now(datetime.UTC)
        footer = tag("footer", f"Drawn by hpcopt {__version__} on {now:%Y-%m-%d at %H:%M} UTC.")
        page = document(f"{title} · hpcopt", report_mark(folder.report.name), [tag("h1", title), *body, footer])
        contents = self._images | {folder.report: page}
        for path in contents:
            _refuse_foreign(path)
        for path, content in contents.items():
            try:
                atomic.write_bytes(path, content)
            except InputError as error:  # its advice is about a run's --out
                reason = str(error).rpartition(" What was saved")[0] or str(error)
                raise InputError(f"{reason} Free some space, mend the permissions, or copy the folder.") from None
        for stale in set(folder.report_files()) - set(contents):
            with contextlib.suppress(OSError):
                stale.unlink()
        return [path.name for path in (folder.report, *self._images)]

    def _figure(self, drawing: Drawing) -> str:
        path = self._folder.figure(drawing.name)
        try:
            rendering = self._ready.get(drawing.name) or render(drawing, self._folder)
        except LeftOutError as error:
            return tag("p", f"Left out: {error}", class_="quiet")
        except Exception as error:
            self._warn(f"{path} could not be drawn: {error!r}.")
            return tag("p", f"Left out: it could not be drawn: {error!r}.", class_="quiet")
        if rendering is None:
            return ""
        self._images[path], rows = rendering.image, rendering.table
        source = f"data:image/png;base64,{base64.b64encode(rendering.image).decode()}"
        figure = tag("figure", tag("img", src=source, alt=drawing.title), tag("figcaption", rendering.caption))
        return join([figure, table(rows[1:], rows[0])]) if rows else figure


def _refuse_foreign(path: Path) -> None:
    if os.path.lexists(path) and not is_report_file(path):
        raise InputError(f"{path} was not written by hpcopt, and would be overwritten. Move or rename it.")
