import ctypes
import re
import sys
import weakref
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from sonocal.devices.drivers.picoscope5000 import PicoScope5000
from sonocal.devices.link import Link
from sonocal.devices.roles import Acquisition
from sonocal.errors import InstrumentError, LimitError
from sonocal.simulator.clock import VirtualClock
from support.oscilloscopes import capture, wired
from support.wire import Script, lines

HANDLE = 7
WINDOW = Acquisition({1: 1.5}, 30e-6, 8e-6, averages=2)


class NativeLibrary:
    """Stands where Pico's library would. Each call passes through a C function of the types that picosdk declares.

    Its arguments are then known by their names in the C declaration that picosdk quotes.
    """

    def __init__(self):
        self.calls, self.buffers, self.opening, self.overflow = [], {}, 0, 0

    def __getattr__(self, name):
        return NativeFunction(self, name)

    def answer(self, name, given):
        def put(key, kind, value):
            kind.from_address(given[key]).value = value

        match name:
            case "OpenUnit":
                given["serial"] = given["serial"] and ctypes.string_at(given["serial"])
                put("handle", ctypes.c_int16, HANDLE * (self.opening != 3))
                return self.opening
            case "GetUnitInfo":
                put("string", ctypes.c_char * given["stringLength"], {3: b"5242D", 4: b"AB123/0001"}[given["info"]])
            case "MaximumValue":
                put("value", ctypes.c_int16, 32767)
            case "GetTimebase2":
                put("timeIntervalNanoseconds", ctypes.c_float, 2.0 ** given["timebase"])
            case "IsReady":
                put("ready", ctypes.c_int16, self.calls[-2][0] == "IsReady")
            case "SetDataBuffer":
                self.buffers[given["segmentIndex"]] = (ctypes.c_int16 * given["bufferLth"]).from_address(
                    given["buffer"]
                )
            case "GetValuesBulk":
                assert ctypes.c_uint32.from_address(given["noOfSamples"]).value == len(self.buffers[0])
                for segment in range(given["fromSegmentIndex"], given["toSegmentIndex"] + 1):
                    self.buffers[segment][:3] = [16000 + 16 * segment, -2576, 0]
                ctypes.c_int16.from_address(given["overflow"] + 2).value = self.overflow
        return 0 if given["handle"] == HANDLE else 12


class NativeFunction:
    def __init__(self, library, name):
        self.library, self.name = library, name.removeprefix("ps5000a")

    def __call__(self, *arguments):
        names = re.findall(r"(\w+)\s*(?:,|\);)", self.__doc__)

        def receive(*values):
            self.library.calls.append((self.name, given := dict(zip(names, values, strict=True))))
            return self.library.answer(self.name, given)

        assert len(arguments) == len(self.argtypes)
        writable = [ctypes.c_void_p if kind is ctypes.c_char_p else kind for kind in self.argtypes]
        function = ctypes.CFUNCTYPE(self.restype, *writable)(receive)
        return ctypes.cast(function, ctypes.CFUNCTYPE(self.restype, *self.argtypes))(*arguments)


@pytest.fixture
def native(monkeypatch):
    library = NativeLibrary()
    monkeypatch.setattr(pytest.importorskip("picosdk.library").Library, "_load", lambda _: library)
    sys.modules.pop("picosdk.ps5000a", None)
    yield library
    sys.modules.pop("picosdk.ps5000a", None)


def opened(address="any"):
    link = Link(address, PicoScope5000.framing, clock=VirtualClock())
    return PicoScope5000(link, name="scope", trigger_channel="EXT", probes={1: 10}, points=2500)


def test_the_librarys_calls_come_in_order_with_the_arguments_that_it_declares(native):
    with closing((scope := opened("AB123/0001")).link):
        trace = capture(scope, WINDOW)
    named = sys.modules["picosdk.ps5000a"].ps5000a
    a, b, ext = (named.PS5000A_CHANNEL[f"PS5000A_{name}"] for name in ("CHANNEL_A", "CHANNEL_B", "EXTERNAL"))
    on = {"enabled": 1, "type": named.PICO_COUPLING["DC"], "range": named.PS5000A_RANGE["PS5000A_200MV"]}
    rising = named.PS5000A_THRESHOLD_DIRECTION["PS5000A_RISING"]
    edge = {"enable": 1, "source": ext, "threshold": 6553, "direction": rising, "delay": 15_000, "autoTrigger_ms": 0}
    expected = [
        ("OpenUnit", {"serial": b"AB123/0001"}),
        *(("GetUnitInfo", {"info": named.PICO_INFO[f"PICO_{x}"]}) for x in ("VARIANT_INFO", "BATCH_AND_SERIAL")),
        ("Stop", {}),
        *(("SetChannel", {"channel": channel, "enabled": 0}) for channel in (a, b)),
        ("SetDeviceResolution", {"resolution": named.PS5000A_DEVICE_RESOLUTION["PS5000A_DR_12BIT"]}),
        ("MaximumValue", {}),
        ("SetChannel", {"channel": b, "enabled": 0}),
        ("SetChannel", {"channel": a, **on, "analogOffset": 0}),
        ("SetBandwidthFilter", {"channel": a, "bandwidth": 0}),
        ("SetSimpleTrigger", edge),
        ("MemorySegments", {"nSegments": 2}),
        ("SetNoOfCaptures", {"nCaptures": 2}),
        ("GetTimebase2", {"timebase": 1, "noSamples": 5000, "segmentIndex": 0}),
        ("RunBlock", {"noOfPreTriggerSamples": 0, "noOfPostTriggerSamples": 5000, "timebase": 1, "segmentIndex": 0}),
        *[("IsReady", {})] * 2,
        *(("SetDataBuffer", {"channel": a, "bufferLth": 5000, "segmentIndex": i, "mode": 0}) for i in range(2)),
        ("GetValuesBulk", {"fromSegmentIndex": 0, "toSegmentIndex": 1, "downSampleRatioMode": 0}),
        *(("Stop", {}), ("Stop", {}), ("CloseUnit", {})),
    ]
    assert [name for name, _ in native.calls] == [name for name, _ in expected]
    for (_, given), (_, wanted) in zip(native.calls, expected, strict=True):
        assert wanted.items() <= given.items()
    assert scope.identity == "Pico Technology,PicoScope 5242D,AB123/0001"
    assert trace.volts[:2] == pytest.approx([16008 * 2 / 32767, 0])
    assert (len(trace.codes), trace.t0, trace.dt, trace.clipped) == (2500, pytest.approx(30e-6), 4e-9, False)


@pytest.mark.parametrize(("overflow", "clipped"), [(0b01, True), (0b10, False)])
def test_an_overflow_in_one_sweep_marks_its_channel_clipped(native, overflow, clipped):
    native.overflow = overflow
    with closing((scope := opened()).link):
        assert capture(scope, WINDOW).clipped == clipped


def test_a_buffer_stays_alive_until_its_segment_has_another(native):
    with closing((scope := opened()).link):
        capture(scope, WINDOW)
        lent = weakref.ref(scope.link._resource._buffers[0])
        capture(scope, replace(WINDOW, averages=1))
        assert lent().ctypes.data < ctypes.addressof(native.buffers[1]) < lent().ctypes.data + lent().nbytes


@pytest.mark.parametrize("status", [282, 286])
def test_usb_power_is_accepted(native, status):
    native.opening = status
    with closing((scope := opened()).link):
        scope.identify().wait()
    assert native.calls[0][1]["serial"] is None
    assert native.calls[1] == ("ChangePowerSource", {"handle": HANDLE, "powerState": status})


def test_what_is_missing_is_named(native, monkeypatch):
    def refusal():
        with closing((scope := opened()).link):
            return str(scope.identify().exception())

    native.opening = 3
    assert "no such PicoScope is connected" in refusal()
    monkeypatch.undo()
    del sys.modules["picosdk.ps5000a"]
    monkeypatch.setattr("picosdk.library.find_library", lambda _: None)
    assert "Install PicoSDK" in refusal()
    monkeypatch.setitem(sys.modules, "picosdk.ps5000a", None)
    assert "its extra `picoscope`" in refusal()


def test_exact_lines_of_a_window_that_opens_before_a_trigger_on_a_channel():
    off = [(f"SetChannel {n} 0 1 10 0", "282" if n > 1 else "0") for n in range(4)]  # As on USB power.
    script = Script(
        *lines(
            *(("GetUnitInfo 3", "0,5444D"), ("GetUnitInfo 4", "0,AB123/0001"), ("Stop", "0"), *off),
            *(("SetDeviceResolution 0", "0"), ("MaximumValue", "0,32512"), *off[2:]),
            *(("SetChannel 0 1 1 6 0", "0"), ("SetBandwidthFilter 0 0", "0")),
            *(("SetChannel 1 1 1 8 0", "0"), ("SetBandwidthFilter 1 0", "0"), ("SetSimpleTrigger 1 1 6502 2 0 0", "0")),
            *(("MemorySegments 1", "0,1000000"), ("SetNoOfCaptures 1", "0"), ("GetTimebase2 7 2500", "0,40.0")),
            *(("RunBlock 500 2000 7", "0"), ("IsReady", "0,1"), ("SetDataBuffer 0 2500 1", "0")),
            ("GetValuesBulk 2500 1", "0,2500,0"),
        ),
        (b"Buffer 0\n", b"#9000005000" + np.full(2500, 16256, "<i2").tobytes() + b"\n"),
        *lines(("Stop", "0")),
    )
    scope = PicoScope5000(script.link(PicoScope5000), name="scope", trigger_channel=2, resolution=8, points=2500)
    trace = capture(scope, Acquisition({1: 1.0}, -20e-6, 100e-6))
    script.finished()
    assert (trace.volts[0], trace.t0, trace.dt) == pytest.approx((0.5, -20e-6, 40e-9))


def test_sixteen_bits_serve_one_channel_only():
    with wired("picoscope5000", trigger_channel="EXT", options={"resolution": 16}) as (scope, _):
        assert capture(scope, WINDOW).dt == pytest.approx(16e-9)
        with pytest.raises(InstrumentError, match="at 16 bits one"):
            capture(scope, Acquisition({1: 1.0, 2: 1.0}, 0, 1e-5))
    with pytest.raises(LimitError, match="resolution"):
        PicoScope5000(Script().link(PicoScope5000), name="scope", resolution=10)


def test_many_long_sweeps_are_taken_in_batches():
    with wired("picoscope5000") as (scope, virtual):
        trace = capture(scope, Acquisition({1: 1.0}, 0, 4e-3, averages=10, points=250_000))
    assert (virtual.values["captures"], trace.volts.max()) == (2, pytest.approx(0.7, abs=1e-3))
