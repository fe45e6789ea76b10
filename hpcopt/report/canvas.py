"""What every figure shares: its style, its decibels, and its way to a PNG."""

import contextlib
import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import matplotlib
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from hpcopt.arrays import Array, Floats

WIDTH_IN = 8.0
# Okabe and Ito's, which the colour-blind can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_FLOOR = 1e-20
_STYLE: dict[str, Any] = {
    "text.parse_math": False,  # names come from users, and may have dollar signs
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.06,
    "font.size": 9.5,
    "axes.titlesize": 10,
    "axes.titley": 1.0,  # fixed, since placing a title by itself measures every tick
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "grid.alpha": 0.35,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "image.origin": "lower",
    "image.interpolation": "nearest",
}


class LeftOutError(Exception):
    """A figure cannot be drawn from what the folder holds. The message says why."""


@dataclass(frozen=True)
class Picture:
    figure: Figure
    caption: str
    table: Sequence[Sequence[str]] = ()  # shown under the figure; its first row holds the heads


@dataclass(frozen=True)
class Drawing:
    """A figure that a report should have."""

    name: str  # in the file's name
    title: str
    draw: Callable[[], Picture | None]  # None where the run needs no such figure; may raise LeftOutError


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """Figures are made and rendered inside this, so that no matplotlibrc has a say."""
    with matplotlib.rc_context(), warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", UserWarning)  # such as a letter that the font lacks
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_STYLE)  # type: ignore[arg-type]
        yield


def new_figure(height_in: float, layout: str = "constrained") -> Figure:
    """The layout "compressed" suits maps, whose shape is fixed."""
    figure = Figure(figsize=(WIDTH_IN, height_in), dpi=130, layout=layout)  # type: ignore[arg-type]
    FigureCanvasAgg(figure)
    return figure


def png(figure: Figure, mark: str) -> bytes:
    # Laid out here and only once, since savefig would draw everything twice for it.
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)
    image = io.BytesIO()
    figure.savefig(image, format="png", metadata={"Software": mark}, pil_kwargs={"compress_level": 4})
    return image.getvalue()


def decibels(field: Array, reference: float) -> Floats:
    """20 log10 of a magnitude over the reference. Zero is -400 dB, and NaN stays."""
    return np.asarray(20 * np.log10(np.maximum(np.abs(field) / reference, _FLOOR)))


def short(text: str, most: int = 48) -> str:
    """Users' text, fit for a label."""
    shown = "".join(c if c.isprintable() else " " for c in text[: most + 1])
    return shown if len(shown) <= most else f"{shown[: most - 1]}…"
