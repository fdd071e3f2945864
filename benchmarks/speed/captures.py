"""Reading a long capture, against NumPy's `loadtxt`, which checks nothing."""

import numpy as np

from sonocal.files.captures import read_capture

from .measuring import as_long, require

POINTS = 10**6
_BLOCK = 100_000


def capture_of(setting, points):
    path = setting.folder / f"{points} points.csv"
    if not path.exists():
        volts = [f"{v:.3f}" for v in np.sin(np.arange(_BLOCK) * 2 * np.pi / 500)]
        with path.open("w") as file:
            file.write("x-axis,1\nsecond,Volt\n")
            for first in range(0, points, _BLOCK):
                file.writelines(f"{(first + i) * 1e-9:.8e},{v}\n" for i, v in enumerate(volts[: points - first]))
    return path


def measure(setting):
    path = capture_of(setting, POINTS)

    def ours():
        return read_capture(path).channel().waveform.volts

    def numpys():
        return np.loadtxt(path, delimiter=",", skiprows=2)[:, 1]

    require(np.array_equal(ours(), numpys()), "The two readers disagree.")
    reading, loading = setting.best(3, ours, numpys)
    yield as_long("A text capture of 10^6 points", reading, "`numpy.loadtxt`", loading)
