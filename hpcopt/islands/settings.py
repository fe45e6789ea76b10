"""The tables `[migration]`, `[stop]` and `[checkpoint]`."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from hpcopt.schema import Count, Duration, Section


def _topology(value: Any) -> Any:
    return "full" if value == "fully-connected" else value


class MigrationSettings(Section):
    topology: Annotated[Literal["ring", "torus", "full", "random", "none"], BeforeValidator(_topology)] = "ring"
    interval: Count | None = None  # evaluations of each island: an epoch
    size: Annotated[Count, Field(le=100_000)] = 2


class StopSettings(Section):
    evaluations: Count | None = None
    generations: Count | None = None
    spread: Annotated[float, Field(gt=0, lt=1)] | None = None
    target: float | None = None
    stall: Count | None = None
    stall_tolerance: Annotated[float, Field(ge=0)] = 0.0
    wall_time: Duration | None = None


class CheckpointSettings(Section):
    every: Duration = 60.0
