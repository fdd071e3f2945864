"""sonocal runs a calibration bench from the first burst to the certificate."""

from typing import TYPE_CHECKING

from . import former_names
from .lazy_exports import export_lazily
from .version import __version__

if TYPE_CHECKING:
    from .analysis.across_runs.covariance import correlation, covariance, to_gtc
    from .analysis.comparison.entries import LabResult
    from .analysis.physics.thickness_mode import disc_conductance
    from .analysis.uncertainty.error_bounds import error_bounds
    from .files.captures import read_capture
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
    from .results.hologram import hologram_field
    from .results.impact.impacts import impact
    from .results.join import join
    from .results.replay import replay
    from .store.folder import Store

__all__ = [
    "Lab",
    "LabResult",
    "Store",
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
    "hologram_field",
    "impact",
    "join",
    "open_lab",
    "queue_status",
    "read_capture",
    "rehearse",
    "replay",
    "replay_many",
    "report",
    "run_queue",
    "to_gtc",
    "validate",
    "verify",
]

export_lazily(__name__)
former_names.install()
