"""Start-up for your own IPython profile: `%run -m sonocal.profiles.startup`, or a copy in its startup folder.

SONOCAL_PROFILE and SONOCAL_STORE name the profile and the store.
"""

import os

from sonocal.lab.shell import banner, namespace

globals().update(namespace(os.environ.get("SONOCAL_PROFILE", "sim"), os.environ.get("SONOCAL_STORE")))
print(banner(globals()["lab"]))
