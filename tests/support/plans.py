import tomllib

from support.labs import ROOT


def quick(name):
    """A plan's quickest arguments."""
    return tomllib.loads((ROOT / "tests" / "plans" / "quick" / f"{name}.toml").read_text(encoding="utf-8"))
