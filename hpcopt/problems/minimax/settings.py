"""The table `[problem]` of kind minimax."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from hpcopt.problems.base import ProblemSettings
from hpcopt.problems.satellite.antenna import AntennaSettings, Outline
from hpcopt.schema import InputFile, PositiveLength

_SPACINGS_WL = 0.7, 20


class ClusterSettings(AntennaSettings):
    """The table `[problem.cluster]`: an offset dish, and feeds on a hexagonal lattice about its focus."""

    spacing: PositiveLength | None = None
    margin: Annotated[float, Field(ge=0, le=10)] = 0.75
    sidelobes: Outline | None = None

    @model_validator(mode="after")
    def _feeds_that_fit(self) -> Self:
        if self.spacing and not _SPACINGS_WL[0] - 1e-9 <= self.spacing / self.wavelength <= _SPACINGS_WL[1]:
            raise ValueError(
                f"spacing is {self.spacing / self.wavelength:.3g} wavelengths, and must be {_SPACINGS_WL[0]} to "
                f'{_SPACINGS_WL[1]}. A bare length is in length_unit; for wavelengths, write "1.2 wl".'
            )
        return self


class MinimaxSettings(ProblemSettings):
    matrix: InputFile | None = None
    variable: str | None = None
    sidelobe_matrix: InputFile | None = None
    sidelobe_variable: str | None = None
    cluster: ClusterSettings | None = None
    excitations: InputFile | None = None

    free_keys = ("matrix", "sidelobe_matrix", "excitations", "cluster.coverage", "cluster.sidelobes")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.matrix is None) == (self.cluster is None):
            raise ValueError(
                "give the key matrix, a file of points by feeds, or the table [problem.cluster]"
                f"{', but not both' * bool(self.matrix)}."
            )
        for key in ("variable", "sidelobe_matrix", "sidelobe_variable"):
            if self.cluster and getattr(self, key) is not None:
                raise ValueError(f"{key} goes with matrix, and not with [problem.cluster]. Remove it.")
        return self
