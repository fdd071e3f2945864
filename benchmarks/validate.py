"""The full coverage tests, into docs/validation.md: every case in validations/*.toml, or those that are named.

    python benchmarks/validate.py [FILE | FILE:NUMBER ...]

A case has a `plan`, and may have `arguments`, `profile`, `sim`, `quantity` and `labs`. Where one rectangular term
dominates the budget, coverage rightly comes near 1: such a case says `rectangular = true`, and its spread is the test.
`after` lists plans, each with its `arguments`, that every lab runs first.
"""

import sys
import tomllib
from pathlib import Path

from page import put_table

from sonocal import validate

COLUMNS = ["Plan", "Case", "Labs", "Coverage", "Spread", "Median U, %", "Verdict"]
LEAST_COVERAGE, MOST_COVERAGE = 0.91, 0.99
LEAST_SPREAD, MOST_SPREAD = 0.85, 1.15


def cases():
    for path in sorted((Path(__file__).parent / "validations").glob("*.toml")):
        for number, case in enumerate(tomllib.loads(path.read_text(encoding="utf-8"))["case"], 1):
            yield {path.stem, f"{path.stem}:{number}"}, case


def title(case):
    words = [f"{key}={value}" for key, value in case.get("arguments", {}).items()]
    words += [f"--sim {key}={value}" for key, value in case.get("sim", {}).items()]
    words += [f"--profile {case['profile']}"] if "profile" in case else []
    parts = [f"`{' '.join(words)}`" if words else "Defaults"]
    parts += [f"after {' and '.join(step['plan'] for step in case['after'])}"] if "after" in case else []
    parts += [f"{case['quantity']} alone"] if "quantity" in case else []
    return [f"`{case['plan']}`", ", ".join(parts)]


def measure(case):
    found = validate(
        case["plan"],
        case.get("arguments", {}),
        labs=case.get("labs", 200),
        profile=case.get("profile", "sim"),
        sim=case.get("sim"),
        after=[(step["plan"], step.get("arguments", {})) for step in case.get("after", [])],
        quantity=case.get("quantity"),
    )
    highest = 1.0 if case.get("rectangular") else MOST_COVERAGE
    within = LEAST_COVERAGE <= found.coverage <= highest and LEAST_SPREAD <= found.spread <= MOST_SPREAD
    passed = within and not found.failures
    verdict = "Holds" + " (rectangular)" * (found.coverage > MOST_COVERAGE) if passed else "OUTSIDE"
    verdict += f", {len(found.failures)} runs failed" * bool(found.failures)
    return [found.labs, f"{found.coverage:.3f}", f"{found.spread:.2f}", f"{100 * found.median_relative_U:.3g}", verdict]


def main(names):
    sound = True
    chosen = [case for name in names for known, case in cases() if name in known] or [case for _, case in cases()]
    for case in chosen:
        row = title(case) + measure(case)
        print(*row, sep="  ", flush=True)
        put_table("Coverage", COLUMNS, [row if other == case else title(other) for _, other in cases()], keys=2)
        sound &= row[-1].startswith("Holds")
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
