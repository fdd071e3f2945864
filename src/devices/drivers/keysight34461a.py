"""The Keysight 34461A multimeter and its sister models, as AC voltmeters."""

from ophyd import Component as Cpt

from ..setting import Setting
from .hp34401a import FILTER, HP34401A


class Keysight34461A(HP34401A):
    """A 34461A multimeter. It is used as the 34401A is, and only the filter's command differs."""

    models = ("34460A", "34461A", "34465A", "34470A")

    bandwidth = Cpt(Setting, command="VOLT:AC:BAND", codec=FILTER, kind="config")


DRIVER = Keysight34461A
