"""Pure water at atmospheric pressure, from 0 to 40 degC. Coefficients are in ascending powers of the temperature."""

from numpy.polynomial.polynomial import polyval

from ..values import Values

TEMPERATURES = (0.0, 40.0)
NONLINEARITY = 3.5  # 1 + B/2A

_SOUND_SPEED = (1402.38744, 5.03836171, -5.81172916e-2, 3.34638117e-4, -1.48259672e-6, 3.16585020e-9)
_ATTENUATION = (
    56.72353184,
    -2.899633797,
    0.09925340157,
    -2.067402502e-3,
    2.189417429e-5,
    -6.210860974e-8,
    -6.402634552e-10,
    3.869387679e-12,
)


def sound_speed(water_temperature: Values) -> Values:
    """In m/s (Bilaniuk and Wong)."""
    return polyval(water_temperature, _SOUND_SPEED)


def density(water_temperature: Values) -> Values:
    """In kg/m3 (Tanaka)."""
    t = water_temperature
    return 999.974950 * (1 - (t - 3.983035) ** 2 * (t + 301.797) / (522528.9 * (t + 69.34881)))


def attenuation(frequency: Values, water_temperature: Values) -> Values:
    """Of the amplitude, in 1/m (a fit to Pinkerton's data, good to about 2 %)."""
    return 1e-15 * polyval(water_temperature, _ATTENUATION) * frequency**2
