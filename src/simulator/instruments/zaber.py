"""A virtual chain of Zaber devices, with their axes and digital outputs."""

import re

from ...schema.equipment import Instrument
from ..world import World
from .mechanics import Contact, Slide
from .virtual import VirtualInstrument

_MESSAGE = re.compile(r"/(\d{1,2})(?: (\d))?(?: (.*))?")


class VirtualZaberChain(VirtualInstrument):
    """A virtual chain of Zaber devices.

    A move is half done at the first poll and ends at the second, so that it can be stopped on its way.
    """

    line_end = b"\r\n"

    def __init__(self, described: Instrument, world: World) -> None:
        super().__init__(described, world)
        self.slides: dict[tuple[int, int], Slide] = {}
        self.warnings: dict[tuple[int, int], str] = {}
        self._contacts: dict[tuple[int, str], Contact] = {}
        self._serials: dict[int, str] = {}
        self._legs: dict[tuple[int, int], list[int]] = {}
        self._checksums = self._alerts = False

    def attach(self, described: Instrument, physics: Slide | Contact) -> None:
        device = described.options.get("device", 1)
        self._serials[device] = described.serial or self._serials.get(device, "0")
        if isinstance(physics, Slide):
            self.slides[device, described.options.get("axis", 1)] = physics
        else:
            self._contacts[device, str(described.options.get("channel", 1))] = physics

    def disturb(self) -> None:
        self._checksums = self._alerts = True

    def answer(self, line: str) -> str | None:
        found = _MESSAGE.fullmatch(line)
        if found is None or int(found[1]) not in self._serials:
            return None
        device, axis = key = int(found[1]), int(found[2] or 0)
        words = (found[3] or "").split()
        data = self._axis(key, words) if key in self.slides else self._device(device, words) if axis == 0 else "BADAXIS"
        flag, state = "RJ" if data.startswith("BAD") else "OK", "BUSY" if self._legs.get(key) else "IDLE"
        lines = [f"!{device:02d} {axis} IDLE --"] * (self._alerts and state == "IDLE" and not words)
        lines.append(f"@{device:02d} {axis} {flag} {state} {self.warnings.get(key, '--')} {data}")
        return "\r\n".join(line + f":{-sum(line[1:].encode()) % 256:02X}" * self._checksums for line in lines)

    def _device(self, device: int, words: list[str]) -> str:
        match words:
            case []:
                return "0"
            case ["get", "system.serial"]:
                return self._serials[device]
            case ["get", "deviceid"]:
                return "50081"
            case ["io", "get", "do", channel] if (device, channel) in self._contacts:
                return str(int(self._contacts[device, channel].closed))
            case ["io", "set", "do", channel, "0" | "1" as level] if (device, channel) in self._contacts:
                self._contacts[device, channel].closed = level == "1"
                return "0"
        return "BADCOMMAND"

    def _axis(self, key: tuple[int, int], words: list[str]) -> str:
        slide = self.slides[key]
        match words:
            case []:
                if legs := self._legs.get(key):
                    slide.move(legs.pop(0), settle=not legs)
            case ["get", "pos"]:
                return str(slide.count)
            case ["get", "limit.min" | "limit.max" as limit]:
                return str(slide.travel[limit == "limit.max"])
            case ["move", "abs" | "rel" as how, steps] if re.fullmatch(r"-?\d{1,12}", steps):
                target = int(steps) + slide.count * (how == "rel")
                if self.warnings.get(key) == "WR" or not slide.travel[0] <= target <= slide.travel[1]:
                    return "BADDATA"
                self._legs[key] = [(slide.count + target) // 2, target]
            case ["home"]:
                self.warnings.pop(key, None)
                self._legs[key] = [slide.count // 2, 0]
            case ["stop" | "estop"]:
                self._legs[key] = []
            case ["warnings", "clear"]:
                if self.warnings.get(key) != "WR":
                    self.warnings.pop(key, None)
            case _:
                return "BADCOMMAND"
        return "0"


VIRTUAL = VirtualZaberChain
