import pytest

from sonocal.errors import InputError
from sonocal.files.profile import load_profile
from support.labs import edited_profile


def test_decibels_and_per_cent_state_the_same_uncertainty(tmp_path):
    edited = edited_profile(tmp_path, "column.toml", '"0.25 dB"', '"2.878 %"', "-186.4 dB", "-186.4 dB re 1 V/µPa")
    one, other = (load_profile(profile).benches["column"] for profile in (edited, "sim"))
    assert one.method.radial_non_uniformity.u == pytest.approx(other.method.radial_non_uniformity.u, rel=1e-3)
    assert one.reference == other.reference


@pytest.mark.parametrize(
    ("bench", "old", "new", "message"),
    [
        ("column", '"0.3 m"', '"0.6 m"', "resonates at 558.3 Hz"),
        ("column", '"150 mm"', '"20 mm"', "gravity cancels the pressure at 3.52 Hz"),
        ("column", '"150 mm"', '"350 mm"', "less than filled_to"),
        ("column", '"-186.4 dB"', '"186.4 dB"', "not a credible sensitivity"),
        ("column", '"-186.4 dB"', '"-66.4 dB re 1 V/Pa"', "decibels re 1 V/uPa"),
        ("column", 'frequency = "5 Hz"', 'frequency = "10 Hz"', "levels must span the band"),
        ("column", 'drive = "0.5 V"', 'drive = "2 V"', "above the generator's max_amplitude"),
        ("column", '"0.25 dB"', '"much dB"', r"\[method.radial_non_uniformity\].*not a number"),
        ("column", '"X", "Y", "Z"', '"X", "x"', "a name of its own"),
        ("column", 'kind = "vector"', 'kind = "hydrophone"', "A hydrophone has none"),
        ("column", "item = 2", "item = 4", "both on channel 4"),
        ("pool", 'drive = "100 V"', 'drive = "130 V"', r"\[projector\]: a drive of 130 V is above the 119.7 V"),
        ("pool", '"5 m", "3 m", "3 m"', '"5 m", "3 m", "7 m"', "centre must lie inside size"),
        ("pool", 'stop = "14 kHz"', 'stop = "11 kHz"', "three quarters"),
        ("pool", "averages = 1", "averages = 3", "power of two"),
        ("pool", 'item = "VR-1"', 'item = "VR-2"', "not among the receivers"),
    ],
)
def test_a_mistake_is_named_with_its_file(tmp_path, bench, old, new, message):
    with pytest.raises(InputError, match=f"{bench}.toml.*{message}"):
        load_profile(edited_profile(tmp_path, f"{bench}.toml", old, new, base=bench))
