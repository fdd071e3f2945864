"""A virtual Siglent SDG: the model that its entry names, or else an SDG2042X."""

import re
from contextlib import suppress
from functools import partial

from ...schema.equipment import Instrument
from ..world import World
from .generator import OPEN_CIRCUIT, VirtualGenerator
from .virtual import MARK, CommandError, keyword, number, on_off

_LEAST_DELAY = 6.29035e-7
# By header, the key of `values` that each of its own keys sets. "" stands for a value that comes with no key.
_KEYS = {
    "OUTP": {"": "output", "LOAD": "load", "PLRT": "polarity"},
    "BSWV": {"WVTP": "shape", "FRQ": "frequency", "AMP": "amplitude", "MAX_OUTPUT_AMP": "ceiling", "OFST": "offset"}
    | {"PHSE": "phase"},
    "BTWV": {"STATE": "burst", "PRD": "period", "STPS": "burst phase", "TRSR": "burst trigger", "TIME": "cycles"}
    | {"TRMD": "burst trigger output", "DLAY": "burst delay", "GATE_NCYC": "burst gate"},
    "MDWV": {"STATE": "modulation"},
    "SWWV": {"STATE": "sweep"},
    "HARM": {"HARMSTATE": "harmonics"},
    "NOISE_ADD": {"STATE": "noise"},
    "CMBN": {"": "other channel added"},
    "SYNC": {"": "sync"},
    "COUP": {"TRACE": "tracking", "FCOUP": "coupling", "PCOUP": "phase coupling", "ACOUP": "amplitude coupling"},
}
_UNITS = {"FRQ": "HZ", "AMP": "V", "MAX_OUTPUT_AMP": "V", "OFST": "V", "PRD": "S", "DLAY": "S"}


class VirtualSiglentSDG(VirtualGenerator):
    """A virtual SDG as it comes from the factory: 4 V for an open circuit, and no trigger output.

    It clamps or ignores a bad value in silence, and out of burst mode it ignores the settings of bursts. Only the
    channel in use is there.
    """

    longest_period = 1000.0
    burst_gap = 1e-6

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world, load=OPEN_CIRCUIT, amplitude=4.0, ceiling=20.0)
        found = re.search(r"SDG[12](\d\d)2X", described.model.upper())
        model, self.highest = (found[0], 1e7 * int(found[1])) if found else ("SDG2042X", 40e6)
        self.highest_burst = self.highest
        self.on("*IDN?", lambda _: f"Siglent Technologies,{model},{described.serial or 0},2.01.01.39R7 {MARK}")
        for header in _KEYS:
            whole = header if header == "COUP" else f"C{described.options.get('channel', 1)}:{header}"
            declared = whole.replace("OUTP", "OUTPut")
            self.on(declared, partial(self._take, header))
            self.on(f"{declared}?", partial(self._tell, header, whole))
        for header in ("MDWV", "SWWV", "HARM", "NOISE_ADD", "CMBN", "COUP"):
            for name in _KEYS[header].values():
                self.spoiler("", name, on_off, 0, 1)
        self.spoiler("", "shape", keyword("SINE", "SQUARE", "RAMP", "NOISE", "DC"), "SINE", "SQUARE")
        self.spoiler("", "polarity", keyword("NOR", "INVT"), "NOR", "INVT")
        self.spoiler("", "phase", number(0, 360), 0.0, 45.0)
        self.spoiler("", "sync", on_off, 1, 0, silences=True)
        self.spoiler("", "burst phase", number(0, 360), 0.0, 90.0)
        self.spoiler("", "burst delay", lambda text: max(float(text), _LEAST_DELAY), _LEAST_DELAY, 1e-3)
        self.spoiler("", "burst gate", keyword("NCYC", "GATE"), "NCYC", "GATE", silences=True)
        self.spoiler("", "burst trigger", keyword("INT", "EXT", "MAN"), "INT", "EXT", silences=True)
        self.spoiler("", "burst trigger output", keyword("RISE", "FALL", "OFF"), "RISE", "FALL")
        self.values |= {"sync": 0, "burst trigger output": "OFF"}
        self.declare_reset()
        self._readers |= {
            "load": lambda text: OPEN_CIRCUIT if text == "HZ" else number(50, 1e5)(text),
            "ceiling": number(1, 20),
            "frequency": lambda text: min(max(float(text), 1e-6), self.highest),
            "amplitude": lambda text: self._amplitude(f"{min(float(text), self._full(), self.values['ceiling'])}VPP"),
        }

    @property
    def period(self) -> float | None:
        return None if self.values["burst"] and self.values["burst trigger output"] == "OFF" else super().period

    @property
    def has_limits(self) -> bool:
        return False

    def disturb(self) -> None:
        super().disturb()
        self.values["ceiling"] = 1.0

    def _take(self, header: str, argument: str) -> None:
        fields, keys = [field.strip() for field in argument.upper().split(",")], _KEYS[header]
        fields = [""] * (fields[0] not in keys) + fields
        for key, text in zip(fields[::2], fields[1::2], strict=False):
            if key in keys and (header != "BTWV" or key == "STATE" or self.values["burst"]):
                with suppress(CommandError, ValueError):
                    self.change(keys[key], self._readers[keys[key]](text))

    def _tell(self, header: str, whole: str, _: str) -> str:
        fields = []
        for key, name in _KEYS[header].items():
            value = self.values[name]
            if self._readers[name] is on_off:
                value = "ON" if value else "OFF"
            text = "HZ" if value == OPEN_CIRCUIT else value if isinstance(value, str) else f"{value:.10g}"
            fields += [key, text + _UNITS.get(key, "")]
            if (key, text) == ("STATE", "OFF"):
                break
        if header == "BTWV" and self.values["burst"]:
            fields += ["CARR", self._tell("BSWV", "", "").strip()]
        return f"{whole} {','.join(filter(None, fields))}"


VIRTUAL = VirtualSiglentSDG
