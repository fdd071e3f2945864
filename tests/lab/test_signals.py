"""Ctrl-C and the closing of a console, on every system. Each comes from a thread, as it does on Windows."""

import subprocess
import sys

import pytest

from support.sequencers import PATIENCE, SONOCAL

PRELUDE = """
import signal, sys, threading, time
from sonocal import open_lab

def ctrl_c():
    if sys.platform == "win32":
        signal.raise_signal(signal.SIGINT)
    else:
        signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)  # A shell's background job inherits it as ignored.
lab = open_lab("sim", sys.argv[1], progress=False)
twin = lab.simulation.lab.twin("tank")
"""


def printed(script, folder, **options):
    command = [SONOCAL[0], "-c", PRELUDE + script, str(folder)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert "Traceback" not in done.stderr
    return done.stdout.splitlines()[-1]


def test_ctrl_c_aborts_a_commands_plan_with_the_source_off(tmp_path):
    script = """
from sonocal.cli.output import unattended
from sonocal.errors import RunError
lab.RE.subscribe(lambda *_: twin.generator.values["output"] and ctrl_c(), "event")
try:
    with unattended(lab):
        lab.run("reflector_echo", repeats=500)
except RunError:
    print(lab.store.runs()[0].status, twin.generator.values["output"])
"""
    assert printed(script, tmp_path, input="") == "abort 0"


def test_ctrl_c_interrupts_each_kind_of_wait_at_a_prompt(tmp_path):
    script = """
axis, interrupted = lab.tank.x2, 0
axis.link.worker.status(lambda: time.sleep(1000))
axis.stop = lambda **_: None
for wait in (axis.read, lambda: axis.set(0).wait(), lambda: axis.move(0), lambda: axis.home().wait()):
    threading.Timer(0.3, ctrl_c).start()
    try:
        wait()
    except KeyboardInterrupt:
        interrupted += 1
print(interrupted, flush=True)
import os; os._exit(0)
"""
    assert printed(script, tmp_path, input="") == "4"


def test_a_question_is_withdrawn_though_nothing_comes_down_the_pipe(tmp_path):
    script = """
from sonocal.devices import Request
from sonocal.devices.operator import TerminalOperator
withdrawn = threading.Event()
threading.Timer(0.3, withdrawn.set).start()
sys.exit(3 if TerminalOperator().ask(Request("tank", "short", "Do it."), withdrawn) is None else 4)
"""
    command = [SONOCAL[0], "-c", PRELUDE + script, str(tmp_path)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.wait(PATIENCE) == 3


@pytest.mark.skipif(sys.platform != "win32", reason="only Windows has these events")
@pytest.mark.parametrize("event", ["lambda: console_handler()(2)", "lambda: signal.raise_signal(signal.SIGBREAK)"])
def test_closing_the_console_or_ctrl_break_ends_a_script_only_once_its_source_is_off(event, tmp_path):
    script = f"""
from sonocal.signal_handlers import console_handler
closing = threading.Thread(target={event}, daemon=True)
lab.RE.subscribe(lambda *_: twin.generator.values["output"] and not closing.ident and closing.start(), "event")
lab.RE.subscribe(lambda _, stop: print(stop["exit_status"], twin.generator.values["output"], flush=True), "stop")
lab.run("reflector_echo", repeats=500)
print("it went on")
"""
    assert printed(script, tmp_path, input="") == "abort 0"
