"""The virtual instrument of a Zaber digital output, which is that of its whole chain."""

from .zaber import VirtualZaberChain

VIRTUAL = VirtualZaberChain
