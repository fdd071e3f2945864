"""Recompute the values in published.toml, into docs/validation.md."""

import contextlib
import io
import json
import shlex
import sys
import tempfile
import tomllib
from pathlib import Path

from page import put_table

from sonocal.cli import build

ROOT = Path(__file__).parents[1]
COLUMNS = ["What", "Source", "Published", "sonocal", "Agrees within", "Remark"]


def output(command):
    with tempfile.TemporaryDirectory() as store, contextlib.redirect_stdout(io.StringIO()) as said:
        words = [*shlex.split(command), "--json", *["--store", store] * command.startswith("evaluate")]
        with contextlib.chdir(ROOT):
            build()(words, standalone_mode=False)
    return json.loads(said.getvalue())


def taken(data, path):
    found = [data]
    for key in path.split("."):
        index = int(key) if key.isdecimal() else key
        found = [each for node in found for each in (node if key == "*" else [node[index]])]
    return found


def row(entry):
    data, published, within = output(entry["command"]), entry["published"], entry["within"]
    scale = entry.get("scale", 1) / (taken(data, entry["per"])[0] if "per" in entry else 1)
    pairs = list(zip(published, [scale * value for value in taken(data, entry["take"])][: len(published)], strict=True))
    allowed, relative = float(within.removesuffix(" %")), within.endswith("%")
    agrees = all(
        abs(ours - float(theirs)) <= allowed * (float(theirs) / 100 if relative else 1) for theirs, ours in pairs
    )
    shown = ", ".join(f"{ours:.{len(theirs.partition('.')[2]) + 1}f}" for theirs, ours in pairs)
    verdict = within if agrees else f"NOT {within}"
    return [entry["what"], entry["source"], ", ".join(published), shown, verdict, entry.get("remark", "")]


def rows():
    return [row(entry) for entry in tomllib.loads((ROOT / "benchmarks/published.toml").read_text("utf-8"))["value"]]


if __name__ == "__main__":
    table = rows()
    print(*("  ".join(cells) for cells in table), sep="\n")
    put_table("Published values", COLUMNS, table)
    sys.exit(any(cells[4].startswith("NOT") for cells in table))
