import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sonocal.devices.drivers.rigol_ds import RigolDS
from sonocal.devices.roles import Acquisition
from sonocal.devices.sweeps import Preamble, SweepMean
from sonocal.errors import InstrumentError
from sonocal.plans.stubs.autorange import as_waveform
from sonocal.plans.stubs.stream import stored_trace
from support.wire import Script

SWEEP = Preamble(4, t0=1.0, dt=0.5, scale=0.1, offset=2.0, rail=127)


def mean_of(*sweeps, preamble=SWEEP, points=4, **window):
    mean = SweepMean(preamble, Acquisition({}, **{"start": 1.0, "duration": 2.0, **window}), points)
    for codes in sweeps:
        mean.add(np.array(codes)[mean.first : mean.first + mean.count])
    return mean.trace()


def test_a_mean_keeps_the_bits_that_it_gained():
    trace = mean_of([1, -3, 0, 126], [2, -3, 0, 126], [2, -3, 0, 126], [2, -4, 1, 126])
    assert trace.volts == pytest.approx([2.175, 1.675, 2.025, 14.6])
    assert (trace.codes.dtype, trace.clipped) == (np.int16, False)
    assert trace.largest_code * trace.scale == pytest.approx(12.6)


@pytest.mark.parametrize("code", [127, -127, -128])
def test_a_clip_in_one_sweep_of_many_marks_that_sample(code):
    trace = mean_of(*[[0, 10, 0, 0]] * 127, [0, code, 0, 0])
    assert trace.clipped
    assert as_waveform(trace).clipped.tolist() == [False, True, False, False]


def test_a_clip_between_the_samples_that_are_kept_is_seen():
    assert mean_of([0, 0, 0, 127], points=2).clipped


@pytest.mark.parametrize("rail", [122, 127, 32_000, 32_512])
def test_a_mean_survives_being_stored(rail):
    trace = mean_of([rail, -rail, 5, -1], [0, 0, 6, 0], preamble=Preamble(4, 1.0, 0.5, 0.1, 0.0, rail))
    row = {f"s_{part}": getattr(trace, part) for part in ("scale", "offset", "t0", "dt", "rail")}
    assert stored_trace(row | {"s": trace.codes.tolist()}, "s").codes.tolist() == [256 * rail, -256 * rail, 1408, -128]


def test_a_long_sweep_is_thinned_and_for_high_resolution_smoothed():
    ramp, long = list(range(10)), Preamble(10, 0.0, 1.0, 1.0, 0.0, 127)
    for high_resolution, volts in ((False, [2, 5]), (True, [3, 6])):
        trace = mean_of(ramp, preamble=long, points=2, start=2.4, duration=5, high_resolution=high_resolution)
        assert (trace.volts.tolist(), trace.t0, trace.dt) == (volts, volts[0], 3)


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"start": 0.5}, "does not hold the window"),
        ({"duration": 2.5}, "does not hold the window"),
        ({"points": 5}, "has 4 points"),
        ({"preamble": Preamble(4, 1.0, 0.5, 0.0, 0.0, 127)}, "no waveform"),
    ],
)
def test_a_sweep_that_cannot_give_the_record_is_refused(wrong, message):
    with pytest.raises(InstrumentError, match=message):
        mean_of([0] * 4, **wrong)


@settings(derandomize=True, max_examples=300, deadline=None)
@given(
    start=st.floats(-1e-4, 5e-4),
    duration=st.floats(-5.6, 0).map(lambda exponent: 10**exponent),
    points=st.integers(1000, 30_000),
    divisions=st.sampled_from([10, 12, 14]),
    digits=st.sampled_from([3, 6]),
)
def test_any_window_is_cut_from_its_screen_as_promised(start, duration, points, divisions, digits):
    scope, window = RigolDS(Script().link(RigolDS), name="scope"), Acquisition({}, start, duration, points=points)
    length, coarsest = scope.record_for(duration, points)
    timebase, middle = scope.screen_for(window, divisions, digits)
    span = divisions * timebase
    held = min(2 * length, round(span / 4e-9))  # The least that `depth_for` allows.
    mean = SweepMean(Preamble(held, middle - span / 2, span / held, 1.0, 0.0, 127), window, length)
    mean.add(np.zeros(mean.count, np.int8))
    trace = mean.trace()
    assert float(f"{middle:.{digits}g}") == middle
    assert len(trace.codes) == length
    assert trace.dt <= coarsest * 1.001
    assert -1.001 <= (trace.t0 - start) / trace.dt <= 0.001
    assert length * trace.dt >= duration * 0.999999
