"""The software's time in a whole reciprocity calibration, against the time that the bench would take."""

from sonocal import open_lab
from sonocal.store.folder import Store

from .measuring import Figure, require, seconds


def calibrate(setting):
    with open_lab("sim", setting.folder / "calibration", progress=False) as lab:
        lab.on_point.append(lambda point: None)  # Each point is then analysed live, as it is for a person.
        took = setting.timed(lambda: lab.run("hydrophone_reciprocity"))
        frequencies = [point.frequency for point in lab.result.points]
        require(frequencies == [n * 1e6 for n in range(1, 11)], f"The calibration gave {frequencies}.")
        return took, lab.clock.spent["instruments"]


def stored(setting):
    """Give the store that holds such a calibration, and its uid."""
    store = Store(setting.folder / "calibration")
    if not store.uids():
        calibrate(setting)
    return store, store.find("last")


def measure(setting):
    software, bench = calibrate(setting)
    what, share = f"Reciprocity from 1 to 10 MHz: {seconds(software)}", 100 * software / bench
    yield Figure(what, f"bench time: {seconds(bench)}", f"{share:.2f} %", "at most 3 %", share / 3)
