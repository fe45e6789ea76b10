"""Which figures a near-field run has."""

from functools import cache

from hpcopt.report.canvas import Drawing, LeftOutError
from hpcopt.report.cuts import draw_cuts
from hpcopt.report.maps import draw_map
from hpcopt.report.nearfield.dipoles import draw_dipoles
from hpcopt.report.nearfield.residuals import draw_residuals
from hpcopt.report.nearfield.sheets import draw_aperture, draw_box
from hpcopt.report.pattern import Pattern
from hpcopt.report.radiation import Radiation
from hpcopt.report.record import Record

_SOURCES = {"aperture": draw_aperture, "box": draw_box, "dipoles": draw_dipoles}


def drawings(record: Record) -> list[Drawing]:
    radiation = cache(lambda: _radiation(record))
    return [
        Drawing("cuts", "Pattern cuts", lambda: draw_cuts(radiation())),
        Drawing("pattern", "Pattern map", lambda: draw_map(radiation())),
        Drawing("source", "Source", lambda: _SOURCES[record.job["problem"]["source"]["shape"]](record)),
        Drawing("residuals", "Residuals", lambda: draw_residuals(record)),
    ]


def _radiation(record: Record) -> Radiation:
    pattern, design, others = Pattern.read(record.folder / "farfield.csv"), record.design, {}
    if (fft := record.folder / "farfield-fft.csv").exists():
        try:
            others["FFT"] = Pattern.read(fft)
        except LeftOutError as error:
            record.faults.append(f"The FFT is not drawn: {error}")
    reference = (design["reference_angles"], design["reference_field"]) if "reference_field" in design else None
    return Radiation(pattern, record.metric("directivity_dbi"), others, reference, design.get("supported"))
