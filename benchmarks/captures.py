"""How fast a long capture is read, against NumPy's `loadtxt`: python benchmarks/captures.py [POINTS]"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from sonocal.files.captures import read_capture

_BLOCK = 100_000


def write(path: Path, points: int) -> None:
    volts = [f"{v:.3f}" for v in np.sin(np.arange(_BLOCK) * 2 * np.pi / 500)]
    with path.open("w") as file:
        file.write("x-axis,1\nsecond,Volt\n")
        for first in range(0, points, _BLOCK):
            file.writelines(f"{(first + i) * 1e-9:.8e},{v}\n" for i, v in enumerate(volts[: points - first]))


def main() -> None:
    points = int(float(sys.argv[1])) if len(sys.argv) > 1 else 10_000_000
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "capture.csv")
        write(path, points)
        start = time.process_time()
        table = np.loadtxt(path, delimiter=",", skiprows=2)
        middle = time.process_time()
        wave = read_capture(path).channel().waveform
        ours, numpys = time.process_time() - middle, middle - start
        if not np.array_equal(wave.volts, table[:, 1]):
            sys.exit("The two readers disagree.")
        size = path.stat().st_size / 2**20
    print(f"{points:,} points, {size:.0f} MiB: {ours:.1f} s of CPU, {ours / numpys:.1f} times loadtxt's {numpys:.1f} s")


if __name__ == "__main__":
    main()
