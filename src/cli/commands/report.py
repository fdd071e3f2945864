"""The command `sonocal report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from ...errors import InputError
from .. import output
from ..options import Json, Profile, Store

_SOURCES = 'Runs (a uid, its beginning, or "last"); or a budget file; or the tables of a comparison.'
_DETAILS = "TOML with the lab, customer, item, limits or wording, laid over the profile's certificate.toml. Repeatable."


def _text(flag: str, words: str) -> Any:
    return typer.Option(flag, help=words)


def report(
    sources: Annotated[list[str], typer.Argument(metavar="RUN...", help=_SOURCES)],
    out: Annotated[Path, typer.Option("--out", help="The file to write.")],
    format: Annotated[str | None, _text("--format", "html, pdf, dcc, xlsx or csv. Default: by the suffix.")] = None,
    details: Annotated[list[Path] | None, typer.Option("--details", metavar="FILE", help=_DETAILS)] = None,
    customer: Annotated[str | None, _text("--customer", "The customer's name.")] = None,
    item: Annotated[str | None, _text("--item", "The item's name, in place of the run's.")] = None,
    lower: Annotated[str | None, _text("--lower", 'A lower limit to judge by, such as "700 mV/MPa".')] = None,
    upper: Annotated[str | None, _text("--upper", "An upper limit.")] = None,
    quantity: Annotated[str | None, _text("--quantity", "What the limits are for, where there are several.")] = None,
    rule: Annotated[str | None, _text("--rule", "The decision rule: guarded (default), simple or non-binary.")] = None,
    guard: Annotated[float | None, _text("--guard", "The guard band, as a multiple of U. Default: 1.")] = None,
    draft: Annotated[bool, _text("--draft", "Mark it as a draft, and take no number.")] = False,
    number: Annotated[str | None, _text("--number", "Your own number for it. Default: the register's next.")] = None,
    replaces: Annotated[str | None, _text("--replaces", "The number of a certificate that this one replaces.")] = None,
    reason: Annotated[str | None, _text("--reason", "Why an amendment is issued.")] = None,
    compare: Annotated[bool, _text("--compare", "Report a comparison of the runs, not a certificate.")] = False,
    estimator: Annotated[str | None, _text("--estimator", "Of a comparison, as for `sonocal compare`.")] = None,
    exclude: Annotated[list[str] | None, _text("--exclude", "A lab to keep out of a comparison's reference.")] = None,
    profile: Profile = "sim",
    store: Store = None,
    json: Json = False,
) -> None:
    """Issue a certificate of stored results, or report a comparison or a budget."""
    from ...files.profile import store_path
    from ...results import compare as comparing
    from ...results.certificates import report as reporting

    limit = _given(lower=lower, upper=upper, quantity=quantity)
    own = {
        "customer": _given(name=customer),
        "item": _given(name=item),
        "conformity": _given(rule=rule, guard=guard, limits=[limit] if limit else None),
    }
    subjects: list[Any] = sources
    if compare or estimator or exclude:
        if any(Path(source).resolve() == out.resolve() for source in sources):
            raise InputError(f"{out} is what the report is made from. Name another file to write.")
        subjects = [
            comparing.compare(sources, **_given(estimator=estimator, exclude=exclude), store=store_path(profile, store))
        ]
    done = reporting.report(
        *subjects,
        out=out,
        format=format,
        details=[*(details or []), own],
        profile=profile,
        store=store,
        draft=draft,
        number=number,
        replaces=replaces,
        reason=reason,
    )
    if (rule or guard) and done.conformity is None:
        done.warnings.append("There are no limits, so the decision rule was not used. Give --lower or --upper.")
    if json:
        output.print_json(done.to_dict())
        return
    what = f"Certificate {done.number}" if done.number else "The draft" if draft else "The report"
    marks = " [SIMULATED]" * done.simulated + " [INCOMPLETE]" * (not done.complete)
    replaced = f" It replaces {', '.join(done.replaces)}." * bool(done.replaces)
    print(f"{what}{marks} is in {done.path}.{replaced}" + f" Conformity: {done.conformity}." * bool(done.conformity))
    for warning in done.warnings:
        output.note(f"Warning: {warning}")


def _given(**values: Any) -> dict[str, Any]:
    return {key: value for key, value in values.items() if value is not None}


def register(app: typer.Typer) -> None:
    app.command()(report)
