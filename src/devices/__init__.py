"""ophyd devices: the bases of drivers, the roles that plans ask of them, and the benches that hold them."""

from typing import TYPE_CHECKING

from ..lazy_exports import export_lazily

if TYPE_CHECKING:
    from .adapters import Adapter, GeneratorAdapter, PyMeasureGenerator, QcodesGenerator, SensorAdapter
    from .analyser import NetworkAnalyser, Sweep
    from .axis import Axis
    from .benches.balance import BalanceBench
    from .benches.bench import Bench
    from .benches.shaker import ShakerBench
    from .benches.tank import TankBench
    from .benches.underwater import ColumnBench, PoolBench
    from .generator import GeneratorInstrument, Ranges, control
    from .instrument import Instrument
    from .link import Framing, Link
    from .operator import Operator, Request
    from .oscilloscope import DigitiserInstrument, OscilloscopeInstrument
    from .photodetectors import Recording
    from .positionless import positionless
    from .roles import (
        Acquisition,
        ArbitraryGenerator,
        Counter,
        Counting,
        Digitiser,
        Generator,
        Oscilloscope,
        Readable,
        RecordingBalance,
        Settable,
        Source,
        Switch,
        Thermometer,
        Tone,
        Trace,
        Voltmeter,
        Waveform,
        missing_members,
    )
    from .sensor import Sensor
    from .setting import Choice, Number, OnOff, Setting
    from .source import Excitation, Output, SourceInstrument
    from .sweeps import Preamble
    from .weighing import Balance

__all__ = [
    "Acquisition",
    "Adapter",
    "ArbitraryGenerator",
    "Axis",
    "Balance",
    "BalanceBench",
    "Bench",
    "Choice",
    "ColumnBench",
    "Counter",
    "Counting",
    "Digitiser",
    "DigitiserInstrument",
    "Excitation",
    "Framing",
    "Generator",
    "GeneratorAdapter",
    "GeneratorInstrument",
    "Instrument",
    "Link",
    "NetworkAnalyser",
    "Number",
    "OnOff",
    "Operator",
    "Oscilloscope",
    "OscilloscopeInstrument",
    "Output",
    "PoolBench",
    "Preamble",
    "PyMeasureGenerator",
    "QcodesGenerator",
    "Ranges",
    "Readable",
    "Recording",
    "RecordingBalance",
    "Request",
    "Sensor",
    "SensorAdapter",
    "Settable",
    "Setting",
    "ShakerBench",
    "Source",
    "SourceInstrument",
    "Sweep",
    "Switch",
    "TankBench",
    "Thermometer",
    "Tone",
    "Trace",
    "Voltmeter",
    "Waveform",
    "control",
    "missing_members",
    "positionless",
]

export_lazily(__name__)
