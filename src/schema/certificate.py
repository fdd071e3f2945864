"""certificate.toml: what a certificate says that no run knows."""

import os
from datetime import date
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StringConstraints, model_validator

from ..errors import InputError
from .equipment import Equipment
from .fields import Frequency, Section

Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=4000)]
Name = Annotated[str, StringConstraints(strip_whitespace=True, max_length=200)]
File = Annotated[str, BeforeValidator(lambda given: os.fspath(given) if isinstance(given, os.PathLike) else given)]


class Party(Section):
    """The name and the contact details of a lab or a customer."""

    name: Name = ""
    address: Text = ""
    country: Name = ""
    email: Name = ""
    phone: Name = ""

    @model_validator(mode="after")
    def _country_code(self) -> Self:
        code = self.country
        if code and not (len(code) == 2 and code.isascii() and code.isalpha() and code.isupper()):
            raise InputError(f'country is two capitals of ISO 3166, such as "UA", not "{code}".')
        return self


class Issuer(Party):
    """The lab that issues the certificate."""

    accreditation: Text = ""


class Customer(Party):
    """The customer, with the number of their order."""

    order: Name = ""


class Item(Section):
    """The calibrated item, as the certificate describes it."""

    name: Name = ""
    manufacturer: Name = ""
    model: Name = ""
    serial: Name = ""
    condition: Text = ""
    received: date | None = None


class Instrument(Equipment):
    """An instrument that no run lists, as with readings that were taken by hand."""

    role: Name


class Signatory(Section):
    """A person who signs the certificate."""

    role: Name
    name: Name = ""


class Limit(Section):
    """A tolerance limit, for the points that match all that it names. One of `lower` and `upper` makes it one-sided."""

    lower: Name | None = None
    upper: Name | None = None
    quantity: Name | None = None
    item: Name | None = None
    channel: Name | None = None
    frequencies: tuple[Frequency, Frequency] | None = None

    @model_validator(mode="after")
    def _has_a_side(self) -> Self:
        if self.lower is None and self.upper is None:
            raise InputError("Give lower, upper or both.")
        return self


class Conformity(Section):
    """The decision rule and the limits of a statement of conformity. The guard band is `guard` times U."""

    rule: Literal["simple", "guarded", "non-binary"] = "guarded"
    guard: float = Field(default=1.0, gt=0, le=10)
    specification: Text = ""
    limits: list[Limit] = Field(default_factory=list, max_length=1000)

    @model_validator(mode="after")
    def _guard_is_used(self) -> Self:
        if self.rule == "simple" and "guard" in self.model_fields_set:
            raise InputError('The rule "simple" has no guard band. Leave guard out, or choose "guarded".')
        return self


class Look(Section):
    """The certificate's appearance. Nothing here changes what it says, so nothing here makes an amendment."""

    logo: File = ""
    colour: str = "#1d3f66"
    paper: Literal["a4", "letter"] = "a4"
    html: File = ""
    typst: File = ""

    @model_validator(mode="after")
    def _hex_colour(self) -> Self:
        if not (
            len(self.colour) == 7 and self.colour[0] == "#" and set(self.colour[1:].lower()) <= {*"0123456789abcdef"}
        ):
            raise InputError('colour is written as "#1d3f66".')
        return self


class Details(Section):
    """The whole of certificate.toml: all that a certificate says beside its results."""

    format: int = Field(default=1, ge=1, le=1)
    language: str = "en"
    numbering: Name = "{{ year }}-{{ '%04d' % serial }}"
    place: Text = ""  # Where the work was done, if not at the lab.
    lab: Issuer = Issuer()
    customer: Customer = Customer()
    item: Item = Item()
    conditions: dict[Name, Text] = Field(default_factory=dict)
    equipment: list[Instrument] = Field(default_factory=list, max_length=200)
    remarks: list[Text] = Field(default_factory=list)
    signatories: list[Signatory] = Field(default_factory=list, max_length=4)
    conformity: Conformity = Conformity()
    wording: dict[str, Text] = Field(default_factory=dict)
    words: dict[str, Text] = Field(default_factory=dict)
    look: Look = Look()

    @model_validator(mode="after")
    def _language_code(self) -> Self:
        code = self.language
        if not (len(code) == 2 and code.isascii() and code.isalpha() and code.islower()):
            raise InputError(f'language is two small letters of ISO 639, such as "uk", not "{code[:40]}".')
        return self
