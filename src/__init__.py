"""sonocal runs a calibration bench from the first burst to the result."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from . import former_names
from .version import __version__

if TYPE_CHECKING:
    from .analysis.across_runs.covariance import correlation, covariance, to_gtc
    from .analysis.comparison.entries import LabResult
    from .analysis.physics.thickness_mode import disc_conductance
    from .analysis.uncertainty.error_bounds import error_bounds
    from .lab.session import Lab, open_lab
    from .lab.validation import validate
    from .queues.running import rehearse, run_queue
    from .queues.status import queue_status
    from .results.batches import replay_many
    from .results.budget import budget, design
    from .results.certificates.report import report
    from .results.certificates.verify import verify
    from .results.compare import compare
    from .results.evaluate import evaluate
    from .results.history import history
    from .results.impact.impacts import impact
    from .results.join import join
    from .results.replay import replay

__all__ = [
    "Lab",
    "LabResult",
    "__version__",
    "budget",
    "compare",
    "correlation",
    "covariance",
    "design",
    "disc_conductance",
    "error_bounds",
    "evaluate",
    "history",
    "impact",
    "join",
    "open_lab",
    "queue_status",
    "rehearse",
    "replay",
    "replay_many",
    "report",
    "run_queue",
    "to_gtc",
    "validate",
    "verify",
]

# Imported on first use, so that `sonocal --help` does not wait for bluesky.
_HOMES = {
    "Lab": ".lab.session",
    "LabResult": ".analysis.comparison.entries",
    "budget": ".results.budget",
    "compare": ".results.compare",
    "correlation": ".analysis.across_runs.covariance",
    "covariance": ".analysis.across_runs.covariance",
    "design": ".results.budget",
    "error_bounds": ".analysis.uncertainty.error_bounds",
    "disc_conductance": ".analysis.physics.thickness_mode",
    "evaluate": ".results.evaluate",
    "history": ".results.history",
    "impact": ".results.impact.impacts",
    "join": ".results.join",
    "open_lab": ".lab.session",
    "queue_status": ".queues.status",
    "rehearse": ".queues.running",
    "run_queue": ".queues.running",
    "replay": ".results.replay",
    "report": ".results.certificates.report",
    "replay_many": ".results.batches",
    "to_gtc": ".analysis.across_runs.covariance",
    "validate": ".lab.validation",
    "verify": ".results.certificates.verify",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__


former_names.install()
