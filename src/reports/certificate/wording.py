"""The sentences of a certificate, and a lab's own in their place."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from jinja2 import StrictUndefined, TemplateSyntaxError
from jinja2.sandbox import ImmutableSandboxedEnvironment

from ...errors import InputError, unknown
from ...schema.certificate import Details

SENTENCES = {
    "title": "{% if attestation %}Certificate of attestation{% else %}Calibration certificate{% endif %}",
    "simulated": "These results come from simulated instruments. They say nothing of any real item.",
    "incomplete": "A run ended before it had measured all that it set out to. Only its finished points are given.",
    "draft": "This is a draft. It has no number, and has not been issued.",
    "amendment": (
        "This amended certificate replaces certificate {{ replaces }}. {{ reason }}"
        "{% if changes %} Changed: {{ changes }}.{% endif %}"
    ),
    "method": (
        "{{ method }}{% if standard %}, following the method of {{ standard }}{% endif %}. The procedure, its model "
        "and its budget are those of {{ software }}."
    ),
    "uncertainty": (
        "U is the expanded uncertainty: the combined standard uncertainty times the coverage factor k. "
        "{% if fixed %}The laboratory fixes k, which gives a coverage probability of at least {{ probability }} %. "
        "{% else %}k is Student's factor for the effective degrees of freedom (dof) and a coverage probability of "
        "{{ probability }} %. {% endif %}The evaluation follows the method of JCGM 100 (GUM)."
    ),
    "decibels": "In decibels, U is 20 lg(1 + U/value): the upper side of an interval that is linearly symmetric.",
    "monte_carlo": (
        "For {{ points }}, Monte Carlo (JCGM 101) does not confirm the interval of ± U to two digits. Its shortest "
        "interval applies there, and any guard band rests on that interval's longer side if it exceeds U."
    ),
    "open_circuit": "The sensitivity is the open-circuit one, at the end of the hydrophone's cable.",
    "traceability": (
        "The results rest on these instruments and references, and are traceable through the calibrations named "
        "for them. A dash means that the laboratory's records name none."
    ),
    "no_equipment": "The readings were taken outside sonocal, and came with no list of instruments.",
    "simple": "Decision rule: simple acceptance, with no guard band. A value within the limits passes.",
    "guarded": (
        "Decision rule: guarded acceptance, with a guard band of {{ guard }} U. A value passes if it is within the "
        "limits by at least the guard band, and otherwise fails."
    ),
    "non_binary": (
        "Decision rule: non-binary, with a guard band of {{ guard }} U. A value passes if it is within the limits by "
        "at least the guard band, and fails if it is outside them by more. In between, its verdict is conditional."
    ),
    "risk": "Verdicts are made before rounding. P is the probability that the true value is within the limits.",
    "own_verdicts": "These verdicts set each value against its limit with no guard band (simple acceptance).",
    "scope": "The results relate only to the item named here, at the time and under the conditions stated.",
    "footer": "This document may be reproduced only in full, unless the laboratory approves otherwise in writing.",
}


@contextmanager
def template_errors(place: str) -> Iterator[None]:
    """A lab's template can raise anything at all."""
    try:
        yield
    except TemplateSyntaxError as error:
        raise InputError(f"{place}, line {error.lineno}: {error.message}") from None
    except Exception as error:
        raise InputError(f"{place} cannot be filled in: {error}") from None


def filled(template: str, place: str, values: Mapping[str, Any]) -> str:
    with template_errors(place):
        return ImmutableSandboxedEnvironment(undefined=StrictUndefined).from_string(template).render(values).strip()


class Wording:
    """The labels and sentences of one certificate.

    Calling it gives a label in the lab's own words. `say` gives a sentence.
    """

    def __init__(self, details: Details, **values: Any) -> None:
        for key in details.wording:
            if key not in SENTENCES:
                raise InputError(f"[wording]: {unknown('sentence', key, SENTENCES)} Labels go under [words].")
        self._sentences = SENTENCES | details.wording
        self._words = {label.casefold(): own for label, own in details.words.items()}
        self._values = details.model_dump(include={"lab", "customer", "item"}) | values

    def __call__(self, label: str) -> str:
        return self._words.get(label.casefold(), label)

    def say(self, key: str, **values: Any) -> str:
        return filled(self._sentences[key], f"[wording] {key}", self._values | values)
