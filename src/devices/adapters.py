"""Bases for adapters, through which an instrument of another library, such as PyMeasure or QCoDeS, fills a role."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import reduce
from typing import Any, ClassVar, TypeVar, cast

from ..errors import InputError, InstrumentError, LimitError
from .generator import GeneratorInstrument, Ranges, control
from .instrument import Instrument
from .link import Link, Resource
from .roles import Tone
from .sensor import Sensor
from .setting import OnOff, Setting

T = TypeVar("T")
_NEEDED = ("frequency", "amplitude", "output")
_BURSTS = ("burst", "cycles", "period")
_ASSUMED = {"burst": False, "cycles": 1, "period": 1.0, "load": 50.0, "amplitude_unit": "VPP"}


class _Connection:
    """What a link holds in place of a VISA resource, so that it can close the library's instrument and reopen it."""

    timeout = 0.0
    read_termination: str | None = None

    def __init__(self, close: Callable[[], None]) -> None:
        self.close = close

    def clear(self) -> None:
        """After a failure the link has reopened the instrument, and has no other way to clear it."""

    def read_bytes(self, count: int) -> bytes:
        raise TimeoutError("only the library reads from it")


class Adapter(Instrument):
    """The base of adapters. One fills in `open`, and may replace `prepare`, `identity_of` and `close`.

    The library's instrument is opened when it is first used, after the bench has been claimed, and again after any
    failure. Every hook runs on the link's worker.
    """

    def __init__(self, link: Link, **kwargs: Any) -> None:
        super().__init__(link, **kwargs)
        self._instrument: Any = None
        link.framing = replace(link.framing, native=self._connect, always_native=True)

    def open(self, address: str) -> Any:
        """Make the library's instrument, for the address in the profile. Change no setting here."""
        raise NotImplementedError

    def prepare(self, instrument: Any) -> None:
        """Put the instrument in the state that the role assumes, whatever was done at its front panel."""

    def identity_of(self, instrument: Any) -> str:
        """Give its maker, model, serial number and firmware, joined by commas."""
        return str(instrument.ask("*IDN?"))

    def close(self, instrument: Any) -> None:
        """Let go of the instrument. PyMeasure's `shutdown` is not called, since it may change settings."""
        getattr(instrument, "adapter", instrument).close()

    def use(self, job: Callable[[Any], T], failure: str = "failed") -> T:
        """On the worker: call something with the library's instrument. Any error of the library's is a link's."""
        with self.link.talking(failure):
            if self._instrument is None:
                raise RuntimeError("its library did not open it, and it cannot be reached in any other way")
            return job(self._instrument)

    def _connect(self, address: str) -> Resource:
        self._instrument = instrument = self.open(address)
        return cast(Resource, _Connection(lambda: self.close(instrument)))

    def _identity(self) -> str:
        return self.use(self.identity_of, "did not give its identity").strip()

    def _set_up(self) -> None:
        self.use(self.prepare, "could not be prepared")


class SensorAdapter(Adapter, Sensor):
    """The base of an adapter for a thermometer or the like. One fills in `open` and `value_of`, and states `unit`."""

    def value_of(self, instrument: Any) -> float:
        """Take a reading, in `unit`."""
        raise NotImplementedError

    def measure(self) -> float:
        return self._parse_number("a reading", str(self.use(self.value_of, "gave no reading")))


class GeneratorAdapter(GeneratorInstrument, Adapter):
    """The base of an adapter for a generator. One fills in `open`, `prepare`, `get_value` and `set_value`.

    `names` gives the library's name, which may hold dots, for each of `frequency`, `amplitude` and `output`; for
    `burst`, `cycles` and `period` if it plays bursts; and for `load` and `amplitude_unit` if it has such settings.
    `off_on` holds the library's values for a switch. `prepare` must choose a sine that starts at 0 V with nothing
    added, and bursts on the instrument's own timer.
    """

    names: ClassVar[Mapping[str, str]] = {}
    off_on: ClassVar[tuple[Any, Any]] = (False, True)
    ranges = Ranges(1e9, burst_gap=2e-6)

    frequency = control("frequency", "frequency", rounding=1e-6)
    amplitude = control("amplitude", "amplitude")
    output = control("output", "output")
    burst = control("burst", "burst")
    cycles = control("cycles", "cycles")
    period = control("period", "period")
    load = control("load", "load")
    amplitude_unit = control("amplitude_unit", "amplitude_unit")

    def __init__(self, link: Link, *, name: str, max_amplitude: float = 10.0) -> None:
        super().__init__(link, name=name, max_amplitude=max_amplitude)
        needed = {*_NEEDED, *(_BURSTS if set(_BURSTS) & set(self.names) else ())}
        if missing := sorted(needed - set(self.names)):
            raise InputError(f"The `names` of {type(self).__name__} lack {', '.join(missing)}.")
        if strange := sorted(set(self.names) - set(self.component_names)):
            raise InputError(f"The `names` of {type(self).__name__} hold {', '.join(strange)}, which no generator has.")

    def get_value(self, instrument: Any, name: str) -> Any:
        """Ask the instrument itself, and no cache, for the setting that the library calls so."""
        raise NotImplementedError

    def set_value(self, instrument: Any, name: str, value: Any) -> None:
        """Change the setting that the library calls so."""
        raise NotImplementedError

    def check_value(self, tone: Tone) -> None:
        super().check_value(tone)
        if tone.cycles is not None and "burst" not in self.names:
            raise LimitError(f"{self.name}: it plays no bursts, since the `names` of its adapter have none.")

    def _plain_sine(self) -> None:
        self.use(self.prepare, "could not be prepared")
        self._switch_off()  # A command that chooses a shape may switch the output on, as APPLy does.

    def _write_off(self) -> None:
        self._write_setting(self.output, False)

    def _write_setting(self, setting: Setting, value: Any) -> None:
        if name := self.names.get(setting.command):
            if isinstance(setting.codec, OnOff):
                value = self.off_on[bool(value)]
            value = round(value) if setting is self.cycles else value
            if setting is self.output or self.output.fetch():
                self._set(name, value)
                return
            # Some libraries set each value with APPLy, which switches the output on, unknown to the guard.
            self.output.suspect()
            self._set(name, value)
            if self.output.fetch():
                self._switch_off()
                raise InstrumentError(f"setting {name} switched its output on. Give `names` a setting that does not.")

    def _set(self, name: str, value: Any) -> None:
        self.use(lambda instrument: self.set_value(instrument, name, value), f"did not take {name} = {value!r}")

    def _read_setting(self, setting: Setting) -> Any:
        if not (name := self.names.get(setting.command)):
            return _ASSUMED[setting.command]
        value = self.use(lambda instrument: self.get_value(instrument, name), f"did not give its {name}")
        if isinstance(setting.codec, OnOff) and value in self.off_on:
            return bool(self.off_on.index(value))
        return self._decode(setting, str(value))


class PyMeasureGenerator(GeneratorAdapter):
    """The base of an adapter for one of PyMeasure's generators, whose settings are properties."""

    def get_value(self, instrument: Any, name: str) -> Any:
        return reduce(getattr, name.split("."), instrument)

    def set_value(self, instrument: Any, name: str, value: Any) -> None:
        *path, last = name.split(".")
        owner = reduce(getattr, path, instrument)
        if not hasattr(type(owner), last):  # A misspelt name would become a plain attribute, and read back perfectly.
            raise AttributeError(f"{type(owner).__name__} has no property {last}")
        setattr(owner, last, value)


class QcodesGenerator(GeneratorAdapter):
    """The base of an adapter for one of QCoDeS's generators, whose settings are parameters."""

    def get_value(self, instrument: Any, name: str) -> Any:
        return reduce(getattr, name.split("."), instrument).get()

    def set_value(self, instrument: Any, name: str, value: Any) -> None:
        reduce(getattr, name.split("."), instrument).set(value)
