"""lab.toml: what holds for every bench of a lab."""

from contextlib import suppress
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import Field, field_validator, model_validator

from .. import discovery
from ..errors import InputError, unknown
from .fields import Angle, Duration, Frequency, Section, Speed, Unitless, in_unit


class Timing(Section):
    """The times that things take on the bench. The virtual clock charges these, and time estimates start from them."""

    command: Duration = 0.01
    trace: Duration = 0.3
    speed: Speed = 0.005
    turn_per_second: Annotated[Angle, Field(gt=0)] = 0.03490658503988659
    settle: Duration = 0.3
    operator: Duration = 120.0


class LabRow(Section):
    """A lab's own relative uncertainty in the results of some `methods`: all of them, or one `quantity` or band.

    Its error is `shared_by` all of the lab's results, by the points of one run, or by no other point.
    """

    name: str = Field(min_length=1, max_length=60)
    methods: list[str] = Field(min_length=1)
    uncertainty: Unitless
    quantity: str | None = None
    frequencies: tuple[Frequency, Frequency] | None = None
    shared_by: Literal["lab", "run", "point"] = "lab"

    @model_validator(mode="after")
    def _usable(self) -> Self:
        own = discovery.module_names("analysis.methods")
        for method in self.methods:
            if method in own or discovery.is_reference(method):
                continue
            if method not in (others := discovery.installed_names("analysis.methods")):
                raise InputError(unknown("method", method, [*own, *others]))
        if not self.uncertainty.relative:
            raise InputError('The uncertainty is a part of the result. Write it in % or ppm: { limit = "1 %" }.')
        if self.frequencies and self.frequencies[0] > self.frequencies[1]:
            raise InputError("frequencies are the lowest and the highest that the row applies to, in that order.")
        return self


class Guards(Section):
    """The lab's limits on retrying and waiting in trouble. `retries` holds for every plan, and the rest for queues."""

    retries: int = Field(default=3, ge=0, le=100)
    condition_wait: Duration = 7200.0
    settle: Duration = 600.0
    operator_wait: Duration = 600.0
    disk_reserve: Annotated[float, in_unit("byte"), Field(ge=0)] = 200e6


class TiledServer(Section):
    """The Tiled server to which runs are published.

    The key is in `key_file`, or else in the environment, and never in the profile.
    """

    url: str
    key_file: str | None = None

    @field_validator("url")
    @classmethod
    def _plain(cls, url: str) -> str:
        with suppress(ValueError):
            parts = urlsplit(url := url.strip().rstrip("/"))
            bare = not parts.query and "@" not in parts.netloc
            if bare and parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
                return url
        raise InputError('Write it as "http://HOST:8000", with no key or password in it.')


class LabDescription(Section):
    """The whole of lab.toml."""

    format: int = Field(default=1, ge=1, le=1)
    name: str = ""
    simulated: bool = False
    seed: int = Field(default=1, ge=0)
    store: str | None = None
    visa_library: str = ""
    coverage_factor: float | None = Field(default=None, ge=1)
    timing: Timing = Timing()
    guards: Guards = Guards()
    notify: list[str] = Field(default_factory=list, repr=False)  # Apprise's URLs, which hold passwords.
    tiled: TiledServer | None = None
    budget_rows: list[LabRow] = Field(default_factory=list, max_length=100)

    @model_validator(mode="after")
    def _rows_differ(self) -> Self:
        names = [row.name for row in self.budget_rows]
        if twice := [name for name in names if names.count(name) > 1]:
            raise InputError(f'Two budget_rows are named "{twice[0]}". Give each its own name.')
        return self

    def facts(self) -> dict[str, Any]:
        """Give what a run records of the lab, since analysis never sees the profile."""
        return self.model_dump(mode="json", include={"name", "coverage_factor", "budget_rows"})
