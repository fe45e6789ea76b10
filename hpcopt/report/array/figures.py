"""Which figures an array's run has."""

from hpcopt.report.array.pattern import draw_pattern
from hpcopt.report.canvas import Drawing, LeftOutError, Picture
from hpcopt.report.excitations import draw_excitations
from hpcopt.report.record import Record


def drawings(record: Record) -> list[Drawing]:
    title = "Pattern and mask" if record.job["problem"]["mask"] else "Pattern"
    return [
        Drawing("pattern", title, lambda: draw_pattern(record)),
        Drawing("excitations", "Excitations", lambda: _excitations(record)),
    ]


def _excitations(record: Record) -> Picture:
    if "weights" not in record.design:
        raise LeftOutError("result.h5 holds no excitations.")
    problem = record.job["problem"]
    remark = "The array factor is Σ w exp(+j 2π z cos θ), with z in wavelengths."
    if bits := problem["phase_bits"]:
        remark += f" The shifters have {bits} bit{'s' * (bits > 1)}: steps of {360 / 2**bits:.4g}°."
    positions = record.design["positions_wl"] if problem["positions"] else None
    return draw_excitations(record.design["weights"], positions_wl=positions, remark=remark)
