import socket
import threading
from functools import partial
from unittest.mock import Mock, call

import pytest

from sonocal.devices.device_clear import clear_usb
from sonocal.devices.drivers.afg3021 import AFG3021
from sonocal.devices.drivers.hp34401a import HP34401A
from sonocal.devices.link import Framing, Link, open_visa
from sonocal.devices.roles import Tone
from sonocal.errors import LinkError, NoReplyError
from sonocal.lab.drivers import Drivers, Entry
from sonocal.schema.equipment import Generator, Instrument
from sonocal.testing.rig import ideal_world, rig
from support.wire import Script


def test_a_socket_that_is_closed_as_soon_as_it_is_opened_gives_an_error_and_no_hang():
    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=lambda: [server.accept()[0].close() for _ in range(2)], daemon=True).start()
        address = f"TCPIP::127.0.0.1::{server.getsockname()[1]}::SOCKET"
        link = Link(address, Framing(), opener=partial(open_visa, library="@py"), timeout=0.2)
        for _ in range(2):  # The second begins by clearing the link.
            with pytest.raises(NoReplyError):
                link.worker.status(lambda: link.query("*IDN?")).wait(60)
        link.close()


def looped(driver, **serial):
    """A driver's link to pyserial's loop://, which gives back what is written, through PyVISA-py."""
    entry = Entry.of("meter", Instrument(driver=driver, address="ASRLloop://::INSTR", **serial))
    return Drivers(partial(open_visa, library="@py"), ideal_world().clock).make(entry).link


@pytest.mark.parametrize(
    ("driver", "serial", "expected"),
    [
        ("sartorius", {}, (9600, 8, "N", 1, False, False)),
        ("hp34401a", {}, (9600, 8, "N", 2, False, False)),
        ("hp34401a", {"data_bits": 7, "parity": "even", "flow_control": "dtr_dsr"}, (9600, 7, "E", 2, False, True)),
        ("sartorius", {"baud": 1200, "parity": "odd", "flow_control": "rts_cts"}, (1200, 8, "O", 1, True, False)),
    ],
)
def test_a_profiles_serial_settings_reach_the_port(driver, serial, expected):
    link = looped(driver, **serial)
    resource = link.open()
    port = resource.visalib.sessions[resource.session].interface
    assert (port.baudrate, port.bytesize, port.parity, port.stopbits, port.rtscts, port.dsrdtr) == expected
    link.close()


def test_clearing_a_serial_port_cancels_the_query_and_drops_what_has_arrived():
    link = looped("hp34401a")
    resource = link.open()
    link.write("stale")
    vars(resource)["write_raw"] = sent = Mock(wraps=resource.write_raw)
    link.clear_before_next_use()
    assert link.query("fresh") == "fresh"
    assert sent.call_args_list == [call(b"\x03"), call(b"fresh\n")]
    link.close()


def test_clearing_over_usb_follows_usbtmc():
    usb = Mock()
    usb.usb_intf.bInterfaceNumber = 3
    usb.usb_dev.ctrl_transfer.side_effect = [[1], [2, 1], [1, 0]]
    clear_usb(usb)
    assert usb.usb_dev.ctrl_transfer.call_args_list == [call(0xA1, 5, 0, 3, 1), *[call(0xA1, 6, 0, 3, 2)] * 2]
    assert (usb.usb_recv_ep.read.call_count, usb.usb_send_ep.clear_halt.call_count) == (1, 1)


def test_the_time_out_is_set_only_when_it_changes_and_never_between_a_query_and_its_reply():
    events = []

    class Watched(Script):
        def __setattr__(self, name, value):
            events.extend([value] if name == "timeout" and value else [])
            super().__setattr__(name, value)

        def write_raw(self, message):
            events.append(message)
            super().write_raw(message)

    link = Watched(*[(b"A?\n", b"1\n")] * 3, (b"B?\n", b"#560000" + bytes(60_000) + b"\n")).link(HP34401A)
    link.address = "ASRL1::INSTR"
    assert [link.query("A?"), link.query("A?"), link.query("A?", 25)] == ["1"] * 3
    assert link.query_block("B?") == bytes(60_000)
    assert events == [10_000, b"A?\n", b"A?\n", 25_000, b"A?\n", 10_000, b"B?\n"]


@pytest.mark.parametrize("end", [b"", b"\n", b"\r\n"])
def test_a_block_may_end_in_any_usual_way(end):
    script = Script((b"C?\n", b"#14\n\r\na" + end), (b"C?\n", b"#12b\n" + end), (b"A?\n", b"1\n"))
    link = script.link(AFG3021)
    assert (link.query_block("C?"), link.query_block("C?"), link.query("A?")) == (b"\n\r\na", b"b\n", "1")
    script.finished()


@pytest.mark.parametrize("replies", [[b"#13ab\n"], [b"#13abcd\n"], [b"#13abc\rd"], [b"#11a\n", b"#13abc"]])
def test_a_block_that_is_a_byte_short_or_long_is_not_taken(replies):
    link = Script(*[(b"C?\n", reply) for reply in replies]).link(AFG3021)
    with pytest.raises(LinkError, match="not 3 bytes long"):
        for _ in replies:
            link.query_block("C?")


@pytest.mark.parametrize("sees_its_buffer", [True, False])
@pytest.mark.parametrize("driver", ["afg3021", "keysight33500", "siglent_sdg"])
def test_a_reply_that_comes_twice_is_harmless_or_a_fault_of_the_link(driver, sees_its_buffer, monkeypatch):
    if not sees_its_buffer:
        monkeypatch.delattr("sonocal.simulator.port.Port.bytes_in_buffer")
    tone, faults = Tone(2e6, 0.2, 30), 0
    for doubled in range(16):
        with rig(Generator(driver=driver, address="a", max_amplitude="1 V"), None, ideal_world()) as bench:
            replies = []

            def receive(data, receive=bench.virtual.receive, replies=replies, doubled=doubled):
                reply = receive(data)
                replies.extend([reply] if reply else [])
                return reply * (1 + (len(replies) == doubled + 1))

            bench.virtual.receive = receive
            if error := bench.device.set(tone).exception():
                assert isinstance(error, LinkError), error
                faults += 1
                bench.device.set(tone).wait()
            assert (bench.device.tone, bench.virtual.drive.amplitude, bench.virtual.drive.cycles) == (tone, 0, 30)
    assert faults


def test_a_reading_that_comes_twice_is_not_taken_for_the_next():
    with rig(Instrument(driver="hp34401a", address="a"), None, ideal_world(), iter([1.0, 2.0]).__next__) as bench:
        bench.device.connect().wait()
        bench.virtual.receive = lambda data, receive=bench.virtual.receive: 2 * receive(data)
        for volts in (1.0, 2.0):
            bench.device.trigger().wait()
            assert bench.device.value == volts
