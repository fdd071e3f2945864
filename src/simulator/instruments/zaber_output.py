"""A Zaber digital output is part of its chain."""

from .zaber import VirtualZaberChain

VIRTUAL = VirtualZaberChain
