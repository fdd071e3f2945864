"""Replaying that calibration, against only reading its documents from the embedded catalog."""

from sonocal import open_lab, replay
from sonocal.store.folder import count_events

from .calibration import stored
from .measuring import as_fast, require


def measure(setting):
    store, uid = stored(setting)
    lab = open_lab("sim", store.path, progress=False)
    catalog = lab.db.v2
    live = [point["value"] for point in store.results(uid)[0]["points"]]

    def ours():
        require([point.value for point in replay(uid, store=store.path).points] == live, "Replay differs from live.")

    def read():
        events = sum(count_events(name, document) for name, document in catalog[uid].documents())
        require(events == store.summary(uid).events, "The catalog lost events.")

    replaying, reading = setting.best(5, ours, read)
    lab.close()
    yield as_fast("Replaying that run", replaying, "reading it from Tiled", reading, 5)
