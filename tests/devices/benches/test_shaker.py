import bluesky.plan_stubs as bps
import bluesky.plans as bp
import numpy as np
import pytest

from sonocal.devices.photodetectors import Recording
from sonocal.devices.roles import Tone
from sonocal.errors import InstrumentError, LimitError
from support.labs import unstored_lab


@pytest.fixture
def lab():
    with unstored_lab(errors="off") as lab:
        yield lab


@pytest.mark.parametrize(
    ("tone", "message"),
    [
        (Tone(5, 1.3), "8.45 mm, and the shaker's limits allow 8 mm"),  # 6.5 mm a volt.
        (Tone(1000, 6.3), "limits allow 25.3 um"),  # 160 m/s2 a volt.
        (Tone(20e3, 0.1), "outside the shaker's range"),
        (Tone(1000, 0.1, cycles=1), "continuous"),
    ],
)
def test_a_tone_that_could_pass_a_limit_is_refused(lab, tone, message):
    with pytest.raises(LimitError, match=message):
        lab.shaker.exciter.set(tone)
    assert lab.shaker.generator.tone is None


def test_a_measured_response_holds_for_its_own_frequency_until_it_is_forgotten(lab):
    exciter = lab.shaker.exciter
    exciter.set(Tone(5, 1.0)).wait()
    exciter.observed(4e-3)
    exciter.check_value(Tone(5, 1.9))
    for tone in (Tone(5, 2.1), Tone(6, 1.9)):
        with pytest.raises(LimitError):
            exciter.check_value(tone)
    exciter.forget()
    with pytest.raises(LimitError):
        exciter.check_value(Tone(5, 1.9))


def test_the_old_drive_is_never_played_at_a_frequency_where_it_passes_the_stroke(lab):
    exciter = lab.shaker.exciter
    exciter.set(Tone(1000, 5)).wait()
    exciter.output.set(True).wait()
    with pytest.raises(LimitError, match="Switch it off before"):
        exciter.set(Tone(5, 0.1))


def test_stock_plans_read_the_devices(lab):
    bench, events = lab.shaker, []
    with pytest.raises(InstrumentError, match="Recording first"):
        bench.photodetectors.trigger()
    lab.RE(bps.mv(bench.accelerometer, "reference-8305", bench.exciter, Tone(1000, 0.5)))
    lab.RE(bps.mv(bench.exciter.output, True, bench.photodetectors, Recording(1000, 1000, 0.2)))
    devices = [bench.exciter, bench.photodetectors, bench.charge_amplifier, bench.voltmeter]
    lab.RE(bp.count(devices), {"event": lambda name, event: events.append(event["data"])})
    (data,) = events
    assert (data["exciter_frequency"], data["exciter_drive"]) == (1000, 0.5)
    assert data["charge_amplifier_factor"] == pytest.approx(1e-10, abs=0)
    assert np.std(data["photodetectors_output"]) == pytest.approx(data["voltmeter"], rel=1e-3)
    assert len(data["photodetectors_cosine"]) == 1000
    assert np.ptp(data["photodetectors_sine"]) > 1
