"""Touchstone files, version 1."""

from hpcopt.arrays import Complexes, Floats


def one_port_bytes(hertz: Floats, impedance: Complexes, reference: float, comment: str) -> bytes:
    """An .s1p file: the reflection of those impedances on a line of `reference` ohms."""
    reflection = (impedance - reference) / (impedance + reference)
    rows = [f"{f / 1e6:.12g} {s.real:.12g} {s.imag:.12g}" for f, s in zip(hertz, reflection, strict=True)]
    return "\n".join([f"! {comment}", f"# MHz S RI R {reference:.12g}", *rows, ""]).encode()
