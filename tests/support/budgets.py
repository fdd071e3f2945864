from sonocal import budget

from .labs import ROOT


def published(name):
    """The file of a published budget: an example, or else a fixture."""
    shipped = ROOT / "examples" / name
    return shipped if shipped.exists() else ROOT / "tests" / "fixtures" / "budgets" / name


def tables(model, unit="", /, **inputs):
    """The tables of a budget with one output, y."""
    return {"outputs": {"y": {"model": model, "unit": unit}}, "inputs": inputs}


def point_of(model, /, **inputs):
    return budget(tables(model, **inputs)).point()
