"""The amplitudes and phases that feed an array or a cluster of feeds."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from hpcopt.arrays import Complexes, Floats
from hpcopt.report.canvas import COLOURS, Picture, decibels, new_figure

_MOST_IN_A_TABLE = 64
_OFF = 1e-9  # of the strongest: an amplitude whose phase means nothing


def draw_excitations(
    weights: Complexes, noun: str = "element", positions_wl: Floats | None = None, remark: str = ""
) -> Picture:
    """Against the number of each `noun`, or against its position. `remark` is added to the caption."""
    count, strongest = len(weights), float(np.abs(weights).max()) or 1.0
    places = np.arange(1, count + 1) if positions_wl is None else positions_wl
    amplitude, phase = np.abs(weights) / strongest, np.angle(weights, deg=True)
    phase = np.where(phase < -180 + 1e-6, 180, phase)  # rounding would scatter a half turn over both edges
    on, size = amplitude > _OFF, float(np.clip(40 / np.sqrt(count), 1.5, 5))

    figure = new_figure(4.6)
    top, bottom = figure.subplots(2, sharex=True)
    top.vlines(places, 0, amplitude, color=COLOURS[0], linewidth=size / 4)
    top.plot(places, amplitude, "o", color=COLOURS[0], markersize=size)
    top.set(ylabel="Relative amplitude", ylim=(0, 1.08))
    bottom.plot(places[on], phase[on], "o", color=COLOURS[1], markersize=size)
    bottom.set(ylabel="Phase (°)", ylim=(-198, 198), yticks=np.arange(-180, 181, 90))
    bottom.set_xlabel(noun.capitalize() if positions_wl is None else "Position (wavelengths)")
    if positions_wl is None:
        bottom.set_xlim(0.5 - count / 100, 0.5 + 1.01 * count)
        bottom.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for axes in (top, bottom):
        axes.grid()

    caption = f"The amplitude of each {noun} as a share of the strongest, and its phase. {remark}".rstrip()
    if count > _MOST_IN_A_TABLE:
        return Picture(figure, f"{caption} The values are in excitations.csv.")
    levels, rows = decibels(weights, strongest), [[noun.capitalize(), "Amplitude", "Level (dB)", "Phase (°)"]]
    for n in range(count):
        cells = [f"{levels[n]:z.2f}", f"{phase[n]:z.1f}"] if on[n] else ["off", "—"]
        rows.append([str(n + 1), f"{amplitude[n]:.4f}", *(cell.replace("-", "−") for cell in cells)])
    return Picture(figure, caption, rows)
