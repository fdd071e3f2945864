"""A virtual 34461A."""

from typing import ClassVar

from .hp34401a import VirtualHP34401A


class VirtualKeysight34461A(VirtualHP34401A):
    """A virtual 34461A voltmeter: a 34401A with another command for its filter, and faster readings."""

    identity = "Keysight Technologies,34461A,0,A.03.01"
    filter_command = "VOLTage:AC:BANDwidth"
    seconds: ClassVar[dict[int, float]] = {3: 2.5, 20: 0.625, 200: 0.025}


VIRTUAL = VirtualKeysight34461A
