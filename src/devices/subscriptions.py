"""Tell an ophyd object's subscribers of its value."""

import time
from functools import partial
from typing import Any

from .worker import after_this_job


class Publishing:
    """A mixin for an ophyd object that has a default subscription. `published` is the value that it last told of.

    Subscribers run on the instrument's worker, once the job that learned the value is done. They may read any device.
    """

    published: Any = None
    publishing = False
    _default_sub: str
    _run_subs: Any

    def publish(self, value: Any) -> None:
        # A subscriber that reads this object, as bluesky's monitor does, must not be called again for that reading.
        if self.publishing:
            return
        old, self.published = self.published, value
        after_this_job(partial(self._tell, value=value, old_value=old, timestamp=time.time()))

    def _tell(self, **news: Any) -> None:
        self.publishing = True
        try:
            self._run_subs(sub_type=self._default_sub, **news)
        finally:
            self.publishing = False
