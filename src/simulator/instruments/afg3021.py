"""A virtual AFG3021B."""

from dataclasses import dataclass

from ...description.equipment import Instrument
from ..world import World
from .virtual import MARK, CommandError, ScpiInstrument, keyword, number, on_off

_FLOAT = "{:.11E}"


@dataclass(frozen=True)
class Drive:
    frequency: float
    amplitude: float  # Peak to peak into 50 ohms; 0 while the output is off.
    cycles: int | None


class VirtualAFG3021(ScpiInstrument):
    """It starts as someone might have left it: set for a high-impedance load, and in dBm."""

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        self.on("*IDN?", lambda _: f"TEKTRONIX,AFG3021B,{described.serial or 0},SCPI:99.0 FV:3.1.1 {MARK}")
        self.setting("SOURce1:FUNCtion:SHAPe", "shape", "SIN", keyword("SINusoid", "SQUare", "RAMP"))
        self.setting("SOURce1:FREQuency:MODE", "sweep", "CW", keyword("CW", "FIXed", "SWEep"))
        self.setting("SOURce1:FREQuency:FIXed", "frequency", 1e6, self._frequency, _FLOAT)
        self.setting("SOURce1:VOLTage:UNIT", "unit", "DBM", keyword("VPP", "VRMS", "DBM"))
        self.setting("SOURce1:VOLTage:LEVel:IMMediate:AMPLitude", "amplitude", 1.0, self._amplitude, "{:.3E}")
        self.setting("SOURce1:VOLTage:LEVel:IMMediate:OFFSet", "offset", 0.0, number(-5, 5), _FLOAT)
        self.setting("OUTPut1:IMPedance", "load", 9.9e37, self._load, _FLOAT)
        self.setting("OUTPut1:STATe", "output", 0, on_off)
        self.setting("SOURce1:BURSt:MODE", "burst_mode", "TRIG", keyword("TRIGgered", "GATed"))
        self.setting("SOURce1:BURSt:NCYCles", "cycles", 5, number(1, 1e6), _FLOAT)
        self.setting("SOURce1:BURSt:TDELay", "delay", 0.0, number(0, 85), _FLOAT)
        self.setting("SOURce1:BURSt:STATe", "burst", 0, self._burst)
        self.setting("TRIGger:SEQuence:SOURce", "trigger", "TIM", keyword("TIMer", "EXTernal"))
        self.setting("TRIGger:SEQuence:TIMer", "period", 1e-3, number(1e-6, 500, digits=4), _FLOAT)

    @property
    def period(self) -> float | None:
        """The time between pulses of its sync output, which runs even with the output off. None if there are none."""
        if not self.values["burst"]:
            return float(1 / self.values["frequency"])
        return self.values["period"] if self.values["trigger"] == "TIM" else None

    @property
    def drive(self) -> Drive:
        v = self.values
        # It is a 50 ohm source, whatever load it has been told to assume.
        amplitude = v["amplitude"] * (1 + 50 / v["load"]) / 2 * bool(v["output"] and self.period)
        return Drive(v["frequency"], amplitude, int(v["cycles"]) if v["burst"] else None)

    def _frequency(self, argument: str) -> float:
        return number(1e-6, 12.5e6 if self.values["burst"] else 25e6)(argument)

    def _burst(self, argument: str) -> int:
        if on_off(argument) and self.values["frequency"] > 12.5e6:
            raise CommandError(-221, "Settings conflict")
        return on_off(argument)

    def _load(self, argument: str) -> float:
        return 9.9e37 if argument.upper().startswith("INF") else number(1, 1e4)(argument)

    def _amplitude(self, argument: str) -> float:
        if not argument.upper().endswith("VPP") and self.values["unit"] != "VPP":
            raise CommandError(-221, "Settings conflict")
        full = 20 / (1 + 50 / self.values["load"])
        return round(number(full / 1000, full, digits=4)(argument.upper().removesuffix("VPP")), 4)


VIRTUAL = VirtualAFG3021
