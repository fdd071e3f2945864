from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sonocal.analysis.physics.angular_spectrum import Plane, Waves, face_velocity, project
from sonocal.analysis.physics.focal_region import Focus
from sonocal.analysis.physics.plane_fading import Fading
from sonocal.errors import InputError, SignalError
from support.holograms import DENSITY, SPEED, Radiator

BOWL, IMPEDANCE = Radiator(), SPEED * DENSITY


def plane_of(source, distance, step, points, **more):
    return Plane(source.plane(distance, step, points, **more)[1], (step, step), source.k)


@pytest.fixture(scope="module")
def plane():
    return plane_of(BOWL, 35e-3, 1.25e-3, 61)


def beam(slope=0.0, waist=8.0, shape=(81, 81), steps=(0.8, 0.8)):
    """A Gaussian beam at its waist, with lengths in wavelengths."""
    x, y = Plane(np.zeros(shape), steps, 2 * np.pi).axes
    pressures = np.exp(-(x**2 + y[:, None] ** 2) / waist**2 - 2j * np.pi * x * slope / np.hypot(1, slope))
    return Plane(pressures, steps, 2 * np.pi)


@pytest.mark.parametrize("z", [25e-3, 50e-3, 62e-3, 90e-3])
def test_planes_and_points_are_those_of_rayleighs_integral(plane, z):
    x = plane.axes[0][22:39]
    expected = BOWL.at(x, 2.5e-3, z)
    assert project(plane, [z - 35e-3])[0, 32, 22:39] == pytest.approx(expected, abs=6e3)
    waves = Waves.of(plane, 10e-3, z - 35e-3)
    assert waves.on_grid(x, [2.5e-3], z - 35e-3)[0] == pytest.approx(expected, abs=6e3)
    assert waves.at(x, np.full(17, 2.5e-3), z - 35e-3) == pytest.approx(expected, abs=6e3)


@given(st.floats(-0.15, 0.15), st.floats(-20, 60), st.integers(70, 75), st.floats(0.7, 0.9))
def test_a_gaussian_beam_keeps_its_power_and_goes_where_it_points(slope, z, rows, step):
    plane = beam(slope, shape=(rows, 81), steps=(0.8, step))
    waves = Waves.of(plane)
    assert waves.tilt() == pytest.approx((slope, 0), abs=3e-4)
    assert waves.power(2.0) == pytest.approx(np.pi * 8**2 / 2 / (2 * 2.0) / np.hypot(1, slope), rel=1e-3)
    further = replace(plane, pressures=project(plane, [z])[0])
    assert Waves.of(further).power(2.0) == pytest.approx(waves.power(2.0), rel=1e-4)
    squares = np.abs(further.pressures) ** 2
    assert squares.sum(axis=0) @ plane.axes[0] / squares.sum() == pytest.approx(slope * z, abs=0.02)


def test_the_water_takes_its_share_and_the_power_is_referred_back():
    lossless = beam()
    lossy = replace(lossless, attenuation=0.01)
    assert abs(project(lossy, [30])[0, 40, 40] / project(lossless, [30])[0, 40, 40]) == pytest.approx(
        np.exp(-0.3), 1e-3
    )
    assert Waves.of(lossy).power(1, back=30) / Waves.of(lossy).power(1) == pytest.approx(np.exp(0.6), 1e-3)


def test_the_power_of_noise_is_taken_off():
    clean, random = beam(), np.random.default_rng(1)
    noise = 0.1 * (random.standard_normal((81, 81)) + 1j * random.standard_normal((81, 81))) / np.sqrt(2)
    noisy, true = Waves.of(replace(clean, pressures=clean.pressures + noise)), Waves.of(clean).power(1)
    assert noisy.power(1) > 1.25 * true
    assert noisy.power(1, noise=0.1) == pytest.approx(true, rel=0.03)


def test_dividing_by_the_directivity_undoes_an_element_as_wide_as_the_focus():
    radius, radii = 2e-3, np.linspace(0, 60e-3, 400)
    line, x = BOWL.at(radii, 0.0, 35e-3), 1.25e-3 * np.arange(-30, 31)
    # A sunflower's points cover the element evenly.
    disc = radius * np.sqrt((np.arange(200) + 0.5) / 200) * np.exp(2.399963j * np.arange(200))
    read = np.interp(np.abs((x + 1j * x[:, None])[..., None] + disc), radii, line).mean(axis=-1)
    plane = Plane(read, (1.25e-3, 1.25e-3), BOWL.k)
    assert Focus.find(plane, 35e-3).pressure < 0.8 * 1.1049e6
    assert Focus.find(replace(plane, element_radius=radius), 35e-3).pressure == pytest.approx(1.1049e6, rel=5e-3)


def test_a_tilted_plane_gives_the_focus_of_a_square_one():
    tilt = np.radians(3)
    focus = Focus.find(plane_of(BOWL, 45e-3, 1.4e-3, 41, tilt=tilt), 45e-3)
    assert focus.axis.tilt == pytest.approx((np.tan(tilt), 0), abs=1e-3)
    assert (focus.pressure, 45e-3 + focus.z * focus.axis.stretch) == pytest.approx((1.1049e6, 61.969e-3), rel=3e-3)
    assert (*focus.widths, focus.length) == pytest.approx((4.029e-3, 4.029e-3, 26.007e-3), rel=4e-3)


def test_the_focus_of_a_flat_source_is_its_last_maximum():
    disc, wavelength = Radiator(6e-3, np.inf, 1.5e6), SPEED / 1.5e6
    plane = plane_of(disc, 12e-3, 0.5e-3, 57)
    focus = Focus.find(Fading.of(plane).plane(plane), 12e-3)
    assert 12e-3 + focus.z == pytest.approx(6e-3**2 / wavelength - wavelength / 4, rel=5e-3)
    assert focus.pressure == pytest.approx(2 * disc.pressure, rel=2e-3)


@pytest.mark.parametrize("curvature", [64e-3, None])
def test_the_face_moves_evenly_and_in_phase(curvature):
    source, offsets = Radiator(24e-3, curvature or np.inf), np.linspace(-30e-3, 30e-3, 31)
    plane = plane_of(source, 25e-3, 1.4e-3, 71)
    velocity = face_velocity(plane, (0, 0, -25e-3), (0, 0), offsets, curvature, IMPEDANCE) * IMPEDANCE / source.pressure
    radii = np.hypot(offsets, offsets[:, None])
    assert velocity[radii < 20e-3].mean() == pytest.approx(1, abs=0.01)
    assert velocity[radii < 20e-3].std() < 0.05
    assert np.abs(velocity[radii > 28e-3]).max() < 0.08


def test_a_field_with_no_maximum_and_a_point_out_of_reach_are_refused():
    x = np.arange(-20.0, 21)
    paths = np.sqrt(x**2 + x[:, None] ** 2 + 40**2)
    diverging = np.exp(-2j * np.pi * paths - (x**2 + x[:, None] ** 2) / 64)
    with pytest.raises(SignalError, match="no maximum on its axis"):
        Focus.find(Plane(diverging, (1.0, 1.0), 2 * np.pi), 20.0)
    with pytest.raises(InputError, match="padded"):
        Waves.of(beam(), aside=1e5)
