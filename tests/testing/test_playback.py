"""A wire log records every exchange, and plays back as a test."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing, nullcontext, suppress

import pytest
from bluesky.plan_stubs import mv
from hypothesis import given
from hypothesis import strategies as st

from sonocal import open_lab
from sonocal.devices import Acquisition
from sonocal.devices.drivers.fluke1502a import Fluke1502A
from sonocal.devices.link import Framing, Link
from sonocal.devices.wire_tap import tapped
from sonocal.errors import InputError, InstrumentError, LinkError, OperatorAbsentError, SonocalError
from sonocal.files.profile import load_profile
from sonocal.files.wire_log import VARIABLE, WireLogWriter, read_wire_log
from sonocal.lab.simulation import virtual_lab
from sonocal.simulator.server import LabServer
from sonocal.testing.playback import PlaybackError, playback
from support.labs import ROOT, edited_profile
from support.plans import quick

FIXTURE = ROOT / "tests" / "fixtures" / "wire-log-1" / "wire.log"
PLANS = sorted(path.stem for path in (ROOT / "tests" / "plans" / "quick").glob("*.toml"))
ECHO = {"frequencies": "2 MHz", "repeats": 2}


@pytest.fixture
def log(tmp_path):
    return tmp_path / "wire.log"


def logged(log, profile="sim", **options):
    return open_lab(profile, progress=False, wire_log=log, **options)


def values(result):
    return [point.value for point in result.points]


def line_with(log, text):
    return next(n for n, line in enumerate(log.read_text().splitlines(), 1) if text in line)


@pytest.mark.parametrize(
    "plan",
    [p if p in ("align", "balance_switch_on") else pytest.param(p, marks=pytest.mark.slow) for p in PLANS],
)
def test_a_run_played_back_from_its_log_alone_gives_the_same_values(plan, log):
    with logged(log) as lab:
        recorded = lab.run(plan, **quick(plan))
    with playback(log) as played:
        again = played.lab.run(plan, **quick(plan))
    # A balance's samples carry the clock's times, which the log has to a microsecond.
    assert (values(again), again.simulated) == (pytest.approx(values(recorded), rel=1e-5), True)


@pytest.mark.parametrize("driver", ["infiniivision", "mso", "picoscope5000", "rigol_ds", "siglent_sds", "tds2024"])
def test_each_oscilloscopes_exchanges_play_back(driver, log, tmp_path):
    edits = 'driver = "infiniivision"', f'driver = "{driver}"', 'trigger_channel = "EXT"', "trigger_channel = 2"
    with logged(log, edited_profile(tmp_path, "tank.toml", *edits, base="xyz"), simulate=True) as lab:
        recorded = lab.exercise("tank")
    with playback(log) as played:
        assert played.lab.exercise("tank").findings == recorded.findings


def test_a_log_changes_no_result(log):
    with logged(log) as lab, logged(None) as plain:
        assert values(lab.run("reflector_echo", **ECHO)) == values(plain.run("reflector_echo", **ECHO))


def test_a_users_exercise_plays_back_with_its_faults_its_answers_and_its_calibration_file(cli, log):
    words = ["check", "--exercise", "--profile", "xyz", "--simulate", "--sim", "wiring.inverted=1"]
    words += ["--sim", "axis.reversed=x2", "--wire-log", str(log)]
    assert (cli(*words).status, VARIABLE in os.environ) == (1, False)
    with playback(log) as played:
        assert played.command == words
        assert [fault.check for fault in played.lab.exercise("tank").faults] == ["polarity", "direction"]


@pytest.mark.slow
def test_time_outs_garbled_replies_and_dropped_links_play_back_to_the_same_end(tmp_path):
    def outcome(lab):
        try:
            return values(lab.run("reflector_echo", **ECHO))
        except SonocalError as error:
            return str(error)

    kinds, ends = set(), set()
    for seed, rate in enumerate((60, 10, 3, 1, 1, 1, 0.5, 0.5), 1):  # Faults a minute.
        with suppress(LinkError), logged(log := tmp_path / f"{seed}.log", sim={"faults": rate}, seed=seed) as lab:
            recorded = outcome(lab)
        with suppress(LinkError), playback(log) as played:
            again = outcome(played.lab)
        assert again == recorded
        kinds |= {event.kind for event in read_wire_log(log)[0].events}
        ends.add(type(recorded))
    assert kinds >= {"open", "write", "read", "line", "timeout", "refused", "clear", "close"}
    assert ends == {list, str}


def test_a_real_labs_log_with_its_wall_clock_plays_back(log, tmp_path):
    virtual = virtual_lab(load_profile("xyz"), 1, {"wiring.probe": 1})

    class Person:
        def ask(self, request, withdrawn):
            return virtual.operate(request.bench, request.device, request.text, request.state, request.unit)

    with closing(LabServer(virtual)) as server:
        profile = edited_profile(tmp_path, "lab.toml", base="xyz")
        (profile / "lab.toml").write_text('visa_library = "@py"')
        text = (profile / "tank.toml").read_text(encoding="utf-8")
        for own, socket in server.addresses["tank"].items():
            text = text.replace(own, socket)
        (profile / "tank.toml").write_text(text, encoding="utf-8")
        entries = load_profile(profile).benches["tank"].equipment().values()
        assert {getattr(each, "address", "") for each in entries} - {""} == set(server.addresses["tank"].values())
        with logged(log, profile, operator=Person()) as lab:
            recorded = lab.exercise("tank")
    with playback(log) as played:
        assert played.lab.exercise("tank").findings == recorded.findings
    assert [fault.check for fault in recorded.faults] == ["probe factor"]


def test_a_log_made_through_pyvisa_on_sockets_plays_back(log):
    served = closing(LabServer(virtual_lab(load_profile("sim"), 1, {})))
    with served as server, logged(log, sim={"server": server.port}) as lab:
        lab.tank.scope.link.clear_before_next_use()
        recorded = lab.run("reflector_echo", **ECHO)
    assert " clear" not in log.read_text()  # On a raw socket it would never return.
    with playback(log) as played:
        assert values(played.lab.run("reflector_echo", **ECHO)) == values(recorded)


def test_a_log_made_with_stand_ins_plays_back(log, tmp_path):
    profile = edited_profile(tmp_path, "tank.toml", '"afg3021"', '"no_such_module:Generator"')
    with logged(log, profile) as lab:
        recorded = lab.run("reflector_echo", **ECHO)
    with playback(log) as played:
        assert values(played.lab.run("reflector_echo", **ECHO)) == values(recorded)


def test_the_first_byte_that_differs_is_named_though_the_plan_tries_again(log):
    with logged(log) as lab:
        lab.run("reflector_echo", **ECHO)
    with pytest.raises(PlaybackError, match='asked "Mount transducer E1025'), playback(log) as played:
        played.lab.RE(mv(played.lab.tank.transducer, "E1025"))
    log.write_text(log.read_text().replace("DAT:ENC RIB", "DAT:ENC RPB"))
    with pytest.raises(PlaybackError) as failure, playback(log) as played:
        played.lab.run("reflector_echo", **ECHO)
    assert str(failure.value) == (
        f"wire.log, line {line_with(log, 'RPB')}: scope at SIM::scope was sent b'DAT:ENC RIB\\n', where the log has "
        "b'DAT:ENC RPB\\n'. They first differ at byte 10."
    )


def test_work_that_ends_early_or_goes_on_too_long_fails(log):
    with logged(log) as lab:
        readings = [lab.tank.thermometer.get() for _ in range(2)]
    with pytest.raises(PlaybackError, match="the log goes on with b'T"), playback(log) as played:
        played.device("tank.thermometer").get()
    with pytest.raises(PlaybackError, match="the work ended"), playback(log):
        pass
    with playback(log, whole=False) as played:
        assert played.device("tank.thermometer").get() == readings[0]
    with pytest.raises(PlaybackError, match="after its end"), playback(log) as played:
        [played.lab.tank.thermometer.get() for _ in range(3)]
    with pytest.raises(PlaybackError, match="opened SIM::scope"), playback(log) as played:
        played.device("tank.scope").connect().wait()


@pytest.mark.parametrize("timeout", [5.0, 10.0, 20.0])
def test_a_wait_that_times_out_may_poll_more_or_less_often_than_the_log_did(timeout, log):
    def capture(scope):
        scope.set(Acquisition({1: 1.0}, 0.0, 1e-4)).wait()
        with pytest.raises(InstrumentError, match="no trigger"):
            scope.trigger().wait()

    with logged(log, sim={"wiring.sync": "unplugged"}) as lab:
        capture(lab.tank.scope)
    with playback(log) as played:
        (scope := played.device("tank.scope")).link.timeout = timeout
        capture(scope)


def test_links_that_worked_at_once_play_back_in_any_order(log):
    with logged(log) as lab:
        tank = lab.tank
        statuses = [tank.scope.connect(), tank.generator.connect(), tank.x.set(0.001), tank.thermometer.connect()]
        [status.wait() for status in statuses]
    with playback(log) as played:
        played.device("tank.thermometer").connect().wait()
        (x := played.device("tank.axes.x")).set(0.001).wait()
        played.device("tank.generator").connect().wait()
        played.device("tank.scope").connect().wait()
    assert x.last == pytest.approx(0.001, abs=1e-7)


@pytest.mark.parametrize(
    ("logged_rounds", "rounds", "holds"), [(5, 1, True), (5, 9, True), (2, 3, False), (2, 1, False)]
)
def test_only_a_round_that_the_log_repeats_three_times_may_vary(logged_rounds, rounds, holds, log):
    def poll(link, count):
        for _ in range(count):
            assert (link.query("*OPC?"), link.query("*ESR?")) == ("1", "0")
        assert "TDS" in link.query("*IDN?")

    with logged(log) as lab:
        poll(lab.tank.scope.link, logged_rounds)
    with nullcontext() if holds else pytest.raises(PlaybackError), playback(log) as played:
        poll(played.device("tank.scope").link, rounds)


def test_a_report_becomes_a_test_that_fails_until_the_driver_is_mended(log, monkeypatch):
    with logged(log) as lab:
        meter = lab.simulation.lab.twin("tank").instruments["SIM::thermometer"]
        usual = meter.answer
        meter.answer = lambda line: "temp 20.5" if line == "T" else usual(line)
        with pytest.raises(LinkError):
            lab.run("reflector_echo", **ECHO)

    def regression():
        with playback(log, until=line_with(log, "temp 20.5")) as played:
            played.lab.run("reflector_echo", **ECHO)

    with pytest.raises(LinkError, match="temp 20"):
        regression()
    monkeypatch.setattr(Fluke1502A, "measure", lambda self: float(self.link.query("T").split()[1]))
    regression()


def test_an_operator_who_was_absent_is_so_again(log):
    with logged(log, sim={"operator": "absent"}) as lab, pytest.raises(OperatorAbsentError):
        lab.run("align", frequency="2 MHz")
    with pytest.raises(OperatorAbsentError), playback(log) as played:
        played.lab.run("align", frequency="2 MHz")


def test_the_fixture_of_format_1_plays_back():
    with playback(FIXTURE) as played:
        link = played.device("tank.scope").link
        assert link.query("*IDN?") == "TEKTRONIX,TDS 2024B,C000001,CF:91.1CT"
        assert link.query_block("CURV?") == b"\x00\n\xff\r"
        with pytest.raises(LinkError, match="did not answer"):
            link.query("WFMP?")
        assert link.query("BUSY?") == "0"
        assert played.device("tank.thermometer").get() == 20.5


def test_no_secret_goes_into_a_log(log, tmp_path, monkeypatch):
    (tmp_path / "locked_meter.py").write_text(
        "from sonocal.devices import Sensor\n"
        "class Meter(Sensor):\n"
        "    def __init__(self, link, *, name, password, hub):\n"
        "        super().__init__(link, name=name)\n"
        "        self.password = password\n"
        "    def measure(self):\n"
        "        self.link.write(f'LOGIN {self.password}')\n"
        "        return 20.0\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    options = (
        'options = { password = "hunter22", hub = "https://me:sesame1@hub.invalid/?api_key=k3y-k3y" } # pw: comment1'
    )
    profile = edited_profile(tmp_path, "tank.toml", '"fluke1502a"', f'"locked_meter:Meter"\n{options}')
    (profile / "lab.toml").write_text('notify = ["json://me:t0ken@127.0.0.1"]\nname = "Private name"')
    monkeypatch.setattr("sonocal.lab.session.open_visa", lambda *args, **kwargs: Silent())
    monkeypatch.setattr("sonocal.lab.session.Watchdog.watch", lambda self, bench: None)
    with logged(log, profile) as lab:
        lab.tank.thermometer.get()
    text = log.read_text()
    assert [word for word in ("hunter22", "sesame1", "k3y-k3y", "comment1", "t0ken", "Private") if word in text] == []
    with playback(log) as played:
        assert played.device("tank.thermometer").get() == 20
    del sys.modules["locked_meter"]
    with pytest.raises(PlaybackError, match="Import its module first"), playback(log) as played:
        played.lab.tank.thermometer.get()
    assert "locked_meter" not in sys.modules


class Silent:
    def write_raw(self, message):
        pass

    def close(self):
        pass


def test_a_log_cannot_make_a_class_with_no_link_or_write_outside_its_folder(log):
    log.write_text(FIXTURE.read_text().replace('driver = \\"fluke1502a\\"', 'driver = \\"subprocess:Popen\\"'))
    with pytest.raises(PlaybackError, match="does not talk through a link"), playback(log) as played:
        assert "TDS" in played.device("tank.scope").link.query("*IDN?")
        played.device("tank.thermometer").get()
    log.write_text(FIXTURE.read_text().replace('"lab.toml"', '"../lab.toml"'))
    with pytest.raises(InputError, match="not a file of a profile"), playback(log):
        pass


@given(st.lists(st.binary() | st.text().map(lambda text: text.encode()), min_size=1))
def test_any_bytes_come_back_exactly(tmp_path_factory, messages):
    path = tmp_path_factory.mktemp("log") / "wire.log"
    writer = WireLogWriter(path, time.monotonic)
    writer.preface("session", {"sonocal": "", "began": "", "command": [], "streams": True, "stand_ins": {}})
    link = Link("A", Framing(), opener=tapped(lambda *_: Silent(), lambda *_: lambda *e: writer.record("1", *e)))
    for message in messages:
        link.write_bytes(message)
    writer.close()
    assert [event.data for event in read_wire_log(path)[0].events if event.kind == "write"] == messages
    assert path.read_bytes().isascii()


def test_a_log_that_is_cut_anywhere_is_read_and_added_to(log):
    whole = FIXTURE.read_bytes()
    events = read_wire_log(FIXTURE)[0].events
    for end in range(whole.index(b" open"), len(whole), 7):
        log.write_bytes(whole[:end])
        kept = read_wire_log(log)[0].events
        count = sum(event.line <= whole[:end].count(b"\n") for event in events)
        assert (kept[:count], len(kept) - count in (0, 1)) == (events[:count], True)
        assert kept == events[: len(kept)]
    log.write_bytes(whole[:-9])
    with logged(log) as lab:
        reading = lab.tank.thermometer.get()
    with pytest.raises(InputError, match=r"session=NUMBER:\n  1: .* check\n  2: "), playback(log):
        pass
    with playback(log, session=2) as played:
        assert played.lab.tank.thermometer.get() == reading


@pytest.mark.slow
def test_a_log_survives_a_kill(log, tmp_path):
    words = ["run", "hydrophone_reciprocity", "repeats=100", "--wire-log", log, "--store", tmp_path / "store"]
    with subprocess.Popen([sys.executable, "-m", "sonocal", *map(str, words)], stderr=subprocess.DEVNULL) as process:
        while process.poll() is None and not (log.exists() and log.stat().st_size > 300_000):
            time.sleep(0.01)
        process.kill()
    assert process.returncode in (1, -getattr(signal, "SIGKILL", 9))
    last = [event for event in read_wire_log(log)[0].events if event.kind == "line"][-1]
    with playback(log, until=last.line) as played:
        played.lab.run("hydrophone_reciprocity", repeats=100)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format 1", "format 2", "Update sonocal"),
        ("sonocal wire log", "notes", "is not a wire log"),
        ("TDS 2024B,", "TDS\n2024B,", "line 9 cannot be read: the data of its line is damaged"),
        ("base64:", "base64:!", "is damaged"),
        ("0.120000", "0,120000", "is not a time"),
        (" open", " opened", "a known event"),
    ],
)
def test_a_damaged_log_gets_a_message(old, new, message, log):
    assert old in FIXTURE.read_text()
    log.write_text(FIXTURE.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=message):
        read_wire_log(log)


def test_another_file_is_never_added_to(cli, tmp_path):
    (notes := tmp_path / "notes.txt").write_text("Mine.")
    for path in (notes, tmp_path / "no" / "folder.log", tmp_path):
        assert cli("check", "--wire-log", path).status == 2
    assert notes.read_text() == "Mine."


def test_a_log_that_cannot_be_written_stops_no_work(log, capsys):
    class Full:
        closed = False

        def write(self, data):
            raise OSError(28, "No space left on device")

        def close(self):
            self.closed = True

    with logged(log) as lab:
        lab._wire_log._log._file.close()
        lab._wire_log._log._file = Full()
        assert lab.run("reflector_echo", **ECHO).points
    assert capsys.readouterr().err.count("ends here: No space left") == 1


def test_every_command_takes_the_option(cli, log, tmp_path):
    assert "talks to no instrument" in cli("plans", "--wire-log", log).err
    (queue := tmp_path / "queue.toml").write_text('[[items]]\nplan = "water_column"\nfrequencies = "100 Hz"')
    assert cli("queue", "run", queue, "--wire-log", log).status == 0
    (session,) = read_wire_log(log)  # The rehearsal is not in it.
    assert {event.data["bench"] for event in session.events if event.kind == "link"} == {"column"}
