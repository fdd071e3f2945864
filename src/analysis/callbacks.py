"""Analysis as a bluesky callback."""

from collections.abc import Callable
from dataclasses import replace

from ..errors import SonocalError
from .engine.pipeline import AnalysisOptions, analyse, method_of
from .method import Method
from .result import Result
from .run import FINISHED, Document, Run


class Analysis:
    """A bluesky callback that analyses each run by the method that it names.

    Subscribe it to a RunEngine, or feed it stored documents. It passes over runs that name no method.

    `on_point` gets the result of each point as it is finished, and `on_result` the whole result after the stop
    document, which alone has Monte Carlo. Analysis that fails never stops a run: its error is kept in `error`, and
    given to `on_error`.
    """

    def __init__(
        self,
        options: AnalysisOptions | None = None,
        *,
        on_point: Callable[[Result], object] | None = None,
        on_result: Callable[[Result], object] | None = None,
        on_error: Callable[[SonocalError], object] | None = None,
    ) -> None:
        self.options = options or AnalysisOptions()
        self.on_point, self.on_result, self.on_error = on_point, on_result, on_error
        self.result: Result | None = None
        self.error: SonocalError | None = None
        self._open: dict[str, tuple[Run, Method]] = {}  # By the uids of each open run and of its descriptors.

    def __call__(self, name: str, document: Document) -> None:
        try:
            self._take(name, document)
        except SonocalError as error:
            self.error = error
            if self.on_error:
                self.on_error(error)

    def finish(self) -> None:
        """Analyse what has arrived of runs that have no stop document."""
        for run in {run.uid: run for run, _ in self._open.values()}.values():
            self._conclude(run)

    def _take(self, name: str, document: Document) -> None:
        if name == "start":
            self.result = self.error = None
            if "method" in document:
                run = Run(document)
                self._open[run.uid] = run, method_of(run)
            return
        owner = self._open.get(document.get("run_start") or document.get("descriptor", ""))
        if owner is None:
            return
        run, method = owner
        stream = run.add(name, document)
        if stream and name == "event" and method.reduce:
            run.streams[stream][-1] = method.reduce(stream, run.streams[stream][-1])
        if name == "descriptor":
            self._open[document["uid"]] = owner
        elif name == "stop":
            self._conclude(run)
        elif stream == FINISHED and self.on_point:
            latest = replace(run, streams=run.streams | {FINISHED: run.finished[-1:]})
            self.on_point(analyse(latest, replace(self.options, monte_carlo=False, trials=None)))

    def _conclude(self, run: Run) -> None:
        self._open = {uid: owner for uid, owner in self._open.items() if owner[0] is not run}
        self.result, self.error = analyse(run, self.options), None
        if self.on_result:
            self.on_result(self.result)
