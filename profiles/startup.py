"""Start-up for bluesky-queueserver, and for your own IPython profile.

In IPython: `%run -m sonocal.profiles.startup`, or a copy in its startup folder. For a queue server of your own:
`start-re-manager --startup-module sonocal.profiles.startup`. SONOCAL_PROFILE and SONOCAL_STORE name the profile and
the store.
"""

import os
import sys

_where = os.environ.get("SONOCAL_PROFILE", "sim"), os.environ.get("SONOCAL_STORE")

if "bluesky_queueserver" in sys.modules and sys.modules["bluesky_queueserver"].is_re_worker_active():
    from sonocal.queues.server import worker as _worker

    globals().update(_worker.namespace(*_where))
else:
    from sonocal.shell import startup as _shell

    globals().update(_shell.namespace(*_where))
    print(_shell.banner(globals()["lab"]))
