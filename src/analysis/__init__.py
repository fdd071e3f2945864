"""From documents to results. Nothing here sees a device, a profile or the simulator."""

from typing import TYPE_CHECKING

from ..lazy_exports import export_lazily

if TYPE_CHECKING:
    from .callbacks import Analysis
    from .engine.pipeline import AnalysisOptions, analyse
    from .engine.specifications import channel_gain, thermometer_offset, tolerance_of, value_of
    from .engine.tabulated import tabulated
    from .figures import Chart, Display, Image, Listing, Series
    from .method import Findings, Measurement, Method, Option
    from .result import Point, Result
    from .run import FINISHED, Run, waveform
    from .setup_section import SetupSection
    from .signals.waveform import Waveform
    from .uncertainty.inputs import Influence, Input, Term, type_a
    from .uncertainty.model import Model, Variable
    from .values import Values

__all__ = [
    "FINISHED",
    "Analysis",
    "AnalysisOptions",
    "Chart",
    "Display",
    "Findings",
    "Image",
    "Influence",
    "Input",
    "Listing",
    "Measurement",
    "Method",
    "Model",
    "Option",
    "Point",
    "Result",
    "Run",
    "Series",
    "SetupSection",
    "Term",
    "Values",
    "Variable",
    "Waveform",
    "analyse",
    "channel_gain",
    "tabulated",
    "thermometer_offset",
    "tolerance_of",
    "type_a",
    "value_of",
    "waveform",
]

export_lazily(__name__)
