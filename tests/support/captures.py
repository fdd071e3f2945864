"""Made-up captures, in each maker's layout."""

import numpy as np

T0, DT = -2e-6, 4e-8
CODES = np.round(80 * np.sin(2 * np.pi * np.arange(100) / 25) * np.hanning(100)).astype(int)
VOLTS = CODES * 0.002
TIMES = T0 + DT * np.arange(100)


def rows(form, times=TIMES, volts=VOLTS):
    return "".join(
        form.format(i=i, t=t, us=t * 1e6, v=v, mv=v * 1e3) + "\n"
        for i, (t, v) in enumerate(zip(times, volts, strict=True))
    )


def tds(volts=VOLTS):
    settings = ["Record Length,1.0e+02", "Sample Interval,4.0e-08", "Trigger Point,50", ",", "Source,CH1"]
    settings += ["Vertical Units,V", "Vertical Scale,5.0e-02", "Vertical Offset,0", "Horizontal Units,s", "Pt Fmt,Y"]
    settings += [","] * (100 - len(settings))
    return "".join(f"{s},,{t:17.12f},{v:10.5f},\n" for s, t, v in zip(settings, TIMES, volts, strict=True))


def isf(codes=CODES, kind=">i1", more=""):
    data = np.asarray(codes).astype(kind).tobytes()
    return (
        f":WFMPRE:BYT_NR {kind[2]};ENCDG BIN;BN_FMT RI;BYT_OR {'MSB' if kind[0] == '>' else 'LSB'};"
        f'NR_PT {len(codes)};WFID "Ch1, DC coupling";XINCR 4.0E-8;PT_OFF 0;XZERO -2.0E-6;XUNIT "s";'
        f'YMULT 2.0E-3;YZERO 0;YOFF 0;YUNIT "V";{more}:CURVE #{len(str(len(data)))}{len(data)}'
    ).encode() + data


LECROY = "LECROYWR625Zi,1,Waveform\nSegments,1,SegmentSize,100\nSegment,TrigTime,TimeSinceSegment1\n"
LECROY += "#1,01-Jan-2024 10:00:00,0\nTime,Ampl\n" + rows("{t:.7e},{v:.5g}")
TEKTRONIX = "Model,MDO3014\n\nPoint Format,Y\nHorizontal Units,s\nSample Interval,4e-08\nRecord Length,100\n"
TEKTRONIX += "Vertical Units,V\n,\nLabel,\nTIME,CH1\n"
KEYSIGHT = "x-axis,1\nsecond,Volt\n" + rows("{t:+.6E},{v:+.6E}")

# The format that each is named as, and its bytes.
LAYOUTS = {
    "TDS": ("Tektronix TDS CSV", tds()),
    "TDS with no settings": ("columns", rows(",,,{t:.12f},{v:.5f},")),
    "newer Tektronix": ("Tektronix CSV", TEKTRONIX + rows("{t:.6e},{v:.4g}")),
    "repeated time stamps": ("Tektronix CSV", TEKTRONIX + rows("{t:.7f},{v:.4g}")),
    "ISF": ("Tektronix ISF", isf()),
    "ISF, low byte first": ("Tektronix ISF", isf(kind="<i2")),
    "Keysight": ("Keysight", KEYSIGHT),
    "Rigol": ("Rigol", "X,CH1,Start,Increment,\nSequence,Volt,-2.0e-06,4.0e-08\n" + rows("{i},{v:.2e},")),
    "older Rigol": ("Rigol", "X,CH1,\nSecond,Volt,\n" + rows("{t:.7e},{v:.5e},")),
    "newer Rigol": ("Rigol", "Time(s),CH1(V),t0 = -2e-06s, tInc = 4e-08s,\n" + rows("{t:.4e},{v:+.6E},,")),
    "Rigol with no times": ("Rigol", "CH1V,t0 =-2.000000e-06, tInc = 4.000000e-08,\n" + rows("{v:.6e},,")),
    "PicoScope": ("PicoScope", "Time,Channel A\n(us),(mV)\n\n" + rows("{us:.8f},{mv:.5f}")),
    "German PicoScope": ("PicoScope", "Zeit;Kanal A\n(µs);(V)\n\n" + rows("{us:.8f};{v:.5f}").replace(".", ",")),
    "LeCroy": ("LeCroy", LECROY),
    "LeCroy with spaces": ("LeCroy", LECROY.replace(",", " ")),
    "LeCroy with stray bytes": ("LeCroy", LECROY.encode().replace(b"625Zi", b"104Xi\x91\x01")),
    "bare columns": ("columns", rows("{t:.6e} {v:.4f}")),
    "named columns": ("columns", "# a note\ntime_us\tvoltage_mV\n" + rows("{us:.3f}\t{mv:.1f}")),
}
LAYOUTS = {name: (make, data if isinstance(data, bytes) else data.encode()) for name, (make, data) in LAYOUTS.items()}


def burst(times, start, amplitude, frequency=2e6, cycles=30):
    """A tone burst that rises and rings down within a cycle or two."""
    since = (times - start) * frequency
    envelope = np.exp(-2 * np.clip(since - cycles, 0, None)) - np.exp(-2 * np.clip(since, 0, None))
    return amplitude * envelope * np.sin(2 * np.pi * since)


def save_columns(path, times, unit="V", **channels):
    header = ",".join(["time (s)", *(f"{name} ({unit})" for name in channels)])
    np.savetxt(path, np.column_stack([times, *channels.values()]), "%.9g", ",", header=header, comments="")
    return path
