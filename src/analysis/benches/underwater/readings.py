"""What the methods of the two underwater benches share."""

from collections.abc import Iterable, Sequence
from statistics import fmean

from ....errors import SignalError
from ....units import show
from ...figures import Display
from ...physics import water
from ...run import Row, Run
from ...uncertainty.inputs import Influence, Input, Term, type_a
from ...uncertainty.model import Variable

DISPLAY = Display("dB re 1 V/uPa", 1e6, decibels=True)
_MOST_NOISE = 0.05

WATER_VARIABLES = (
    Variable("frequency", "Hz", exact=True),
    Variable("water_temperature", "degC", bounds=water.TEMPERATURES),
    Variable("sound_speed", "m/s", water.sound_speed),
    Variable("preamplifier_gain"),
    Variable("repeatability", default=1.0, exact=True),
)


def factors(names: Iterable[str]) -> tuple[Variable, ...]:
    """Make the variables of effects that are not corrected: each is 1, with an uncertainty."""
    return tuple(Variable(name, default=1.0, exact=True) for name in names)


def place(point: Row) -> str:
    return f"{point['channel']} {show(point['frequency'], 'Hz')}".strip()


def in_order(run: Run) -> list[Row]:
    return sorted(run.finished, key=lambda point: (point["channel"], point["frequency"]))


def is_vector(run: Run) -> bool:
    return run.section("receivers", run.start["item"]).text("kind") == "vector"


def influence(run: Run, place: str, aspect: str) -> str:
    """Name a source of error. Two benches share it only where they name one serial number."""
    own = "" if run.section(place).has("serial") else f" at the {run.start['bench']}"
    return run.influence(place, aspect=aspect + own)


def method_term(run: Run, name: str, of: str = "") -> Term:
    """Give the error that the bench's profile allows for one effect."""
    return run.section("method").tolerance(name, influence(run, "method", f"{name} of {of}" if of else name))


def channel_gain(run: Run, wire: str, sign: int = 1) -> Term:
    aspect = f"gain of channel {run.section('channels').integer(wire)}"
    term = run.section("scope").tolerance("gain", influence(run, "scope", aspect))
    return Term(term.influence, sign * term.u, term.relative)


def noise_term(value: float, u: float, dof: float, what: str, run: Run) -> Term:
    """Make the type A term of a reading's own noise, or refuse a reading that is lost in it."""
    if not u < _MOST_NOISE * value:
        raise SignalError(f"{what} is lost in noise. Check the cables and the amplifiers, or raise the drive.")
    return Term(Influence(f"{what}: noise in run {run.uid}", "t", dof, "A"), u / value, relative=True)


def common_inputs(run: Run, point: Row, rows: Sequence[Row], results: Sequence[float]) -> dict[str, Input]:
    """`results` has a value for each mounting. A single mounting takes the repeatability that the profile states."""
    accuracy = run.section("thermometer").tolerance("accuracy", influence(run, "thermometer", "offset"))
    scatter = type_a(results, f"scatter at {place(point)} in run {run.uid}")
    if not scatter:
        known = run.section("method", "repeatability")
        mounting = Influence(f"mounting {point['channel']} in run {run.uid}", known.text("distribution"), type="A")
        scatter = (Term(mounting, known.number("u"), known.flag("relative")),)
    gain = Input(1.0, exact=True)
    if run.section().has("preamplifier"):
        gain = run.section("preamplifier").stated("gain", influence(run, "preamplifier", "gain"))
    return {
        "frequency": Input(point["frequency"]),
        "water_temperature": Input(fmean(row["water_temperature"] for row in rows), (accuracy,)),
        "preamplifier_gain": gain,
        "repeatability": Input(1.0, scatter),
    }
