"""Find drivers, methods, plans, benches and commands by file name, so that adding one edits no list.

Other packages add theirs by entry points. Those are read only for a name that is not sonocal's own, or for a list.
"""

import pkgutil
import sys
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import InputError, unknown

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

_GROUPS = {
    "devices.drivers": "sonocal.drivers",
    "simulator.instruments": "sonocal.virtual_instruments",
    "analysis.methods": "sonocal.methods",
    "plans": "sonocal.plans",
}


def is_reference(name: str) -> bool:
    """Tell "module:name" from a plain name."""
    return ":" in name


def canonical(name: str) -> str:
    """Give a name as it is looked up and recorded: "Fringe-Counting" is fringe_counting."""
    return name if is_reference(name) else name.replace("-", "_").lower()


def module_names(package: str) -> list[str]:
    """Name the modules of one of sonocal's packages, without importing them."""
    return list(_modules_in(*import_module(f"{__package__}.{package}").__path__))


@cache
def _modules_in(*folders: str) -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(folders))


def offered(package: str, module: str, attribute: str) -> Any:
    """Give what a module of the package offers under that attribute, or None."""
    if module not in module_names(package):
        return None
    return getattr(import_module(f"{__package__}.{package}.{module}"), attribute, None)


def find(package: str, attribute: str, name: str, what: str) -> Any:
    """Give the attribute of the module called `name`, else what another package offers, or say which names there are.

    It never takes "module:name", so a name from a stored run is safe here.
    """
    found = offered(package, canonical(name), attribute) or installed(package, name)
    if found is None:
        own = [module for module in module_names(package) if offered(package, module, attribute)]
        raise InputError(unknown(what, name, {*own, *installed_names(package)}))
    return found


def installed_names(package: str) -> list[str]:
    """Name what other packages add to one of sonocal's, without importing it."""
    return sorted(_entry_points(package))


def installed(package: str, name: str) -> Any:
    """Give what another package offers under that name, or None."""
    points = _entry_points(package).get(canonical(name))
    if not points:
        return None
    if len({point.value for point in points}) > 1:
        owners = " and ".join(sorted(_owner(point) for point in points))
        raise InputError(f'{owners} both offer "{name}" in {_GROUPS[package]}. Uninstall one.')
    try:
        return points[0].load()
    except Exception as error:  # Another package can fail in any way.
        raise InputError(f'"{name}" of {_owner(points[0])} cannot be imported ({error}).') from None


def provider(package: str, name: str) -> str | None:
    """Give the name and version of the other package that offers this, or None if there is none."""
    points = None if canonical(name) in module_names(package) else _entry_points(package).get(canonical(name))
    return _owner(points[0]) if points else None


def imported(reference: str) -> Any:
    """Give what "module:name" names. This runs the module, so the words must be the user's, never a stored run's."""
    module, _, name = reference.partition(":")
    try:
        return getattr(import_users(module), name)
    except AttributeError as error:
        raise InputError(f'"{reference}" cannot be imported ({error}). Write it as module:name.') from None


def import_users(module: str) -> Any:
    """Import a module that is installed, or else in the current folder."""
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    try:
        return import_module(module)
    except Exception as error:  # A user's module can fail in any way.
        raise InputError(
            f'The module "{module}" cannot be imported ({error}). It must be installed, or in the current folder.'
        ) from None


def already_imported(reference: str) -> Any:
    """Give what "module:name" names if the user has imported that module, else None. No code is run."""
    module, _, name = reference.partition(":")
    return getattr(sys.modules.get(module), "__dict__", {}).get(name)


def _entry_points(package: str) -> "dict[str, list[EntryPoint]]":
    if package not in _GROUPS:
        return {}
    from importlib.metadata import entry_points

    points: dict[str, list[EntryPoint]] = {}
    for point in entry_points(group=_GROUPS[package]):
        points.setdefault(canonical(point.name), []).append(point)
    return points


def _owner(point: "EntryPoint") -> str:
    return f"{point.dist.name} {point.dist.version}" if point.dist else point.module
