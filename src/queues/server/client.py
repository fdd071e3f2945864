"""The client of a queue server."""

import logging
import os
import time
from typing import Any

from ...errors import InputError, RunError, missing_extra

USER = {"user": "sonocal", "user_group": "primary"}
_POLL = 0.2


class SilentError(RunError):
    """The queue server did not answer in time."""


def require_queueserver() -> None:
    try:
        import bluesky_queueserver  # noqa: F401
    except ImportError:
        raise InputError(missing_extra("The queue server", "queueserver")) from None
    logging.getLogger("bluesky_queueserver.manager.comms").setLevel(
        logging.CRITICAL
    )  # It logs a traceback for each silence.


class Client:
    """A client of a queue server. `patience` is how many seconds an answer is waited for."""

    def __init__(self, address: str, public_key: str | None = None, patience: float = 20.0) -> None:
        require_queueserver()
        self.address = address if "://" in address else f"tcp://{address}"
        self._public_key = public_key or os.environ.get("QSERVER_ZMQ_PUBLIC_KEY") or None
        self._patience = patience

    def ask(self, method: str, **params: Any) -> dict[str, Any]:
        from bluesky_queueserver.manager.comms import zmq_single_request

        reply, _ = zmq_single_request(
            method,
            params,
            timeout=int(1000 * self._patience),
            zmq_server_address=self.address,
            server_public_key=self._public_key,
        )
        if reply is None:
            raise SilentError(f"No queue server answers at {self.address}. `sonocal queue serve` starts one.")
        if not reply.get("success", True):
            causes = [each["msg"] for each in reply.get("results", []) if not each["success"]]
            raise RunError(f"The queue server refuses: {causes[0] if causes else reply['msg']}")
        return dict(reply)

    def stop_at_running_item(self) -> None:
        """Have the queue stop when its running item fails, with that item at its front, in whichever mode it is."""
        if self.ask("status")["plan_queue_mode"]["ignore_failures"]:
            item = self.ask("queue_get")["running_item"]
            self.ask("queue_stop")
            if not item.get("properties", {}).get("immediate_execution"):
                again = {key: item[key] for key in ("item_type", "name", "args", "kwargs", "meta") if key in item}
                self.ask("queue_item_add", item=again, pos="front", user=item["user"], user_group=item["user_group"])

    def call(self, function: str, *arguments: Any) -> Any:
        """Call one of the worker's functions, whether or not a plan is running."""
        item = {"item_type": "function", "name": function, "args": list(arguments)}
        if not self.ask("status")["worker_environment_exists"]:
            raise RunError("The queue server's environment is closed. `qserver environment open` opens it.")
        task = self.ask("function_execute", item=item, run_in_background=True, **USER)["task_uid"]
        deadline = time.monotonic() + 3 * self._patience
        while (reply := self.ask("task_result", task_uid=task))["status"] != "completed":
            if time.monotonic() > deadline:
                raise SilentError(f"The worker of the queue server at {self.address} does not answer.")
            time.sleep(_POLL)
        if not reply["result"]["success"]:
            raise RunError(f"The queue server's worker failed: {reply['result']['msg']}")
        return reply["result"]["return_value"]
