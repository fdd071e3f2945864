"""Keysight (Agilent) E5061A and E5062A network analysers."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from ophyd import Component as Cpt

from ...errors import InstrumentError
from ..analyser import Sweep
from ..instrument import NO_VALUE
from ..link import Link
from ..positionless import positionless
from ..setting import Number, OnOff, Setting
from ..source import Excitation, Output, SourceInstrument
from ..worker import Status

_FREQUENCY = Number(3e5, 3e9, "Hz", step=1.0)
_POWER = Number(-5, 10, "dBm", step=0.051)


def _dbm(level: float) -> float:
    """The power of a peak-to-peak voltage into 50 ohms, to the analyser's 0.05 dB."""
    return round(200 * math.log10(level**2 / 8 / 50 / 1e-3)) / 20


@positionless
class E5062A(SourceInstrument):
    """An E5061A or E5062A network analyser, for single linear sweeps of S21 at up to `max_level` Vpp into 50 ohms.

    A reading holds the real and the imaginary parts of the last sweep.
    """

    models = ("E5061", "E5062")
    most_points = 1601

    first = Cpt(Setting, command="SENS1:FREQ:STAR", codec=_FREQUENCY)
    last = Cpt(Setting, command="SENS1:FREQ:STOP", codec=_FREQUENCY)
    points = Cpt(Setting, command="SENS1:SWE:POIN", codec=Number(2, most_points, whole=True), kind="config")
    bandwidth = Cpt(Setting, command="SENS1:BAND", codec=Number(10, 30e3, "Hz"), kind="config")
    duration = Cpt(Setting, command="SENS1:SWE:TIME", codec=Number(1e-3, 1e5, "s", rounding=0.02), kind="config")
    power = Cpt(Setting, command="SOUR1:POW", codec=_POWER, kind="config")
    output = Cpt(Output, command="OUTP", codec=OnOff(), kind="omitted")

    def __init__(self, link: Link, *, name: str, max_level: float = 2.0) -> None:
        super().__init__(link, name=name)
        self.power.codec = replace(_POWER, high=min(_dbm(max_level), _POWER.high))
        self.transmission: NDArray[np.complex128] = np.zeros(0, complex)
        self._swept: dict[str, Any] = {}

    def check_value(self, sweep: Sweep) -> None:
        for setting, value in self._settings(sweep):
            setting.check_value(value)

    def set(self, sweep: Sweep) -> Status:
        self.check_value(sweep)

        def configure() -> None:
            for setting, value in self._settings(sweep):
                setting.apply(value)

        return self.start(configure)

    def trigger(self) -> Status:
        return self.start(self._sweep)

    def read(self) -> dict[str, Any]:
        if not self._swept:
            raise InstrumentError(f"{self.name}: nothing has been swept yet. Trigger it first.")
        return self._swept

    def describe(self) -> dict[str, Any]:
        array = {"source": f"{self.name}:SDAT", "dtype": "array", "dtype_numpy": "<f8"}
        parts = {f"{self.name}_{part}": array | {"shape": [len(self.transmission)]} for part in ("real", "imaginary")}
        return {**self.first.describe(), **self.last.describe(), **parts}

    def excitation(self, value_of: Callable[[Setting], Any]) -> Excitation:
        # The power was rounded to its step, so it may stand for a level that is half a step lower.
        level = math.sqrt(8 * 50 * 1e-3 * 10 ** ((value_of(self.power) - 0.025) / 10))
        return Excitation(level, value_of(self.first), duty=1.0)

    def _settings(self, sweep: Sweep) -> list[tuple[Setting, float]]:
        # The shortest duration that it accepts depends on the others, so that comes last.
        return [
            (self.power, _dbm(sweep.level)),
            (self.first, sweep.start),
            (self.last, sweep.stop),
            (self.points, sweep.points),
            (self.bandwidth, sweep.bandwidth),
            (self.duration, sweep.duration),
        ]

    def _set_up(self) -> None:
        self._switch_off()
        self.link.write("*CLS")
        self._send(
            "CALC1:PAR1:DEF S21",
            "CALC1:PAR1:SEL",
            "SENS1:SWE:TYPE LIN",
            "SENS1:SWE:TIME:AUTO OFF",
            "SENS1:AVER OFF",
            "TRIG:SOUR BUS",
            "INIT1:CONT ON",
            "FORM:DATA REAL",
            "FORM:BORD SWAP",
        )
        if self.power.fetch() > self.power.codec.high:
            self.power.apply(_POWER.low)

    def _sweep(self) -> None:
        self._swept = {}
        points, duration = self.points.fetch(), self.duration.fetch()
        self.link.write("TRIG:SING")
        self.query_number("*OPC?", self.link.timeout + 1.5 * duration)
        # A trigger that it ignored would leave the sweep before this one to be read.
        if errors := self._errors():
            raise InstrumentError(f"did not sweep: {'; '.join(errors)}")
        block = self.link.query_block("CALC1:DATA:SDAT?")
        if len(block) != 16 * points:
            raise self.link.garbled("CALC1:DATA:SDAT?", f"{len(block)} bytes for {points} points")
        pairs = np.frombuffer(block, "<f8")
        if not np.all(np.abs(pairs) < NO_VALUE):
            raise InstrumentError("its sweep has points with no value.")
        self.transmission = pairs[::2] + 1j * pairs[1::2]
        values = {"first": self.first.fetch(), "last": self.last.fetch(), "real": pairs[::2], "imaginary": pairs[1::2]}
        self._swept = {
            f"{self.name}_{key}": {"value": value, "timestamp": time.time()} for key, value in values.items()
        }


DRIVER = E5062A
