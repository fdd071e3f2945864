"""Tell an ophyd object's subscribers of its value."""

import time
from typing import Any


class Publishing:
    """A mixin for an ophyd object that has a default subscription. `published` is the value that it last told of.

    Subscribers run on the thread that learned the value, which is the instrument's worker. They may read any device.
    """

    published: Any = None
    publishing = False
    _default_sub: str
    _run_subs: Any

    def publish(self, value: Any) -> None:
        # A subscriber that reads this object, as bluesky's monitor does, must not be called again for that reading.
        if self.publishing:
            return
        old, self.published, self.publishing = self.published, value, True
        try:
            self._run_subs(sub_type=self._default_sub, value=value, old_value=old, timestamp=time.time())
        finally:
            self.publishing = False
