"""The full coverage tests: every case in validations/*.toml, or in the files that are named.

A case has a `plan`, and may have `arguments`, `sim`, `quantity` and `labs`. Where one rectangular term dominates the
budget, coverage rightly comes near 1: such a case says `rectangular = true`, and its spread is the test. `after`
lists plans, each with its `arguments`, that every lab runs first.
"""

import sys
import tomllib
from pathlib import Path

from sonocal import validate


def main(names):
    print("| Plan | Arguments | Labs | Coverage | Spread | Median U, % | |\n|---|---|---|---|---|---|---|")
    sound = True
    for path in sorted((Path(__file__).parent / "validations").glob("*.toml")):
        if names and path.stem not in names:
            continue
        for case in tomllib.loads(path.read_text(encoding="utf-8"))["case"]:
            arguments = case.get("arguments", {})
            after = [(step["plan"], step.get("arguments", {})) for step in case.get("after", [])]
            found = validate(
                case["plan"],
                arguments,
                labs=case.get("labs", 200),
                sim=case.get("sim"),
                after=after,
                quantity=case.get("quantity"),
            )
            highest = 1.0 if case.get("rectangular") else 0.99
            passed = 0.91 <= found.coverage <= highest and 0.85 <= found.spread <= 1.15 and not found.failures
            sound &= passed
            shown = " ".join(f"{key}={value}" for key, value in arguments.items())
            shown += f", after {' and '.join(plan for plan, _ in after)}" * bool(after)
            shown += f", {case.get('quantity')} alone" * ("quantity" in case)
            figures = f"{found.coverage:.3f} | {found.spread:.2f} | {100 * found.median_relative_U:.3g}"
            print(f"| {found.plan} | {shown} | {found.labs} | {figures} | {'ok' if passed else 'FAILED'} |", flush=True)
    return 0 if sound else 1


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
