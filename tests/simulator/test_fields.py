"""The tank's fields, against closed forms. O'Neil's figures are for u = 0.04 m/s, 1500 m/s and 1000 kg/m3."""

import math

import numpy as np
import pytest
from scipy.special import j1, jv

from sonocal.shell.hands_on import burst
from sonocal.simulator.free_field import FreeField
from sonocal.simulator.physics import harmonics, transient
from sonocal.simulator.physics.artefacts import Transducer
from sonocal.simulator.physics.face import Face, radiating_area
from sonocal.simulator.physics.water import Medium
from sonocal.simulator.sources import Source
from support.labs import edited_profile, unstored_lab

LARGE, SMALL, FLAT = (0.032, 0.064, 5e5), (0.0095, 0.038, 5e6), (0.00635, math.inf, 2.25e6)
# Peak, its place, length, width, power, and true over read for elements of 0.5 and 1 mm.
ONEIL = {
    LARGE: (1.09441e6, 61.932e-3, 26.248e-3, 4.066e-3, 4.138, 1.0044, 1.0177),
    SMALL: (1.52991e6, 37.324e-3, 11.214e-3, 0.830e-3, 0.3457, 1.1144, 1.5547),
}
EXACT = {"errors": "off", "misalignment__offset": 0, "misalignment__tilt": 0}
LEVEL = '"reference.csv"', '[{ frequency = "1 MHz", sensitivity = { value = "1 uV/Pa", U = "1 %" } }]'
OWN = 'max_drive = "60 V"', 'self_driven = { repetition = { value = "2 ms", U = "1 %" }, cycles = 4 }'


def field(shape, cycles=0, face_pressure=1.0, dead_patch=0.0):
    radius, curvature, frequency = shape
    source = Source(Transducer([frequency], [math.pi * radius**2], frequency, True, curvature, 1, dead_patch), 1.5e6)
    medium = Medium(1500.0, 1.5e6, 2 * math.pi * frequency / 1500, 0.0)
    return FreeField(source, medium, frequency, face_pressure / source.emission(frequency, 1, 1).amplitude, cycles)


def true(free, quantity, **details):
    return free.truth(quantity, details, 1e-3)


def waveform(free, place, radius=None, tilt=(0.0, 0.0)):
    element = transient.Element(radius, tilt, np.ones_like) if radius else None
    return transient.receive(free.emission, free.medium, place, element)[0]


def harmonic(wave, order):
    return 2 * abs(np.fft.rfft(wave.cycle)[order]) / wave.per_cycle


def surface(face, rings=160):
    """Points on a face and their areas, for a plain Rayleigh sum."""
    nodes, weights = np.polynomial.legendre.leggauss(rings)
    r, turn = np.meshgrid(face.radius * (nodes + 1) / 2, np.pi * (np.arange(2 * rings) + 0.5) / rings)
    cosine = np.sqrt(1 - (r / face.curvature) ** 2)
    points = np.stack([r * np.cos(turn), r * np.sin(turn), r**2 / face.curvature / (1 + cosine)], axis=-1)
    return points.reshape(-1, 3), (r / cosine * weights * face.radius / 2 * np.pi / rings).ravel()


def twin_truth(lab, quantity, item="bowl", frequency=5e5, **details):
    details = {"drive": 10.0, "cycles": 20, "repetition": 1e-3} | details
    point = {"method": "acoustic_output", "item": item, "quantity": quantity, "frequency": frequency}
    return lab.simulation.lab.twin("tank").truth(point | {"details": details})


@pytest.mark.parametrize("shape", ONEIL)
def test_a_bowl_matches_oneils_table(shape):
    free, (peak, place, length, width, power, *low) = field(shape), ONEIL[shape]
    assert 6e4 * true(free, "peak_pressure") == pytest.approx(peak, rel=1e-5)
    assert 6e4 * true(free, "peak_negative_pressure") == pytest.approx(-peak, rel=2e-4)
    assert [true(free, "focal_distance"), true(free, "focal_length")] == pytest.approx([place, length], rel=1e-4)
    assert true(free, "beam_width") == pytest.approx(width, abs=1e-6)
    assert 6e4**2 * true(free, "power") == pytest.approx(power, rel=2e-3)  # The table's is a limit for large bowls.
    point, *read = (harmonic(waveform(free, (0.0, 0.0, shape[1]), b), 1) for b in (None, 0.25e-3, 0.5e-3))
    assert [point / each for each in read] == pytest.approx(low, rel=1e-4)


@pytest.mark.parametrize("face", [Face(0.032, 0.064), Face(0.032, 0.034), Face(0.02)])
def test_the_rim_integral_is_the_rayleigh_integral_anywhere(face):
    k, (points, areas) = 2094.0, surface(face)
    for place in np.random.default_rng(1).uniform((-0.04, -0.04, 0.028), (0.04, 0.04, 0.12), (12, 3)):
        r = np.linalg.norm(points - place, axis=1)
        expected = 1j * k / (2 * np.pi) * np.sum(areas * np.exp(-1j * k * r) / r)
        assert face.pressure(k, *place[:, None])[0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.parametrize("curvature", [0.064, math.inf])
def test_a_dead_patch_leaves_its_part_out_of_the_rayleigh_integral(curvature):
    k, face, place = 2094.0, Face(0.032, curvature, 0.3), np.array([0.006, 0.002, 0.05])
    points, areas = surface(face, 400)
    centre, rim = (
        np.array([r, 0, r**2 / curvature / (1 + math.sqrt(1 - (r / curvature) ** 2))]) for r in (0.016, 0.0096)
    )
    areas = areas * (np.linalg.norm(points - centre, axis=1) > np.linalg.norm(rim))
    r = np.linalg.norm(points - place, axis=1)
    assert face.area == pytest.approx(areas.sum(), rel=1e-3)
    assert face.pressure(k, *place[:, None])[0] == pytest.approx(
        1j * k / (2 * np.pi) * np.sum(areas * np.exp(-1j * k * r) / r), abs=5e-3
    )


@pytest.mark.parametrize("z", [0.03, 0.06, 0.09])
def test_on_the_axis_a_pulse_is_a_direct_wave_less_an_edge_wave(z):
    free, times = field(LARGE, cycles=1), np.linspace(10e-6, 80e-6, 4000)
    face, edge = transient.at_the_face(free.emission), math.hypot(z - 0.064 + math.sqrt(0.064**2 - 0.032**2), 0.032)
    expected = (face.at(times - z / 1500) - face.at(times - edge / 1500)) / (1 - z / 0.064)
    heard = waveform(free, (0.0, 0.0, z)).at(times)
    assert heard == pytest.approx(expected, abs=1e-3 * expected.max())
    assert abs(heard[times < min(z, edge) / 1500]).max() < 1e-3 * heard.max()


def test_a_tilted_element_has_a_discs_directivity():
    free, place, tilt = field(FLAT, cycles=15), (0.0, 0.0, 1.0), 0.3
    x = free.medium.wavenumber * 1e-3 * math.sin(tilt)
    facing, tilted = (harmonic(waveform(free, place, 1e-3, (0.0, angle)), 1) for angle in (0.0, tilt))
    assert tilted / facing == pytest.approx(2 * j1(x) / x, rel=2e-3)


def test_a_long_burst_is_a_short_one_with_more_steady_cycles():
    long, steady = field(LARGE, 10_000), field(LARGE)
    assert true(long, "pulse_duration") == pytest.approx(0.02, rel=2e-4)
    assert true(long, "pulse_average_intensity") == pytest.approx((1.09441e6 / 6e4) ** 2 / 3e6, rel=3e-4)
    assert true(long, "power") == pytest.approx(20 * true(steady, "power"), rel=2e-4)
    times, place = np.linspace(30e-6, 70e-6, 999), (0.003, 0.0, 0.05)
    ends = [waveform(field(LARGE, n), place).at(times + n * 2e-6) for n in (18, 10_000)]
    assert ends[0] == pytest.approx(ends[1], abs=1e-3 * ends[0].max())


@pytest.mark.parametrize("cycles", [0, 15, 20])
def test_a_flat_source_has_its_last_maximum_and_its_radiation_resistance(cycles):
    free, (radius, _, frequency) = field(FLAT, cycles), FLAT
    wavelength, ka = 1500 / frequency, free.medium.wavenumber * radius
    assert true(free, "focal_distance") == pytest.approx(
        radius**2 / wavelength - wavelength / 4, rel=0.01 if cycles == 15 else 1e-5
    )
    assert true(free, "peak_pressure") == pytest.approx(2, rel=1e-3)
    area = radiating_area(Face(radius), free.medium.wavenumber)
    assert area == pytest.approx(math.pi * radius**2 * (1 - j1(2 * ka) / ka), rel=1e-4)


@pytest.mark.parametrize(("cycles", "face_pressure", "dead_patch"), [(2, 1.0, 0), (2, 1e5, 0), (0, 1.0, 0.3)])
def test_the_power_that_leaves_the_face_crosses_a_plane(cycles, face_pressure, dead_patch):
    free, (nodes, weights) = (
        field((0.005, 0.05, 3e6), cycles, face_pressure, dead_patch),
        np.polynomial.legendre.leggauss(80),
    )
    radii, turns = 0.0125 * (nodes + 1), np.pi * (np.arange(8) + 0.5) / 8 if dead_patch else [0.0]
    rings = [np.mean([free.integral((r * math.cos(a), r * math.sin(a), 0.02)) for a in turns]) for r in radii]
    crossing = 2 * np.pi * 0.0125 * (rings * radii) @ weights / 1.5e6 / (1e-3 if cycles else 1 / 3e6)
    # The sum of I dx dy is the power only for a wave that crosses the plane squarely.
    assert crossing == pytest.approx(true(free, "power"), rel=0.015)


def test_distortion_follows_fubini_and_then_a_sawtooth():
    n = np.arange(1, 11)
    for shock in (0.05, 0.333, 0.9):
        assert [harmonics.amplitude(i, shock) for i in n] == pytest.approx(2 * jv(n, n * shock) / (n * shock), abs=1e-5)
    assert [harmonics.amplitude(i, 10.0) for i in n] == pytest.approx(2 / (n * 11), rel=0.01)


def test_a_strong_focus_has_sharp_crests_and_narrow_harmonics():
    weak, strong = field(SMALL), field(SMALL, face_pressure=6e4)
    assert true(weak, "peak_positive_pressure") == pytest.approx(-true(weak, "peak_negative_pressure"), rel=1e-4)
    assert true(strong, "peak_positive_pressure") > 1.53e6 > -true(strong, "peak_negative_pressure")
    point, disc = (waveform(strong, (0.0, 0.0, 0.038), radius) for radius in (None, 0.25e-3))
    read = [harmonic(disc, n) / harmonic(point, n) for n in (1, 2, 3)]
    assert 1 > read[0] > read[1] > read[2]
    assert strong.integral((0.0, 0.0, 0.038)) == pytest.approx(6e4**2 * weak.integral((0.0, 0.0, 0.038)), rel=1e-3)


def test_derated_values_are_at_the_maximum_of_oneils_derated_pressure():
    free, z = field(SMALL), np.linspace(0.02, 0.08, 60_000)
    edge = np.hypot(z - 0.038 + math.sqrt(0.038**2 - 0.0095**2), 0.0095)
    derated = abs(2 * np.sin(free.medium.wavenumber * (edge - z) / 2) / (1 - z / 0.038)) * 10 ** (
        -0.3 * 5 * z * 100 / 20
    )
    assert true(free, "derated_peak_negative_pressure") == pytest.approx(-derated.max(), rel=2e-4)
    assert true(free, "derated_temporal_average_intensity") == pytest.approx(derated.max() ** 2 / 3e6, rel=2e-4)
    for beyond in (0.0, 0.0285, 0.04, 0.049):
        expected = derated[z >= beyond].max() / 1e6 / math.sqrt(5)
        assert true(free, "mechanical_index", beyond=beyond) == pytest.approx(expected, rel=5e-4)


@pytest.mark.parametrize(
    ("item", "frequency", "cycles"), [("bowl", 5e5, 1), ("bowl", 5e5, 15), ("flat", 2.25e6, 3), ("flat", 2.25e6, 20)]
)
def test_what_the_oscilloscope_shows_agrees_with_the_truth(tmp_path, item, frequency, cycles):
    with unstored_lab(edited_profile(tmp_path, "tank.toml", *LEVEL, base="xyz"), **EXACT) as lab:
        twin, asked = lab.simulation.lab.twin("tank"), {"item": item, "frequency": frequency, "cycles": cycles}
        focus = twin_truth(lab, "focal_distance", **asked)
        lab.tank.z2.set(focus - 0.2).wait()
        lab.tank.hydrophone.set("reference").wait()
        lab.clock.charge(7200)
        trace = burst(lab.tank, transducer=item, item="reference", cycles=cycles, drive=10)
        pressure = 1e6 * trace.volts[(trace.times > focus / 1600) & (trace.times < (focus + 0.075) / 1500)]
        intensity = np.sum(pressure**2) * (trace.times[1] - trace.times[0]) / 1.482e6 / 1e-3
        assert intensity == pytest.approx(twin_truth(lab, "temporal_average_intensity", **asked), rel=0.01)
        assert pressure.min() == pytest.approx(twin_truth(lab, "peak_negative_pressure", **asked), rel=0.02)
        peaks = [abs(twin_truth(lab, f"peak_{sign}_pressure", **asked)) for sign in ("positive", "negative")]
        assert twin.greatest_pressure == pytest.approx(max(peaks), rel=0.01)
        assert twin.pressure_share(frequency, cycles) == pytest.approx(1, abs=1e-4)
        lab.tank.x2.set(twin_truth(lab, "beam_width", **asked) / 2).wait()
        assert twin.pressure_share(frequency, cycles) == pytest.approx(0.5, abs=3e-3)


def test_a_self_driven_source_emits_and_triggers_with_the_generator_off(tmp_path):
    with unstored_lab(edited_profile(tmp_path, "tank.toml", *OWN, base="xyz"), misalignment__offset=0) as lab:
        twin, times = lab.simulation.lab.twin("tank"), np.linspace(30e-6, 80e-6, 2000)
        lab.tank.z2.set(-0.138).wait()
        lab.tank.hydrophone.set("reference").wait()
        lab.tank.transducer.set("flat").wait()
        assert not twin.volts(1, times).any()
        lab.tank.transducer.set("bowl").wait()
        assert twin.volts(1, times).max() > 0.01
        assert 0 < abs(twin.trigger_period("EXT") / 2e-3 - 1) < 0.02
        duration, pulse, average = (
            twin_truth(lab, quantity, drive=0, cycles=0)
            for quantity in ("pulse_duration", "pulse_average_intensity", "temporal_average_intensity")
        )
        assert duration == pytest.approx(8e-6, rel=0.3)
        assert average == pytest.approx(pulse * duration / twin.trigger_period("EXT"))


def test_a_silent_source_has_no_field():
    with unstored_lab("xyz", source__gain=0) as lab:
        assert abs(burst(lab.tank, transducer="bowl").volts).max() < 0.01
        assert twin_truth(lab, "beam_width") is None
        assert lab.simulation.lab.twin("tank").pressure_share(5e5, 20) == 0


def test_the_keys_of_the_source_the_water_and_the_mount():
    keys = {"source__gain": 0.5, "water__warming": 0.3, "misalignment__depth": "-12 mm"}
    with unstored_lab("xyz", **EXACT) as usual, unstored_lab("xyz", **EXACT, **keys) as lab:
        assert twin_truth(usual, "peak_pressure") == pytest.approx(0.25e6, rel=0.03)
        lab.tank.transducer.set("bowl").wait()
        lab.clock.charge(7200 - lab.clock.now())
        readings = lab.simulation.lab.twin("tank").readings
        assert [readings["thermometer"](), readings["gap"]()] == pytest.approx([21.6, 0.188])
        assert twin_truth(lab, "power") == pytest.approx(twin_truth(usual, "power") / 4)
