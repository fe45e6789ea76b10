"""Which figures a minimax run has."""

from hpcopt.report.canvas import Drawing
from hpcopt.report.excitations import draw_excitations
from hpcopt.report.minimax.illumination import draw_illumination
from hpcopt.report.minimax.maps import draw_coverage, draw_feeds
from hpcopt.report.minimax.steps import draw_steps
from hpcopt.report.record import Record


def drawings(record: Record) -> list[Drawing]:
    cluster = bool(record.job["problem"].get("cluster"))
    maps = [
        Drawing("coverage", "Gain over the coverage", lambda: draw_coverage(record)),
        Drawing("feeds", "Feeds and their beams", lambda: draw_feeds(record)),
    ]
    return [
        *maps * cluster,
        Drawing("illumination", "Illumination and its bound", lambda: draw_illumination(record)),
        Drawing("excitations", "Excitations", lambda: draw_excitations(record.design["excitations"], "feed")),
        Drawing("tissi", "Tissi's steps", lambda: draw_steps(record)),
    ]
