"""Which figures a reflector's run has."""

from functools import partial

from hpcopt.report.canvas import Drawing
from hpcopt.report.record import Record
from hpcopt.report.reflector.beam import draw_comparison, draw_coverage, draw_cuts
from hpcopt.report.reflector.surface import draw_surface


def drawings(record: Record) -> list[Drawing]:
    return [
        Drawing("coverage", "Gain over the coverage", partial(draw_coverage, record)),
        Drawing("comparison", "Before shaping, and cross-polar gain", partial(draw_comparison, record)),
        Drawing("surface", "Surface", partial(draw_surface, record)),
        Drawing("cuts", "Pattern cuts", partial(draw_cuts, record)),
    ]
