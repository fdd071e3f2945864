"""The chain of calibrations behind a result, as links that a start document keeps."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from ....analysis.across_runs.lineage import earlier_runs, in_use, serial_of
from ....devices.benches.bench import Bench
from ....errors import InputError

Link = dict[str, Any]
_IDENTITY = ("place", "model", "serial", "certificate", "calibrated", "due")


def link(item: str, serial: str, by: str, record: str, date: str | None, **more: Any) -> Link:
    """`item` was calibrated `by` a plan, a "certificate" or a "file". `record` names that for a person."""
    known = {"item": item, "serial": serial, "by": by, "record": record, "date": date}
    return known | {"run": None, "equipment": [], "sources": []} | more


def runs_behind(bench: Bench, uids: Sequence[str]) -> list[Link]:
    """Give a link for each of these runs and for all that they rest on, nearest first."""
    links: list[Link] = []
    for uid in uids:
        try:
            start = bench.context.start(uid)
        except InputError as error:
            raise InputError(f"The chain of calibrations goes through run {uid[:8]}, which is lost. {error}") from None
        behind = start["chain"] if "chain" in start else runs_behind(bench, earlier_runs(start, []))
        links += [_run_link(start, _in_use(bench, start)), *behind]
    return links


def chain_facts(chain: Sequence[Link]) -> dict[str, Any]:
    """Give the chain for a start document, with flat lists that a catalog can search."""
    chain = [each for index, each in enumerate(chain) if each not in chain[:index]]
    serials = {entry["serial"] for each in chain for entry in (each, *each["equipment"])}
    runs = [each["run"] for each in chain if each["run"]]
    return {"chain": list(chain), "chain_runs": runs, "chain_serials": sorted(serials - {""})}


def _run_link(start: Mapping[str, Any], used: Sequence[Mapping[str, Any]]) -> Link:
    equipment = [{key: entry[key] for key in _IDENTITY} | {"serial": serial_of(entry)} for entry in used]
    item = str(start.get("item") or "")
    serial = next((entry["serial"] for entry in equipment if entry["place"].partition(".")[2] == item), "")
    day = datetime.fromtimestamp(start["time"], UTC).date().isoformat()
    sources = [start["source"]] if "source" in start else []
    by, uid = start.get("plan_name", "a run"), start["uid"]
    return link(item, serial, by, f"run {uid[:8]}", day, run=uid, equipment=equipment, sources=sources)


def _in_use(bench: Bench, start: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    try:
        return in_use(start, bench.context.result(start["uid"])["points"])
    except InputError:
        return in_use(start, [])
