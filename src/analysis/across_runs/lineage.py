"""What a run rests on: the equipment that it used, and the earlier runs that it builds on."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

Entry = Mapping[str, Any]
# Of these a bench has several, and a run takes those that it names. A run's list of equipment does not say which
# groups those are, nor what only one technique uses, so stored runs can be read only by the profile's own names.
_ONLY_IF_NAMED = ("hydrophones", "receivers", "accelerometers", "meters")
_WHOLE_BENCH = ("setup", "equipment", "chain", "chain_serials", "lab")


def serial_of(entry: Entry) -> str:
    """Where the profile has no serial number, take the one that the instrument gave."""
    told = [field.strip() for field in entry.get("identity", "").split(",")]
    return str(entry["serial"] or (told[2] if len(told) >= 3 and told[2] != "0" else ""))


def in_use(start: Mapping[str, Any], points: Sequence[Mapping[str, Any]]) -> list[Entry]:
    """A run lists its whole bench. Leave out what it did not use, as its start and its result's points show that."""
    entries = start.get("equipment", [])
    own = [value for key, value in start.items() if key not in _WHOLE_BENCH]
    names = set(_texts([own, [[point["item"], point["details"]] for point in points]])) - {""}
    influences = "\n".join({f"{each['id']}," for point in points for each in point["influences"]})

    def named(entry: Entry) -> bool:
        owner = f"{entry['model']} {entry['serial']}".strip() if entry["serial"] else f"{entry['place']} of"
        return entry["place"].partition(".")[2] in names or any(f" of {owner}{end}" in influences for end in ", ")

    # Where it does not say which transducer, it could have been any.
    sorted_out = {
        *_ONLY_IF_NAMED,
        *(_kind(entry) for entry in entries if _kind(entry) == "transducers" and named(entry)),
    }
    sorted_out |= {"weights"} if points else set()
    sorted_out |= set() if "tds" in names else {"analyser"}
    return [entry for entry in entries if _kind(entry) not in sorted_out or named(entry)]


def earlier_runs(start: Mapping[str, Any], points: Sequence[Mapping[str, Any]]) -> list[str]:
    """Give the runs whose results, readings or findings went straight into this one."""
    own = {key: value for key, value in start.items() if key not in (*_WHOLE_BENCH, "plan_args")}
    found = _runs([own, [point["details"] for point in points]])
    return [uid for uid in dict.fromkeys(found) if uid != start.get("uid")]


def overdue(start: Mapping[str, Any], points: Sequence[Mapping[str, Any]]) -> list[str]:
    """Warn of each calibration that had lapsed when this run, or one in its chain, used the equipment."""
    day = datetime.fromtimestamp(start["time"], UTC).date().isoformat()
    uses = [(entry, day, "") for entry in in_use(start, points)]
    for link in start.get("chain", []):
        after = f", before {link['record']}, on which this result rests"
        uses += [(entry, link["date"], after) for entry in link["equipment"]]
    return [
        f"The calibration of {entry['place']} ({serial_of(entry) or 'no serial number'}) "
        f"was due on {entry['due']}{when}."
        for entry, used, when in uses
        if entry.get("due") and entry["due"] < used
    ]


def _kind(entry: Entry) -> str:
    return str(entry["place"].partition(".")[0])


def _texts(node: Any) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif isinstance(node, Mapping | list | tuple):
        for child in node.values() if isinstance(node, Mapping) else node:
            yield from _texts(child)


def _runs(node: Any) -> Iterator[str]:
    if isinstance(node, Mapping):
        for key, child in node.items():
            if isinstance(child, str) and (key == "run" or str(key).endswith("_run")):
                yield from [child] if child and " " not in child else []
            else:
                yield from _runs(child)
    elif isinstance(node, list | tuple):
        for child in node:
            yield from _runs(child)
