"""Jobs for the measured X-band lens horn, whose files are not part of hpcopt: see docs/development.md."""

import json
import os
from collections.abc import Sequence
from pathlib import Path

FOLDER = Path(os.environ.get("LENS_HORN") or Path(__file__).parents[2] / "shared/data/lens_horn_x")


def job_text(planes: Sequence[int], side_mm: float, phase: str = "shared", validation: Sequence[int] = ()) -> str:
    """The files count z from plane 00, which is 50 mm from the horn, and their phases show it to be 5% too large."""

    def entries(numbers: Sequence[int]) -> str:
        paths = (json.dumps(str(FOLDER / f"X-band Plane {number:02d}.txt")) for number in numbers)
        rest = f'offset = [0, 0, 50], axis_scale = [1, 1, 0.95], phase = "{phase}"'
        return ", ".join(f"{{ file = {path}, {rest} }}" for path in paths)

    return (
        f'[problem]\nkind = "nearfield"\nfrequency = "10.3 GHz"\nlength_unit = "mm"\nsamples = [{entries(planes)}]\n'
        f"validation = [{entries(validation)}]\nsource.size = [{side_mm}, {side_mm}]\n"
    )
