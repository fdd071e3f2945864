import pytest

from sonocal.devices.drivers.vxm import VXMAxis
from sonocal.errors import InputError, InstrumentError
from support.wire import Script

ONLINE = [(b"V", b"R"), (b"F", None), (b"V", b"R"), (b"O1,", None)]


class Returns(Script):
    def read_raw(self):
        return self.read_bytes(self.waiting.index(b"\r") + 1)


def axis(*exchanges, **options):
    script = Returns(*exchanges)
    settings = {"motor": 2, "limits": (-0.01, 0.01), "step": 5e-6, "zero": 0.01} | options
    return VXMAxis(script.link(VXMAxis), name="x", **settings), script


@pytest.mark.parametrize(("target", "count"), [(0.002, 2400), (1e-9, 2000), (-0.01, 1)])
def test_a_move_is_absolute_even_when_it_is_no_move_and_never_goes_to_zero(target, count):
    x, script = axis(
        *ONLINE,
        (b"Y", b"+0002000\r"),
        (b"V", b"R"),
        (b"CS2M2000,IA2M%d,R" % count, None),
        (b"V", b"B"),
        (b"V", b"^R"),
        (b"Y", b"+%07d\r" % count),
    )
    x.set(target).wait()
    assert x.last == pytest.approx(target, abs=5.1e-6)
    script.finished()


def test_a_stop_at_a_limit_switch_is_an_error():
    moving = [(b"V", b"R"), (b"CS2M2000,IA2M2400,R", None), (b"V", b"O^R"), (b"D", None)]
    x, script = axis(*ONLINE, (b"Y", b"+0002000\r"), *moving)
    with pytest.raises(InstrumentError, match="met a limit switch"):
        x.set(0.002).wait()
    script.finished()


def test_a_controller_found_off_line_has_its_counts_voided_and_does_not_move():
    x, script = axis((b"V", b"J"), (b"FN", None), (b"V", b"R"), (b"O1,", None), (b"Y", b"+0000000\r"))
    with pytest.raises(InstrumentError, match="not been homed"):
        x.set(0.002).wait()
    script.finished()


def test_an_echo_that_was_left_on_is_passed_over():
    x, script = axis((b"V", b"VR"), (b"F", b"F"), (b"V", b"R"), (b"O1,", None), *[(b"Y", b"+0002200\r")] * 2)
    assert x.position == pytest.approx(0.001)
    script.finished()


def test_homing_expects_the_switch_and_ends_on_count_one():
    x, script = axis(*ONLINE, (b"CS2M1000,I2M-0,I2M400,IA2M-0,I2M1,R", None), (b"V", b"OB"), (b"V", b"^R"))
    x.home().wait()
    script.finished()


@pytest.mark.parametrize("options", [{"motor": 5}, {"motor": "1M0,R"}, {"speed": 0}, {"zero": 0.0}])
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        axis(**options)
