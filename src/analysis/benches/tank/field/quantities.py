"""The models of a field's quantities. Each begins from what was read, in volts or in the axes' own metres."""

import math

import numpy as np

from ....figures import Display
from ....physics import water
from ....signals.pulse_parameters import derating, mechanical_index
from ....uncertainty.model import Formula, Model, Variable
from ....values import Values
from . import records, sensitivity

ANY = (-math.inf, math.inf)


def pressure(
    voltage: Values,
    averaging: Values,
    deconvolution: Values,
    volts_per_pascal: Values,
    repeatability: Values,
    position: Values,
) -> Values:
    """`averaging` corrects for the element's size, and `deconvolution` is 1 within what the calibration leaves open."""
    return voltage * averaging * deconvolution * repeatability * position / volts_per_pascal


def energy_density(
    voltage_integral: Values,
    averaging: Values,
    deconvolution: Values,
    volts_per_pascal: Values,
    repeatability: Values,
    density: Values,
    sound_speed: Values,
) -> Values:
    """The pulse intensity integral, as if the wave were plane."""
    return (
        voltage_integral * averaging * deconvolution * (repeatability / volts_per_pascal) ** 2 / (density * sound_speed)
    )


def power(
    summed_integral: Values,
    beyond_the_plane: Values,
    obliquity: Values,
    attenuation: Values,
    distance: Values,
    volts_per_pascal: Values,
    repeatability: Values,
    density: Values,
    sound_speed: Values,
    repetition: Values,
) -> Values:
    """The power that leaves the face. `obliquity` is for rays that meet the plane and the element at a slant."""
    through_the_plane = summed_integral * beyond_the_plane * obliquity * (repeatability / volts_per_pascal) ** 2
    return through_the_plane * np.exp(2 * attenuation * distance) / (density * sound_speed * repetition)


VARIABLES = (
    *records.VARIABLES,
    *sensitivity.VARIABLES,
    Variable("voltage", "V", bounds=ANY),
    Variable("voltage_integral", "V2 s"),
    Variable("summed_integral", "V2 s m2"),
    Variable("averaging"),
    Variable("deconvolution"),
    Variable("position", default=1.0, exact=True),  # What an error in the distance does, away from a focus.
    Variable("duration", "s"),
    Variable("repetition", "s"),
    Variable("working_frequency", "Hz"),
    Variable("attenuation", "1/m", water.attenuation, bounds=(0, np.inf)),
    Variable("beyond_the_plane"),
    Variable("obliquity"),
    Variable("read_length", "m"),
    Variable("read_area", "m2"),
    Variable("pressure", "Pa", pressure, bounds=ANY),
    Variable("energy_density", "J/m2", energy_density),
    Variable("derating", "", lambda working_frequency, distance: derating(working_frequency, distance)),
)
W_PER_CM2, MW_PER_CM2 = Display("W/cm2", 1e4), Display("mW/cm2", 10.0)


def _model(function: Formula) -> Model:
    return Model(function, VARIABLES)


PRESSURE = _model(pressure)
DERATED_PRESSURE = _model(lambda pressure, derating: pressure * derating)
INDEX = _model(lambda pressure, derating, working_frequency: mechanical_index(pressure * derating, working_frequency))
PULSE_AVERAGE = _model(lambda energy_density, duration: energy_density / duration)
DERATED_PULSE_AVERAGE = _model(lambda energy_density, duration, derating: energy_density / duration * derating**2)
TEMPORAL_AVERAGE = _model(lambda energy_density, repetition: energy_density / repetition)
DERATED_TEMPORAL_AVERAGE = _model(
    lambda energy_density, repetition, derating: energy_density / repetition * derating**2
)
DURATION = _model(lambda duration: duration)
FREQUENCY = _model(lambda working_frequency: working_frequency)
POWER = _model(power)
AREA = _model(lambda read_area, x2_scale, y2_scale, averaging: read_area * x2_scale * y2_scale * averaging)
LENGTHS = {
    "x": _model(lambda read_length, x2_scale, averaging: read_length * x2_scale * averaging),
    "y": _model(lambda read_length, y2_scale, averaging: read_length * y2_scale * averaging),
    "z": _model(lambda read_length, z_scale, averaging: read_length * z_scale * averaging),
}
