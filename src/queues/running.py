"""Run a queue file, from its checks to the morning summary."""

from contextlib import ExitStack, closing, suppress
from pathlib import Path

from ..errors import InputError
from ..files.profile import Location
from ..lab.session import Lab
from ..notifications import Notifier
from ..reports.queue_state import QueueSummary, headline
from ..reports.rehearsal import Rehearsal
from ..schema.queue_state import QueueState
from ..store.folder import write_whole
from ..store.queue_state import QueueFolder
from .recorder import QueueRecorder
from .rehearsal import failures_in, rehearse_on
from .resuming import taken_up
from .runner import Runner
from .status import summary_of
from .tasks import Queue


def rehearse(lab: Lab, file: Location) -> Rehearsal:
    """Play a queue file on a simulated twin of the lab. No instrument is touched, and nothing is stored."""
    return rehearse_on(lab, Queue.read(Path(file)))


def run_queue(
    lab: Lab, file: Location, *, fresh: bool = False, rehearsal: Rehearsal | bool = True, page: bool = True
) -> QueueSummary:
    """Run a queue file, or go on where it stopped. An item that fails is in the summary, and raises nothing.

    Parameters
    ----------
    fresh
        Start over. The earlier state is kept beside the new one.
    rehearsal
        Whether to rehearse first, which is how the steps for the attended start are found; or a rehearsal to use.
    page
        Write the summary as a web page too.
    """
    if (store := lab.store) is None:
        raise InputError("A queue needs a store to keep its record in.")
    lab.recover()
    queue, notifier = Queue.read(Path(file)), Notifier(lab.profile.lab.notify)
    queue.check(lab)
    virtual = lab.simulation.lab.name if lab.simulation else "real"
    folder = QueueFolder.of(store, queue.file, f"{lab.profile.lab.name}\n{virtual}")
    with folder.held(), ExitStack() as stack:
        for kind in dict.fromkeys(task.bench for task in queue.tasks()):
            stack.enter_context(lab.held(kind))
        state = taken_up(lab, store, queue, None if fresh else folder.read())
        if rehearsal is True and not state.ok:
            rehearsal = _rehearsed(lab, queue, state) or False
        if fresh:
            folder.set_aside()
        recorder = QueueRecorder(lab, state, folder, notifier)
        lab.on_incident.append(recorder.incident)
        stack.callback(lab.on_incident.remove, recorder.incident)
        with closing(recorder):
            if state.ok:
                lab.say("Every item is done already. --fresh starts over.")
                state.status = "finished"
            else:
                _work(lab, queue, recorder, rehearsal if isinstance(rehearsal, Rehearsal) else None)
                recorder.notify(headline(state))
        summary = summary_of(store, state, folder.page)
        if page:
            _write_page(lab, summary, folder.page)
    return summary


def _write_page(lab: Lab, summary: QueueSummary, path: Path) -> None:
    try:
        from ..reports.queue_page import queue_page

        write_whole(path, queue_page(summary))
    except Exception as error:  # The work is done and recorded, whatever becomes of its page.
        lab.say(f"The summary could not be written to {path}: {error}", "yellow")
        with suppress(OSError):
            path.unlink()  # An earlier one would pass for this night's.


def _work(lab: Lab, queue: Queue, recorder: QueueRecorder, rehearsal: Rehearsal | None) -> None:
    def say_who_is_needed() -> None:
        if rehearsal:
            lab.say("\n".join([*rehearsal.attendance(), rehearsal.outlook()]), "bold")

    recorder.state.status, recorder.state.reason = "running", ""
    recorder.save()
    runner = Runner(lab, queue, recorder)
    if rehearsal:
        runner.frequencies = rehearsal.frequencies()
    with runner.guarded():
        runner.work(rehearsal.state.early_steps if rehearsal else [], say_who_is_needed)


def _rehearsed(lab: Lab, queue: Queue, state: QueueState) -> Rehearsal | None:
    lab.say("Rehearsing on a simulated twin.")
    try:
        rehearsal = rehearse_on(lab, queue, {job.key for job in state.items if job.status == "done"}, state)
    except InputError as error:
        lab.say(f"It cannot be rehearsed, so steps by hand are asked for as they come. {error}", "yellow")
        return None
    for failure in failures_in(rehearsal, queue):
        lab.say(failure, "yellow")
    if rehearsal.room is not None and rehearsal.disk > rehearsal.room:
        lab.say("The store's disk has too little room for all of it.", "yellow")
    return rehearsal
