"""Modules that a prompt need not wait for."""

import sys
from importlib import import_module
from types import ModuleType
from typing import Any


class LazyModule(ModuleType):
    """Stands for the module of its name, and imports it on first use."""

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):  # IPython and the import system probe for these.
            raise AttributeError(name)
        return getattr(self._real(), name)

    def __dir__(self) -> list[str]:
        return dir(self._real())

    def _real(self) -> ModuleType:
        self.withdraw()
        return import_module(self.__name__)

    def withdraw(self) -> None:
        if sys.modules.get(self.__name__) is self:
            del sys.modules[self.__name__]


def import_ophyd() -> None:
    """Import ophyd with a stand-in for networkx, which takes a third of its time and serves only area detectors."""
    stand_in = LazyModule("networkx")
    sys.modules.setdefault("networkx", stand_in)
    try:
        import_module("ophyd")
    finally:
        stand_in.withdraw()
