"""The contract of a motorised axis's driver."""

from typing import Any

from ..errors import InstrumentError, LimitError
from ..schema.equipment import LinearAxis
from ..simulator.instruments.mechanics import Slide
from .contract import contract, refuses, require
from .rig import ideal_world

_ENTRY = {"address": "axis", "min": "-20 mm", "max": "20 mm", "zero": "25 mm", "step": "12.5 um"}
_IDLE = 3600.0


def check_axis(driver: str, *, virtual: str | None = None, **entry: Any) -> None:
    """Put the driver of a linear axis through its contract, and raise AssertionError at the first breach.

    The slide behind its virtual instrument is the witness of where it is. The arguments are those of `check_generator`.
    """
    described = LinearAxis.model_validate({"driver": driver} | _ENTRY | entry)
    for check in (_arrives, _keeps_its_limits, _stops, _homes):
        world = ideal_world()
        slide = Slide(described, world, _at(described, 0.5))
        with contract(described, None, world, slide, virtual=virtual) as bench:
            check(bench.device, slide, bench.virtual)


def _at(described: Any, share: float) -> float:
    return float(described.min + share * (described.max - described.min))


def _require_at(slide: Slide, place: float, breach: str) -> None:
    near = abs(slide.position - place) <= 1.001 * slide.described.step
    require(near, f"{breach} {1e3 * place:.4f} mm, and the slide is at {1e3 * slide.position:.4f} mm.")


def _go(axis: Any, slide: Slide, share: float) -> None:
    axis.set(target := _at(slide.described, share)).wait()
    _require_at(slide, target, "it said that it had arrived at")
    _require_at(slide, axis.position, "it gives its position as")


def _arrives(axis: Any, slide: Slide, virtual: Any) -> None:
    before = slide.count
    axis.connect().wait()
    require(slide.count == before, "it moved when it was only connected.")
    for share in (0.7, 0.7, 0.2, 1, 0, 0.4):  # The second is a move of no steps.
        _go(axis, slide, share)
    axis.link.clock.sleep(_IDLE)
    _require_at(slide, axis.position, "after an idle hour it gives its position as")


def _keeps_its_limits(axis: Any, slide: Slide, virtual: Any) -> None:
    before = slide.count
    for target in (_at(slide.described, -0.01), _at(slide.described, 1.01)):
        refuses(LimitError, f"it accepts {target} m, outside its limits.", lambda to: axis.set(to).wait(), target)
    require(slide.count == before, "a move that was refused moved it.")


def _stops(axis: Any, slide: Slide, virtual: Any) -> None:
    _go(axis, slide, 0.1)
    move, flags = slide.move, axis._moves

    def move_and_stop(count: int, *, settle: bool = True) -> None:
        move(count, settle=settle)
        for stopped in flags.copy():  # As stop() does, which would also wait for the move that this is part of.
            stopped.set()

    vars(slide)["move"] = move_and_stop
    axis.set(target := _at(slide.described, 0.9)).wait()
    del vars(slide)["move"]
    _require_at(slide, axis.position, "after a stop it gives its position as")
    require(slide.position < target - 2 * slide.described.step, "stop() did not end a move before its target.")
    _go(axis, slide, 0.3)


def _homes(axis: Any, slide: Slide, virtual: Any) -> None:
    _go(axis, slide, 0.6)
    if hasattr(virtual, "restart"):
        virtual.restart()
        for _ in range(2):
            refuses(InstrumentError, "it moves after a restart, when its place is lost.", _move, axis, slide)
        _require_at(slide, _at(slide.described, 0.6), "after a restart it should have stayed at")
    axis.home().wait()
    _go(axis, slide, 0.3)


def _move(axis: Any, slide: Slide) -> None:
    axis.set(_at(slide.described, 0.3)).wait()
