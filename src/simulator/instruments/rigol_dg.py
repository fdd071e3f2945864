"""A virtual Rigol DG1000Z: the model that its entry names, or else a DG1032Z."""

from ...schema.equipment import Instrument
from ..world import World
from .generator import OPEN_CIRCUIT, VirtualGenerator
from .virtual import MARK, keyword, number, on_off

_HIGHEST = {"DG1022Z": 25e6, "DG1032Z": 30e6, "DG1062Z": 60e6}
_APPLIED = ("frequency", "amplitude", "offset", "phase")


class VirtualRigolDG(VirtualGenerator):
    """A virtual DG1000Z as it comes from the factory: 5 V for an open circuit. Only the channel in use is there."""

    form = "{:.6E}"
    most_cycles = 5e5
    burst_gap = 2e-6

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world, load=OPEN_CIRCUIT, amplitude=5.0)
        model = next((model for model in _HIGHEST if model in described.model.upper()), "DG1032Z")
        self.highest = self.highest_burst = _HIGHEST[model]
        self.on("*IDN?", lambda _: f"Rigol Technologies,{model},{described.serial or 0},03.01.12 {MARK}")
        n = described.options.get("channel", 1)
        source, output, burst = f"SOURce{n}:", f"OUTPut{n}", f"SOURce{n}:BURSt"
        for command, key in (
            (f"{source}FREQuency[:FIXed]", "frequency"),
            (f"{source}VOLTage", "amplitude"),
            (f"{source}VOLTage:OFFSet", "offset"),
            (f"{source}VOLTage:UNIT", "unit"),
            (f"{burst}[:STATe]", "burst"),
            (f"{burst}:NCYCles", "cycles"),
            (f"{burst}:INTernal:PERiod", "period"),
            (f"{output}[:STATe]", "output"),
            (f"{output}:IMPedance", "load"),
            (f"{output}:VOLLimit[:STATe]", "limited"),
            (f"{output}:VOLLimit:HIGH", "high"),
            (f"{output}:VOLLimit:LOW", "low"),
        ):
            self.control(command, key)
        for command, name in (
            (f"{source}MOD[:STATe]", "modulation"),
            (f"{source}SWEep:STATe", "sweep"),
            (f"{source}HARMonic[:STATe]", "harmonics"),
            (f"{source}SUM[:STATe]", "added waveform"),
            ("SOURce1:TRACK", "tracking"),
            ("COUPling[:STATe]", "coupling"),
        ):
            self.spoiler(command, name, on_off, 0, 1)
        normal, edge = keyword("NORMal", "INVerted", "GATed"), keyword("POSitive", "NEGative", "OFF")
        self.spoiler(f"{source}FUNCtion[:SHAPe]", "shape", keyword("SINusoid", "SQUare", "NOISe"), "SIN", "SQU")
        self.spoiler(f"{source}PHASe", "phase", number(0, 360), 0.0, 45.0)
        self.spoiler(f"{output}:POLarity", "polarity", normal, "NORM", "INV")
        self.spoiler(f"{output}:MODE", "gated output", normal, "NORM", "GAT")
        self.spoiler(f"{output}:SYNC[:STATe]", "sync", on_off, 1, 0, silences=True)
        self.spoiler(f"{output}:SYNC:POLarity", "sync polarity", edge, "POS", "NEG")
        self.spoiler(f"{output}:SYNC:DELay", "sync delay", number(0, 1), 0.0, 1e-4)
        modes, triggers = keyword("TRIGgered", "INFinity", "GATed"), keyword("INTernal", "EXTernal", "MANual")
        self.spoiler(f"{burst}:MODE", "burst gate", modes, "TRIG", "GAT", silences=True)
        self.spoiler(f"{burst}:TRIGger:SOURce", "burst trigger", triggers, "INT", "EXT", silences=True)
        self.spoiler(f"{burst}:TRIGger:TRIGOut", "burst trigger output", edge, ("OFF", "POS"), "NEG")
        self.spoiler(f"{burst}:PHASe", "burst phase", number(0, 360), 0.0, 90.0)
        self.spoiler(f"{burst}:TDELay", "burst delay", number(0, 100), 0.0, 1e-3)
        idle = keyword("FPT", "TOP", "CENTER", "BOTTOM")
        self.spoiler(f"{burst}:IDLE", "burst idle level", idle, ("FPT", "CENTER"), "TOP")
        self.values["sync"] = 0
        self.declare_reset()
        self.on(f"{source}APPLy:SINusoid", self._apply)
        self.on("SOURce[1][2]:APPLy?", lambda _: self._applied())  # QCoDeS asks both channels as it connects.

    def control(self, command: str, key: str, form: str | None = None) -> None:
        super().control(command, key, form)
        if self._readers[key] is on_off:
            self.on(f"{command}?", lambda _: "ON" if self.values[key] else "OFF")

    def _apply(self, argument: str) -> None:
        self.values["shape"] = "SIN"
        for key, text in zip(_APPLIED, filter(None, argument.split(",")), strict=False):
            self.change(key, self._readers[key](text))

    def _applied(self) -> str:
        numbers = ",".join(self.form.format(self.values[key]) for key in _APPLIED)
        return f'"{self.values["shape"]},{numbers}"'


VIRTUAL = VirtualRigolDG
