"""Ultrasonic power from the apparent mass of a target, following the method of IEC 61161."""

import math

import numpy as np

from ...figures import Display
from ...physics import water
from ...physics.radiation_force import bowl_factor, piston_factor
from ...uncertainty.inputs import Influence, Input, Term
from ...uncertainty.model import Model, Variable
from ...values import Values

REFERENCE_TEMPERATURE = 21.5
MILLIWATTS, MILLIGRAMS = Display("mW", 1e-3), Display("mg", 1e-6)
# For readings that were taken elsewhere, which have no profile to give it.
USUAL_TEMPERATURE_COEFFICIENT = Input(
    terms=(Term(Influence("usual temperature coefficient of a transducer", "rectangular"), 0.002 / math.sqrt(3)),)
)


def radiated_power(
    sound_speed: Values,
    mass: Values,
    gravity: Values,
    beam_factor: Values,
    path_loss: Values,
    cone_angle: Values,
    tuning_factor: Values,
    temperature_factor: Values,
    target_factor: Values,
    method_factor: Values,
) -> Values:
    """The power at the transducer's face, at the drive that it had."""
    force = mass * gravity / (2 * np.cos(cone_angle) ** 2)
    allowances = tuning_factor * temperature_factor * target_factor * method_factor
    return sound_speed * force * beam_factor / path_loss * allowances


def power(radiated_power: Values, voltage: Values, nominal_voltage: Values, repeatability: Values) -> Values:
    """The power at the nominal voltage."""
    return radiated_power * (nominal_voltage / voltage) ** 2 * repeatability


def power_as_driven(radiated_power: Values, repeatability: Values) -> Values:
    return radiated_power * repeatability


def beam_factor(frequency: Values, sound_speed: Values, radius: Values, radius_of_curvature: Values) -> Values:
    """P/(c F). A radius of curvature of 0 stands for a plane piston, and a ka of 0 for a plane wave."""
    ka = 2 * np.pi * frequency * radius / sound_speed
    plane = np.where(ka > 0, piston_factor(ka), 1.0)
    return np.where(radius_of_curvature > 0, bowl_factor(radius, radius_of_curvature), plane)


def path_loss(attenuation: Values, distance: Values) -> Values:
    """The share of the power that reaches the target."""
    return np.exp(-2 * attenuation * distance)


def temperature_factor(temperature_coefficient: Values, water_temperature: Values) -> Values:
    return 1 + temperature_coefficient * (water_temperature - REFERENCE_TEMPERATURE)


def _allowance(name: str, limit: float) -> Variable:
    """A factor of 1, with the limit published by Ilnytska (2016) unless the run states its own."""
    return Variable(name, "", lambda: 1.0, formula_limit=limit, bounds=(0.5, 1.5))


INPUTS = (
    Variable(
        "frequency",
        "Hz",
        default=0.0,
        exact=True,
        bounds=(0, 1e9),
        assumed="With no frequency, the beam is taken as a plane wave that loses nothing in the water.",
    ),
    Variable(
        "water_temperature",
        "degC",
        default=REFERENCE_TEMPERATURE,
        bounds=water.TEMPERATURES,
        assumed=f"With no water_temperature, the water is taken to be at {REFERENCE_TEMPERATURE} degC.",
    ),
    Variable("sound_speed", "m/s", water.sound_speed, formula_limit=0.0007, bounds=(1300, 1700)),
    Variable("attenuation", "1/m", water.attenuation, formula_limit=0.02, bounds=(0, np.inf)),
    Variable("mass", "kg"),
    Variable(
        "gravity",
        "m/s2",
        default=9.80665,
        bounds=(9.7, 9.9),
        assumed="With no gravity, the standard 9.80665 m/s2 is taken. Yours may be up to 0.3 % away.",
    ),
    Variable(
        "radius",
        "m",
        default=0.0,
        bounds=(0, 0.5),
        assumed="With no radius, the beam is taken as a plane wave. A real one spreads, so this reads low.",
    ),
    Variable("radius_of_curvature", "m", default=0.0, exact=True, bounds=(0, 10)),
    Variable(
        "distance",
        "m",
        default=0.0,
        bounds=(0, 1),
        assumed="With no distance to the target, the loss in the water is left out: 8 mm takes 4 % at 10 MHz.",
    ),
    # A cone of 45 degrees is pushed as hard as an absorber.
    Variable("cone_angle", "rad", default=math.pi / 4, exact=True, bounds=(0, math.radians(80))),
    Variable("beam_factor", "", beam_factor),
    Variable("path_loss", "", path_loss),
    Variable("temperature_coefficient", default=0.0, bounds=(-0.1, 0.1)),
    Variable("temperature_factor", "", temperature_factor),
    _allowance("tuning_factor", 0.005),
    _allowance("target_factor", 0.01),
    _allowance("method_factor", 0.02),
    Variable("voltage", "V"),
    Variable("repeatability", default=1.0),
)
VARIABLES = (
    *INPUTS,
    Variable("radiated_power", "W", radiated_power),
    Variable("nominal_voltage", "V", lambda voltage: voltage, exact=True),
)
POWER = Model(power, VARIABLES)
POWER_AS_DRIVEN = Model(power_as_driven, VARIABLES)
