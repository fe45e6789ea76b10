"""The job keys of `kind = "reflector"`."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, ValidationInfo, WrapValidator, model_validator

from hpcopt.problems.base import ProblemSettings
from hpcopt.problems.reflector.coefficients import MOST_DEGREE, check_rows, read_design
from hpcopt.problems.satellite.antenna import AntennaSettings, Outline
from hpcopt.schema import OneOrMore, PositiveLength, Section, Whole, find_file

_LENGTHS = "diameter", "focal_length", "offset"

Level = Annotated[float, Field(ge=-100, le=100)]
Index = Annotated[int, Field(ge=0, le=MOST_DEGREE), Whole]


class Cap(Section):
    """A region where the gain is limited."""

    region: Outline
    gain_dbi: Level
    clearance_deg: Annotated[float, Field(ge=0, le=30)] = 0.0


def _rows_or_path(value: Any, _: Any, info: ValidationInfo) -> Path | list[list[float]]:
    """Chosen here, as a union would report the faults of both forms."""
    return find_file(value, info) if isinstance(value, str) else check_rows(value)


class ReflectorSettings(AntennaSettings, ProblemSettings):
    degree: Annotated[int, Field(ge=1, le=MOST_DEGREE), Whole] | None = None
    max_n: Index | None = None
    max_m: Index | None = None
    sines: bool = True
    bound: PositiveLength | None = None
    smoothing: Annotated[float, Field(ge=0, le=1e4)] = 0.5
    coefficients: Annotated[Path | list[list[float]], WrapValidator(_rows_or_path)] | None = None
    caps: Annotated[list[Cap], Field(max_length=50), OneOrMore] = []
    cross_limit_dbi: Level | None = None

    free_keys = ("coverage", "caps", "coefficients")

    @model_validator(mode="before")
    @classmethod
    def _keys_of_a_design_file(cls, table: Any, info: ValidationInfo) -> Any:
        """They stand for those that the job leaves out. A surface means little with another feed or aim."""
        if not (isinstance(table, dict) and isinstance(table.get("coefficients"), str)):
            return table
        try:
            design = read_design(find_file(table["coefficients"], info))
        except ValueError as error:
            raise ValueError(f"coefficients: {error}") from None
        keys = {key: design[key] for key in AntennaSettings.model_fields if key in design and key != "length_unit"}
        keys |= {key: f"{keys[key]} m" for key in _LENGTHS if type(keys.get(key)) is float}
        if "edge_taper_db" in table:
            keys.pop("feed_exponent", None)
        return keys | table
