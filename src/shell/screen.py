"""Whether there is a screen for live plots."""

import os
import sys


def has_windows() -> bool:
    """Tell whether matplotlib has found a toolkit and a screen."""
    hints = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "MPLBACKEND"))) or "matplotlib" in sys.modules
    if sys.platform == "linux" and not hints:
        return False
    import matplotlib
    from matplotlib.backends.registry import BackendFilter, backend_registry

    return matplotlib.get_backend().lower() not in backend_registry.list_builtin(BackendFilter.NON_INTERACTIVE)  # type: ignore[no-untyped-call]
