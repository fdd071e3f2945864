"""Issue a certificate of stored results, or write the report of a comparison or a budget."""

import os
from collections.abc import Callable, Mapping, Sequence
from contextlib import nullcontext, suppress
from dataclasses import asdict, dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

from ...analysis.comparison.study import Comparison
from ...analysis.result import Result
from ...errors import InputError, StoreError, unknown
from ...files.profile import Location, store_path
from ...reports.budget import BudgetResultView
from ...reports.certificate import dcc, pages, sheets, studies
from ...reports.certificate.compose import compose
from ...reports.certificate.conformity import worst
from ...reports.certificate.content import Certificate
from ...reports.certificate.document import Document
from ...reports.certificate.measured import Measured
from ...schema.certificate import Details
from ...store import seal
from ...store.folder import Store
from ...store.journal import read_journal
from ...store.register import Certified, Register
from ..stored import kept_results, latest_result, no_result, stored_run
from .details import Layer, load_details, load_style, worth_keeping
from .numbering import entry_for, given_before
from .verify import doubt_about

FORMATS = {"html": (".html", ".htm"), "pdf": (".pdf",), "dcc": (".xml", ".dcc"), "xlsx": (".xlsx",), "csv": (".csv",)}


@dataclass(frozen=True)
class Report:
    """A certificate or a report that was written.

    A draft, a comparison and a budget have no `number`. `conformity` is the worst verdict.
    """

    path: Path
    format: str
    number: str | None = None
    issued: str | None = None
    replaces: list[str] = field(default_factory=list)
    runs: list[str] = field(default_factory=list)
    simulated: bool = False
    complete: bool = True
    conformity: str | None = None
    warnings: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"path": str(self.path)}


def report(
    *sources: Any,
    out: Location,
    format: str | None = None,
    details: Layer | Sequence[Layer] = (),
    profile: Location = "sim",
    store: Location | None = None,
    draft: bool = False,
    number: str | None = None,
    replaces: str | None = None,
    reason: str | None = None,
) -> Report:
    """Write one certificate of one or more runs. The same results and details always get the same number.

    Parameters
    ----------
    *sources
        Each is a stored result; or a run from `lab.db`, a uid, its beginning or "last", for its latest result.
        Or one comparison or budget: what `compare` or `budget` gave, or its file.
    out, format
        The file to write, and "html", "pdf", "dcc", "xlsx" or "csv". By default the suffix decides.
    details
        TOML files or dicts with the lab, the customer, the limits and the wording. Each is laid over the profile's
        certificate.toml, and over those before it. With none, those of the runs' certificate in force are used again.
    profile, store
        Where the runs and the register of certificates are.
    draft
        Mark it as a draft, and take no number.
    number
        The lab's own, in place of the next in the register.
    replaces, reason
        The number of a certificate of other runs that this one replaces; why an amendment is issued.
    """
    path = Path(out).expanduser()
    format = _format(path, format)
    sources = tuple(each for source in sources for each in (source if isinstance(source, list | tuple) else [source]))
    layers = [details] if isinstance(details, str | os.PathLike | Mapping) else list(details)
    given = load_details(profile, layers)
    style = load_style(given.look)
    if not sources:
        raise InputError('Name a run: a uid, its beginning, or "last".')
    if any(path.resolve() == Path(str(source)).resolve() for source in (*sources, *layers) if _is_file(source)):
        raise InputError(f"{path} is what the report is made from. Name another file to write.")
    if any(isinstance(source, Comparison | BudgetResultView) or _is_file(source) for source in sources):
        if format == "dcc" or number or replaces or reason or draft or given.conformity.limits:
            raise InputError("A comparison or a budget is no calibration: it has no DCC, number, draft or limits.")
        document = _study(sources, given)
        _write(path, _rendered(document, format, style))
        return Report(path, format, simulated=bool(document.marks))

    kept, measured, certified = _gather(sources, Store(store_path(profile, store)))
    register, simulated = Register(kept), any(each.result.simulated for each in measured)
    with nullcontext() if draft else register.held():
        own = worth_keeping(layers)
        if not own and not any(isinstance(layer, str | os.PathLike) for layer in layers):
            own = given_before(register, certified)
            given = load_details(profile, [own, *layers])
        entry, warnings = entry_for(
            register, certified, given, own, simulated=simulated, number=number, replaces=replaces, reason=reason
        )
        if known := entry in register.entries():
            # A replay may since have stored the same numbers again. The certificate goes on naming the first.
            measured = [_measured(kept, result.run, result.file)[0] for result in entry.results]
        day, number = date.fromisoformat(entry.issued), None if draft else entry.number
        certificate = Certificate(measured, given, number, day, entry.replaces, entry.reason, entry.changes)
        document = compose(certificate)
        content = dcc.as_dcc(certificate) if format == "dcc" else _rendered(document, format, style)
        _write(path, content, before=None if draft or known else lambda: register.add(entry))
    warnings += [*register.faults(), *filter(None, (doubt_about(kept, each.run, each.file) for each in entry.results))]
    if format == "dcc" and not given.lab.country:
        warnings.append(f"The lab's country is not given, so the DCC has {dcc.UNKNOWN_COUNTRY}. Set [lab] country.")
    runs, complete = [each.result.run for each in measured], all(each.result.complete for each in measured)
    issued, verdict = None if draft else entry.issued, worst(certificate.decisions)
    return Report(path, format, number, issued, entry.replaces, runs, simulated, complete, verdict, warnings)


def _format(path: Path, asked: str | None) -> str:
    by_suffix = next((name for name, suffixes in FORMATS.items() if path.suffix.lower() in suffixes), None)
    format = by_suffix if asked is None else asked.lower()
    if format is None:
        raise InputError(f"The name {path.name} does not tell the format. Give --format: {', '.join(FORMATS)}.")
    if format not in FORMATS:
        raise InputError(unknown("format", format, FORMATS))
    if by_suffix not in (None, format):
        raise InputError(f"{path.name} is no name for the format {format}. End it in {FORMATS[format][0]}.")
    if os.path.isdir(path) or not os.path.isdir(path.parent):  # noqa: PTH112 (Path raises for a long name.)
        raise InputError(f"{path} cannot be written. Name a file in a folder that exists.")
    return format


def _is_file(source: Any) -> bool:
    """No uid has a dot or a slash. A journal's path stands for its run."""
    is_path = isinstance(source, os.PathLike) or (isinstance(source, str) and bool({*"./\\"} & {*source}))
    return is_path and Path(source).suffix != ".msgpack" and not os.path.isdir(source)  # noqa: PTH112


def _study(sources: Sequence[Any], details: Details) -> Document:
    from ..budget import budget
    from ..compare import compare

    names = [Path(source).name for source in sources if _is_file(source)]
    if any(".toml" in name.lower() for name in names) or len(names) < len(sources):
        if len(sources) > 1:
            raise InputError("Give runs, or tables to compare, or one budget. To compare runs, add --compare.")
        study = budget(sources[0]) if names else sources[0]
    else:
        study = compare(*sources)
    if isinstance(study, Comparison):
        return studies.comparison_report(study, details, names)
    return studies.budget_report(study, details, names)


def _gather(sources: Sequence[Any], default: Store) -> tuple[Store, list[Measured], list[Certified]]:
    places = [stored_run(source, default) for source in sources]
    store = places[0][0]
    if any(other.path != store.path for other, _ in places):
        raise InputError("These runs are in different stores, and a certificate is numbered in one.")
    if len({uid for _, uid in places}) < len(places):
        raise InputError("A run is named twice. Name each once.")
    found = [
        _measured(store, uid, source if isinstance(source, Result) else None)
        for source, (_, uid) in zip(sources, places, strict=True)
    ]
    return store, [measured for measured, _ in found], [certified for _, certified in found]


def _measured(store: Store, uid: str, wanted: Result | str | None) -> tuple[Measured, Certified]:
    """Take the latest result, or the one that is `wanted`: by what it says, or by its file's name."""
    store.check(uid)
    if wanted is None:
        latest_result(store, uid)  # If that is damaged, no earlier one may be taken for it.
    kept, journal, register = kept_results(store, uid), store.journal(uid), Register(store)
    files, certified = {each.file: each.data for each in kept}, register.entries()
    if faults := register.faults(uid):
        raise StoreError(faults[0])
    for held in (result for entry in certified for result in entry.results if result.run == uid):
        if held.file not in files or seal.digest_of(files[held.file]) != held.digest:
            raise StoreError(
                f"{held.file} of run {uid[:8]} has changed since it was certified. Restore it from a backup."
            )
    if isinstance(wanted, Result):
        kept = [each for each in kept if each.result.to_dict()["points"] == wanted.to_dict()["points"]]
        if not kept:
            raise InputError(f"This result of run {uid[:8]} is not in the store. Replay it with save=True.")
    elif wanted is not None:
        kept = [each for each in kept if each.file == wanted]
    if not kept or not kept[-1].result.points:
        raise no_result(uid)
    chosen = kept[-1]
    digest = chosen.data.get(seal.KEY, {}).get("sha256", "")
    measured = Measured.of(chosen.result, chosen.file, digest, read_journal(journal, arrays=False))
    settings = {**chosen.result.settings, "probability": chosen.result.probability}
    return measured, Certified(uid, chosen.file, seal.digest_of(chosen.data), settings)


def _rendered(document: Document, format: str, style: pages.Style) -> bytes:
    if format in ("html", "pdf"):
        return (pages.as_html if format == "html" else pages.as_pdf)(document, style)
    return sheets.as_csv(document) if format == "csv" else sheets.as_xlsx(document, style.colour)


def _write(path: Path, content: bytes, before: Callable[[], None] | None = None) -> None:
    """`before` is called once the content is on the disk, so that no number is spent on a file that failed."""
    part = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        part.write_bytes(content)
        if before:
            before()
        part.replace(path)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Is it open in another program?") from None
    finally:
        with suppress(OSError):
            part.unlink()
