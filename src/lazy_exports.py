"""Let a package offer names without importing their modules until they are used.

A package lists the names in `__all__`, imports them under `if TYPE_CHECKING:`, and calls `export_lazily(__name__)`.
Those imports serve type checkers, and are read here to find each name's module.
"""

import sys
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any


class Package(ModuleType):
    """A package in which an offered name outranks a module of the same name, as `repeat` does `repeat.py`."""

    def __setattr__(self, name: str, value: object) -> None:
        # Importing a module binds it to its name in the package.
        if not (isinstance(value, ModuleType) and name in self.__all__):
            super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return list(self.__all__)


def export_lazily(package: str) -> None:
    def look_up(name: str) -> Any:
        if name not in module.__all__:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(import_module(_homes(package)[name], package), name)

    module = sys.modules[package]
    module.__class__ = Package
    vars(module)["__getattr__"] = look_up


@cache
def _homes(package: str) -> dict[str, str]:
    import ast
    import inspect

    imports = (n for n in ast.walk(ast.parse(inspect.getsource(sys.modules[package]))) if isinstance(n, ast.ImportFrom))
    return {alias.name: "." * node.level + (node.module or "") for node in imports for alias in node.names}
