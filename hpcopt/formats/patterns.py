"""Far-field patterns in the formats of other programs.

`field` (len(phi_deg), len(theta_deg), 2) holds Eθ and Eφ as r·E in volts, and `power` is ∫|r·E|² dΩ.
"""

import io

import numpy as np

from hpcopt.arrays import Complexes, Floats

_FLOOR_DBI = -300.0  # stands for a null
_FFE_COLUMNS = (
    *("Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)"),
    *("Directivity(Theta)", "Directivity(Phi)", "Directivity(Total)"),
)


def cut_bytes(theta_deg: Floats, phi_deg: Floats, field: Complexes, power: float) -> bytes:
    """A GRASP .cut file of polar cuts, scaled so that |Eθ|² + |Eφ|² is the directivity. θ has equal steps."""
    count = len(theta_deg)
    step = (theta_deg[-1] - theta_deg[0]) / max(count - 1, 1)
    out = io.BytesIO()
    for phi, cut in zip(phi_deg, field, strict=True):
        # The last three: components Eθ and Eφ, a polar cut, two components.
        out.write(b"Field data in cuts\n% .10E % .10E %d % .10E 1 1 2\n" % (theta_deg[0], step, count, phi))
        out.write(fixed_rows(_parts(cut * _to_directivity(power)), b" % .10E"))
    return out.getvalue()


def ffe_bytes(theta_deg: Floats, phi_deg: Floats, field: Complexes, frequency: float, power: float) -> bytes:
    """A FEKO .ffe file with the field in volts and the directivity in dBi. `frequency` is in Hz."""
    header = [
        "##File Type: Far Field",
        "##File Format: 4",
        "##Source: hpcopt",
        "",
        "#Request Name: FarField",
        f"#Frequency: {frequency:.8E}",
        "#Coordinate System: Spherical",
        f"#No. of Theta Samples: {len(theta_deg)}",
        f"#No. of Phi Samples: {len(phi_deg)}",
        "#Result Type: Directivity",
        "#No. of Header Lines: 1",
        "#" + " ".join(f'"{name}"'.rjust(16) for name in _FFE_COLUMNS),
    ]
    out = io.BytesIO()
    out.write("\n".join([*header, ""]).encode())
    for phi, cut in zip(phi_deg, field, strict=True):
        each = np.abs(cut * _to_directivity(power)) ** 2
        dbi = 10 * np.log10(np.maximum(np.column_stack([each, each.sum(axis=1)]), 10 ** (_FLOOR_DBI / 10)))
        out.write(fixed_rows(np.column_stack([theta_deg, np.full(len(cut), phi), _parts(cut), dbi]), b" %16.8E"))
    return out.getvalue()


def _to_directivity(power: float) -> float:
    return float(np.sqrt(4 * np.pi) / np.sqrt(power)) if power > 0 else 0.0


def _parts(cut: Complexes) -> Floats:
    """Re Eθ, Im Eθ, Re Eφ, Im Eφ."""
    return np.stack([cut.real, cut.imag], axis=-1).reshape(len(cut), 4)


def fixed_rows(numbers: Floats, form: bytes) -> bytes:
    """One formatting call for a whole cut is several times as fast as one a row."""
    rows, width = numbers.shape
    # Fortran's readers expect exponents of two digits; this also turns -0 into 0.
    numbers = np.where(np.abs(numbers) < 1e-99, 0.0, numbers)
    return bytes((form * width + b"\n") * rows % tuple(numbers.ravel().tolist()))
