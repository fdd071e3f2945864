"""Notifications, through apprise. There are none unless lab.toml has `notify`."""

from collections.abc import Sequence
from typing import Any

from .errors import InputError

NOTIFIED = ("suspension", "operator", "failure")  # The kinds of incident that somebody is told of.


class Notifier:
    """The sender of notifications to the services that apprise's URLs name. With no URL it sends nothing."""

    def __init__(self, urls: Sequence[str]) -> None:
        self._services: Any = None
        if urls:
            import apprise

            self._services = apprise.Apprise()
            for number, url in enumerate(urls, 1):
                if not self._services.add(url):
                    # The URL may hold a password, so it is not shown.
                    raise InputError(
                        f'lab.toml, [notify]: entry {number} is not a URL of apprise, such as "mailto://".'
                    )

    def send(self, title: str, body: str) -> bool:
        """Tell whether every service took it."""
        return self._services is None or bool(self._services.notify(body=body, title=title, body_format="text"))
