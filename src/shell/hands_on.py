"""Look at a tank's hydrophone from a prompt: one burst, or a live waveform while the axes are jogged."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from bluesky.utils import RunEngineInterrupted, SigintHandler
from numpy.typing import NDArray

from ..devices.benches.tank import TankBench
from ..devices.roles import Trace
from ..errors import InputError, LimitError
from ..lab.session import Lab
from ..lab.signals import Asked, abort_on_signal
from ..plans.stubs.messages import Plan, move, reading
from ..plans.stubs.safety import unwrap_failed_status
from ..plans.stubs.tank.look import Look
from ..reports.view import plotted
from ..units import quantity, show
from .screen import has_windows
from .where import place

T = TypeVar("T")
Quantity = float | str
_KEYS = (("left", "right"), ("down", "up"), ("pagedown", "pageup"))
_HELP = "Arrows move across the beam, Page Up and Page Down along it. + and - change the step. Esc ends."
_REDRAW = 0.05


@dataclass(frozen=True, repr=False)
class Waveform:
    """What the hydrophone's channel showed: `volts`, at `times` in seconds after the trigger."""

    times: NDArray[np.float64]
    volts: NDArray[np.float64]
    title: str

    @classmethod
    def of(cls, trace: Trace, look: Look) -> "Waveform":
        mark = "  [SIMULATED]" * bool(look.tank.context.virtual_lab)
        title = f"{look.transducer} at {show(look.tone.frequency, 'Hz')}, heard by {look.hydrophone}{mark}"
        return cls(trace.t0 + trace.dt * np.arange(len(trace.codes)), trace.volts, title)

    @property
    def peak_to_peak(self) -> float:
        return float(np.ptp(self.volts))

    def draw(self, axes: Any, note: str = "") -> None:
        axes.plot(1e6 * self.times, 1e3 * self.volts, linewidth=0.8)
        axes.set(xlabel="Time after the trigger (us)", ylabel="Signal (mV)")
        axes.set_title(f"{self.title}\n{show(self.peak_to_peak, 'V', 3)} peak to peak{note}", parse_math=False)

    def plot(self, path: str | os.PathLike[str] | None = None) -> Any:
        """Draw it on the screen, or into a file."""
        return plotted(lambda figure: self.draw(figure.add_subplot()), path)

    def __repr__(self) -> str:
        span = " to ".join(show(float(time), "s", 4) for time in self.times[[0, -1]])
        return f"<{self.title}: {show(self.peak_to_peak, 'V', 3)} peak to peak, {span}. See .times, .volts and .plot()>"


def burst(
    tank: TankBench,
    frequency: Quantity | None = None,
    *,
    drive: Quantity | None = None,
    cycles: int = 20,
    averages: int = 16,
    transducer: str | None = None,
    item: str | None = None,
) -> Waveform:
    """Drive tone bursts, and give the hydrophone's trace in volts. No axis moves, and the source ends off.

    By default it uses the transducer and the hydrophone that are mounted, at the transducer's own frequency and drive.
    """
    look = _look(tank, frequency, drive, cycles, averages, transducer, item)
    with _driving(look):
        return Waveform.of(_do(tank, look.capture()), look)


def jog(
    tank: TankBench,
    frequency: Quantity | None = None,
    *,
    step: Quantity = "0.5 mm",
    drive: Quantity | None = None,
    cycles: int = 20,
    averages: int = 16,
    transducer: str | None = None,
    item: str | None = None,
) -> None:
    """Show the hydrophone's waveform live, while keys move the axes by `step`. The other arguments are `burst`'s.

    The source is on until Esc or Ctrl-C is pressed, or the window is closed.
    """
    from matplotlib import pyplot

    look, size = _look(tank, frequency, drive, cycles, averages, transducer, item), quantity(step, "m")
    if not has_windows():
        raise InputError("jog needs a screen for its window. Without one, use %movr and burst(tank).")
    figure = pyplot.figure("sonocal jog", clear=True, figsize=(9, 5), layout="constrained")
    try:
        Jog(look, size, figure).run()
    finally:
        pyplot.close(figure)


class Jog:
    """A window that shows a waveform afresh after each key, and between keys."""

    def __init__(self, look: Look, step: float, figure: Any) -> None:
        if step <= 0:
            raise InputError(f"step must be above 0, not {show(step, 'm')}.")
        tank, axes = look.tank, look.tank.description.axes
        self._look, self._step, self._figure = look, step, figure
        jobs = zip(_KEYS, (*(axes.sideways or (None, None)), axes.distance), strict=True)
        self._axes = {keys: tank.axes[name] for keys, name in jobs if name and axes.motorised(name)}
        self._key: str | None = None  # Only the latest, so that a key that was held down moves nothing once let go.
        self._ended = False
        self._plot, self._note = figure.add_subplot(), figure.supxlabel(_HELP, fontsize="small", parse_math=False)
        if manager := figure.canvas.manager:  # matplotlib has its own uses for these keys.
            figure.canvas.mpl_disconnect(manager.key_press_handler_id)
        figure.canvas.mpl_connect("key_press_event", lambda event: self._press(event.key))
        figure.canvas.mpl_connect("close_event", lambda event: self._press("escape"))

    def run(self) -> None:
        with suppress(KeyboardInterrupt), _driving(self._look) as interrupted:
            while not (self._ended or interrupted.is_set()):
                key, self._key = self._key, None
                if key:
                    self._note.set_text(self._obey(key) or _HELP)
                self._refresh()

    def _press(self, key: str | None) -> None:
        self._key, self._ended = key, self._ended or key in ("escape", "q")

    def _obey(self, key: str) -> str:
        """Do what a key asks. Give the reason if that is refused."""
        self._step *= {"+": 2, "=": 2, "-": 0.5}.get(key, 1)
        for keys, axis in self._axes.items():
            if key in keys:
                target = _do(self._look.tank, reading(axis)) + (self._step if key == keys[1] else -self._step)
                try:
                    axis.check_value(target)
                except LimitError as error:
                    return str(error)
                _do(self._look.tank, move(axis, target))
        return ""

    def _refresh(self) -> None:
        tank = self._look.tank
        waveform = Waveform.of(_do(tank, self._look.capture()), self._look)
        places = [f"{axis.name} {place(_do(tank, reading(axis)), axis.egu)}" for axis in self._axes.values()]
        self._plot.clear()
        waveform.draw(self._plot, "".join(f",  {each}" for each in [*places, f"step {show(self._step, 'm', 3)}"]))
        self._figure.canvas.draw_idle()
        self._figure.canvas.start_event_loop(_REDRAW)


def _look(
    tank: TankBench, frequency: Quantity | None, drive: Quantity | None, cycles: int, averages: int, *names: str | None
) -> Look:
    if not isinstance(tank, TankBench):
        raise InputError("Give the tank first, as in burst(tank).")
    hertz, volts = (
        None if given is None else quantity(given, unit) for given, unit in ((frequency, "Hz"), (drive, "V"))
    )
    if volts is not None and volts <= 0:
        raise InputError(f"drive must be above 0, not {show(volts, 'V')}.")
    transducer, item = names
    return Look.of(tank, hertz, volts, cycles, averages, transducer, item)


def _lab(tank: TankBench) -> Lab:
    lab = tank.context.operator
    assert isinstance(lab, Lab)
    return lab


def _do(tank: TankBench, plan: Plan[T]) -> T:
    results: list[T] = []

    def keeping() -> Plan[None]:
        results.append((yield from unwrap_failed_status(plan)))

    _lab(tank).RE(keeping())
    return results[0]


@contextmanager
def _driving(look: Look) -> Iterator[Asked]:
    """Keep the source on for a while. One Ctrl-C aborts whatever is being done, and sets the event that is given.

    Left alone, it could be lost: a window swallows one while it draws, and bluesky defers one past a short plan's end.
    """
    lab = _lab(look.tank)
    if lab.RE.state != "idle":
        raise InputError(
            "A plan is paused. End it with RE.abort(), or go on with RE.resume(), before you drive bursts."
        )
    usual, on_main = lab.RE.context_managers, threading.current_thread() is threading.main_thread()
    with lab.held(look.tank.kind), abort_on_signal(lab.RE, (signal.SIGINT,) * on_main) as interrupted:
        try:
            lab.RE.context_managers = [each for each in usual if each is not SigintHandler]
            _do(look.tank, look.begin())
            yield interrupted
        except RunEngineInterrupted:
            if lab.RE.state == "paused":
                lab.RE.abort("it was interrupted")  # There is nothing here to resume.
            raise KeyboardInterrupt from None
        finally:
            lab.RE.context_managers = usual
            look.tank.guard.make_safe()
