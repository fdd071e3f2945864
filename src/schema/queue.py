"""A queue file: the plans to run unattended, in order."""

from collections.abc import Mapping
from datetime import datetime, time, timedelta
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, ConfigDict, Field, model_validator

from ..errors import InputError, unknown
from .fields import Duration, Section
from .lab import Guards

MOST_JOBS = 1000
_MOST_YEARS = 10
OnFailure = Annotated[Literal["skip", "retry", "stop"], BeforeValidator(lambda given: str(given).strip().lower())]


class Earlier(Section):
    """An argument that an earlier item gives: its run, or the value of one of its result's quantities."""

    item: str
    quantity: str | None = None


def _moment(given: Any) -> Any:
    if isinstance(given, datetime | time):
        return given
    text = str(given).strip()
    try:
        if "-" in text:
            return datetime.fromisoformat(text)
        return datetime.strptime(text, "%H:%M:%S" if text.count(":") == 2 else "%H:%M").time()
    except ValueError:
        raise InputError(f'"{text[:40]}" is not a time. Write "02:00" or "2026-12-24 02:00".') from None


def _credible(at: datetime | time | None) -> datetime | time | None:
    if isinstance(at, datetime) and not 1970 < at.year <= datetime.now().year + _MOST_YEARS:
        raise InputError(f"{at.date()} is before 1971, or more than {_MOST_YEARS} years ahead. Check the year.")
    return at


class Item(Section):
    """One item of a queue: a plan, and when and how often to run it.

    Any key that is not one of these fields is an argument of the plan.
    """

    model_config = ConfigDict(extra="allow")

    plan: str
    name: str | None = None
    times: int = Field(default=1, ge=1, le=MOST_JOBS)
    wait: Annotated[Duration, Field(le=31 * 86400)] = 0.0
    at: Annotated[datetime | time | None, BeforeValidator(_moment), AfterValidator(_credible)] = None
    on_failure: OnFailure | None = None
    retries: int = Field(default=2, ge=1, le=100)
    set: dict[str, Any] = Field(default_factory=dict)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        return {key: _argument(key, value) for key, value in given.items()}

    @property
    def arguments(self) -> dict[str, Any]:
        return dict(self.model_extra or {})

    @property
    def sources(self) -> list[str]:
        """Name the earlier items that it builds on."""
        return [value.item for value in self.arguments.values() if isinstance(value, Earlier)]

    def not_before(self, began: float) -> float | None:
        """Give `at` in seconds since 1970. A time of day is the first such time after `began`."""
        if self.at is None or isinstance(self.at, datetime):
            return self.at.timestamp() if self.at else None
        first = datetime.fromtimestamp(began, self.at.tzinfo)
        at = datetime.combine(first.date(), self.at)
        return (at + timedelta(days=at < first)).timestamp()


def _argument(key: str, value: Any) -> Any:
    if key in Item.model_fields or not (isinstance(value, Mapping) and "from" in value):
        return value
    if stray := [name for name in value if name not in ("from", "quantity")]:
        raise InputError(f"{key}: {unknown('key', stray[0], ('from', 'quantity'))}")
    return Earlier(item=str(value["from"]), quantity=str(value["quantity"]) if "quantity" in value else None)


class QueueDescription(Section):
    """A whole queue file."""

    format: int = Field(default=1, ge=1, le=1)
    name: str = ""
    on_failure: OnFailure = "skip"
    guards: Guards = Guards()
    items: list[Item] = Field(min_length=1)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if (count := sum(item.times for item in self.items)) > MOST_JOBS:
            raise InputError(f"It has {count} items, counting repetitions. The most is {MOST_JOBS}.")
        names: list[str] = []
        for number, item in enumerate(self.items, 1):
            if missing := [source for source in item.sources if source not in names]:
                raise InputError(f"Item {number}: {unknown('earlier item', missing[0], names)} Give it a `name`.")
            if item.name in names:
                raise InputError(f'Item {number}: an earlier item is named "{item.name}" too.')
            names += filter(None, [item.name])
        return self
