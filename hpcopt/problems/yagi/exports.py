"""The files of one design, and the arrays that its report is drawn from."""

import json

import numpy as np

from hpcopt.arrays import Floats, NamedArrays
from hpcopt.em.yagi import pattern
from hpcopt.em.yagi.wires import Currents
from hpcopt.formats.nec.writer import deck_bytes
from hpcopt.formats.table import table_bytes
from hpcopt.formats.touchstone import one_port_bytes
from hpcopt.problems.objective import Metrics
from hpcopt.problems.yagi.antenna import Antenna
from hpcopt.problems.yagi.performance import AT_A_FREQUENCY

FILE_NAMES = ("design.json", "elements.csv", "pattern.csv", "sweep.csv", "yagi.nec", "yagi.s1p")
_FLOOR = 1e-20  # of a gain


def exports(
    antenna: Antenna, design: Floats, currents: Currents, scales: Floats, sweep: Metrics, line_impedance: float
) -> tuple[dict[str, bytes], NamedArrays]:
    """`currents` are those at the design frequency, and `sweep` the metrics at `scales` times that."""
    unit, count = antenna.unit, antenna.wires.count
    sizes, radii = antenna.in_unit(design), antenna.in_unit(antenna.wires.radii)
    lengths, spacings = sizes[:count], np.append(0, sizes[count:])
    cutting = {"length": lengths, "position": np.cumsum(spacings), "spacing": spacings, "diameter": 2 * radii}
    table = {"element": np.arange(count) + 1, "role": np.array(antenna.roles())}
    table |= {f"{name}_{unit}": np.array([float(f"{v:.6g}") for v in values]) for name, values in cutting.items()}
    given = {"lengths": lengths.tolist(), "spacings": spacings[1:].tolist(), "radius": radii.tolist()}
    given_too = {"length_unit": unit, "driven": antenna.wires.driven + 1}

    cuts, hertz = _cuts(currents), scales * antenna.frequency
    swept = {"frequency_hz": hertz} | {name: sweep[name][:, 0] for name in AT_A_FREQUENCY}
    impedance = swept["resistance_ohm"] + 1j * swept["reactance_ohm"]
    contents = (
        (json.dumps(given | given_too, indent=2) + "\n").encode(),
        table_bytes(table),
        table_bytes(cuts),
        table_bytes(swept),
        deck_bytes(antenna.as_deck(design)),
        one_port_bytes(hertz, impedance, line_impedance, f"The feed of a Yagi of {count} elements, from hpcopt"),
    )
    arrays = cutting | cuts | {f"sweep_{name}": values for name, values in swept.items()}
    return dict(zip(FILE_NAMES, contents, strict=True)), arrays | {"driven": np.array([antenna.wires.driven])}


def _cuts(currents: Currents) -> NamedArrays:
    degrees = np.linspace(-180, 180, 721)
    sine, cosine = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
    cuts: NamedArrays = {"angle_deg": degrees}
    for name, u in (("e_plane_dbi", sine), ("h_plane_dbi", 0 * sine)):
        gain = pattern.intensity(currents.moments, currents.places, u, cosine)[0] / (currents.radiated + currents.lost)
        cuts[name] = 10 * np.log10(np.maximum(gain, _FLOOR))
    return cuts
