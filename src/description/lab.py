"""lab.toml: what holds for every bench of a lab."""

from typing import Annotated

from pydantic import Field

from .fields import Angle, Duration, Section, Speed


class Timing(Section):
    """What things take on the bench. The virtual clock charges these, and time estimates start from them."""

    command: Duration = 0.01
    trace: Duration = 0.3
    speed: Speed = 0.005
    turn_per_second: Annotated[Angle, Field(gt=0)] = 0.03490658503988659
    settle: Duration = 0.3
    operator: Duration = 120.0


class LabDescription(Section):
    format: int = Field(default=1, ge=1, le=1)
    name: str = ""
    simulated: bool = False
    seed: int = Field(default=1, ge=0)
    store: str | None = None
    visa_library: str = ""
    coverage_factor: float | None = Field(default=None, ge=1)
    timing: Timing = Timing()
