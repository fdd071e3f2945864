"""A virtual E5062A."""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ...schema.benches.tank import Analyser
from ..world import World
from .virtual import MARK, CommandError, ScpiInstrument, keyword, number, on_off

_FLOAT = "{:+.11E}"
_NOISE_DENSITY = -115.0  # dBm in each hertz of the receiver's bandwidth.
_BANDWIDTHS = (10, 30, 100, 300, 1e3, 3e3, 10e3, 30e3)


class Network(Protocol):
    """The network that is plugged in between an analyser's port 1 and port 2."""

    def transmissions(self, frequencies: NDArray[np.float64]) -> list[tuple[float, Any]]: ...


class VirtualE5062A(ScpiInstrument):
    """A virtual E5062A network analyser.

    It starts as after a preset: output on, sweeping S11 by itself, and answering in text.
    """

    physics: Network

    def __init__(self, described: Analyser, world: World) -> None:
        super().__init__(described, world)
        self._random = world.random("analyser noise")
        self._gain = 1 + world.error("analyser accuracy", described.accuracy)
        self._data: NDArray[np.complex128] = np.zeros(201, complex)
        self.on("*IDN?", lambda _: f"Agilent Technologies,E5062A,{described.serial or 0},A.03.00 {MARK}")
        self.on("CALCulate1:PARameter1:SELect", lambda _: None)
        self.on("TRIGger:SINGle", self._sweep)
        self.on("CALCulate1:DATA:SDATa?", self._send_data)
        self.setting("CALCulate1:PARameter1:DEFine", "parameter", "S11", keyword("S11", "S21", "S12", "S22"))
        self.setting("SENSe1:FREQuency:STARt", "start", 3e5, self._start, _FLOAT)
        self.setting("SENSe1:FREQuency:STOP", "stop", 3e9, self._stop, _FLOAT)
        self.setting("SENSe1:SWEep:POINts", "points", 201, lambda given: int(number(2, 1601)(given)), "{:+d}")
        self.setting("SENSe1:SWEep:TYPE", "type", "LIN", keyword("LINear"))
        self.setting("SENSe1:SWEep:TIME:AUTO", "fastest", 1, on_off)
        self.setting("SENSe1:SWEep:TIME", "time", 0.0, number(0, 1e5))
        self.on("SENSe1:SWEep:TIME?", lambda _: _FLOAT.format(self._duration))
        self.setting("SENSe1:BANDwidth", "bandwidth", 30e3, self._bandwidth, _FLOAT)
        self.setting("SENSe1:AVERage", "averaging", 0, on_off)
        self.setting("SOURce1:POWer", "power", 0.0, number(-5, 10), _FLOAT)
        self.setting("OUTPut", "output", 1, on_off)
        self.setting("TRIGger:SOURce", "trigger", "INT", keyword("INTernal", "EXTernal", "MANual", "BUS"))
        self.setting("INITiate1:CONTinuous", "armed", 1, on_off)
        self.setting("FORMat:DATA", "format", "ASC", keyword("ASCii", "REAL"))
        self.setting("FORMat:BORDer", "order", "NORM", keyword("NORMal", "SWAPped"))

    @property
    def _duration(self) -> float:
        v = self.values
        return float(max(v["points"] / v["bandwidth"], 0.0 if v["fastest"] else v["time"]))

    def _start(self, argument: str) -> float:
        start = round(number(3e5, 3e9)(argument))
        self.values["stop"] = max(self.values["stop"], start)
        return start

    def _stop(self, argument: str) -> float:
        stop = round(number(3e5, 3e9)(argument))
        self.values["start"] = min(self.values["start"], stop)
        return stop

    def _bandwidth(self, argument: str) -> float:
        return min(_BANDWIDTHS, key=lambda step: abs(math.log(step / float(argument))))

    def _sweep(self, _: str) -> None:
        v = self.values
        if v["trigger"] != "BUS" or not v["armed"]:
            raise CommandError(-211, "Trigger ignored")
        self.world.clock.charge(self._duration)
        frequencies = np.linspace(v["start"], v["stop"], v["points"])
        rate = (v["stop"] - v["start"]) / self._duration
        self._data = np.zeros(v["points"], complex)
        for delay, part in self.physics.transmissions(frequencies) if v["output"] and v["parameter"] == "S21" else []:
            # What left the source `delay` ago arrives below the frequency that the receiver has reached.
            passed = 1 / complex(1, -2 * rate * delay / v["bandwidth"])
            self._data += self._gain * passed * part * np.exp(-2j * np.pi * frequencies * delay)
        power = 10 ** ((_NOISE_DENSITY - v["power"]) / 10) * v["bandwidth"]
        sigma = self.world.noise * self.world.state.get("noise", 1.0) * math.sqrt(power / 2)
        self._data += sigma * self._random.standard_normal(2 * v["points"]).view(complex)

    def _send_data(self, _: str) -> str | bytes:
        pairs = self._data.view(float)
        self.world.clock.charge(self.world.timing.trace * len(pairs) / 2500)
        if self.values["format"] == "ASC":
            return ",".join(map(_FLOAT.format, pairs))
        data = pairs.astype("<f8" if self.values["order"] == "SWAP" else ">f8").tobytes()
        return f"#6{len(data):06d}".encode() + data


VIRTUAL = VirtualE5062A
