"""Find drivers, methods, benches and commands by file name, so that adding one edits no list."""

import pkgutil
from importlib import import_module
from typing import Any

from .errors import InputError, unknown


def module_names(package: str) -> list[str]:
    """Name the modules of one of sonocal's packages, without importing them."""
    path = import_module(f"{__package__}.{package}").__path__
    return sorted(module.name for module in pkgutil.iter_modules(path))


def offered(package: str, module: str, attribute: str) -> Any:
    """Give what a module of the package offers under that attribute, or None."""
    if module not in module_names(package):
        return None
    return getattr(import_module(f"{__package__}.{package}.{module}"), attribute, None)


def find(package: str, attribute: str, name: str, what: str) -> Any:
    """Give the attribute of the module called `name`, or say which names there are."""
    found = offered(package, name.replace("-", "_").lower(), attribute)
    if found is None:
        raise InputError(unknown(what, name, (n for n in module_names(package) if offered(package, n, attribute))))
    return found
