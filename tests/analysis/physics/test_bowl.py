import numpy as np
import pytest

from sonocal.analysis.physics.bowl import Bowl

LARGE, SMALL, DISC = Bowl(0.032, 0.064, 3e-3), Bowl(0.0095, 0.038, 3e-4), Bowl(0.005, None, 7.4e-4)


def by_rayleigh(bowl, offset, distance):
    nodes, weights = np.polynomial.legendre.leggauss(300)
    radii, k = (nodes + 1) / 2 * bowl.radius, 2 * np.pi / bowl.wavelength
    slant = np.sqrt(1 - (radii / (bowl.curvature or np.inf)) ** 2)
    heights = bowl.curvature * (1 - slant) if bowl.curvature else 0
    bearings = np.linspace(0, 2 * np.pi, 600, endpoint=False)[:, None]
    paths = np.sqrt((distance - heights) ** 2 + offset**2 + radii**2 - 2 * offset * radii * np.cos(bearings))
    return 1j * k * (np.exp(-1j * k * paths) / paths).mean(axis=0) @ (weights * bowl.radius / 2 * radii / slant)


@pytest.mark.parametrize(
    ("bowl", "distance"), [(LARGE, 0.04), (LARGE, 0.064), (LARGE, 0.09), (SMALL, 0.027), (DISC, 0.011)]
)
def test_the_integral_around_the_rim_is_rayleighs_over_the_face(bowl, distance):
    offsets = np.append(0, np.random.default_rng(1).uniform(0, 1.5 * bowl.radius, 6))
    expected = [by_rayleigh(bowl, offset, distance) for offset in offsets]
    assert bowl.pressure(offsets, distance) == pytest.approx(expected, abs=3e-4)


@pytest.mark.parametrize(
    ("bowl", "expected"),
    [
        (LARGE, (1.09441e6 / 6e4, 61.932e-3, 4.066e-3, 26.248e-3)),
        (SMALL, (1.52991e6 / 6e4, 37.324e-3, 0.83e-3, 11.214e-3)),
    ],
)
def test_the_focus_is_oneils(bowl, expected):
    assert bowl.focus == pytest.approx(expected, rel=5e-4)


def test_a_discs_focus_is_its_last_maximum():
    assert DISC.focus[:2] == pytest.approx((2, 0.005**2 / 7.4e-4 - 7.4e-4 / 4), rel=1e-4)
