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
    from .lab.batches import replay_many
    from .lab.budgeting import budget, design
    from .lab.certificates.reporting import report
    from .lab.certificates.verifying import verify
    from .lab.comparing import compare
    from .lab.evaluation import evaluate
    from .lab.histories import history
    from .lab.joining import join
    from .lab.queues.running import rehearse, run_queue
    from .lab.queues.status import queue_status
    from .lab.replaying import replay
    from .lab.session import Lab, open_lab
    from .lab.validation import validate
    from .lab.wrong_equipment.impacts import impact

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
    "budget": ".lab.budgeting",
    "compare": ".lab.comparing",
    "correlation": ".analysis.across_runs.covariance",
    "covariance": ".analysis.across_runs.covariance",
    "design": ".lab.budgeting",
    "error_bounds": ".analysis.uncertainty.error_bounds",
    "disc_conductance": ".analysis.physics.thickness_mode",
    "evaluate": ".lab.evaluation",
    "history": ".lab.histories",
    "impact": ".lab.wrong_equipment.impacts",
    "join": ".lab.joining",
    "open_lab": ".lab.session",
    "queue_status": ".lab.queues.status",
    "rehearse": ".lab.queues.running",
    "run_queue": ".lab.queues.running",
    "replay": ".lab.replaying",
    "report": ".lab.certificates.reporting",
    "replay_many": ".lab.batches",
    "to_gtc": ".analysis.across_runs.covariance",
    "validate": ".lab.validation",
    "verify": ".lab.certificates.verifying",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return __all__


former_names.install()
