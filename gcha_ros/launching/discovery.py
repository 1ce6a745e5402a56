"""DDS settings for the processes of a simulated fleet."""

from __future__ import annotations

import os
from pathlib import Path

# Fast DDS forgets a peer that has been silent for its lease, 20 s by default. If only one side forgets, as when a
# loaded machine stalls a process, the other ignores its restarted acknowledgement count and never sends it anything
# again. A simulation finds dead nodes by their process ids, so it has no use for the lease.
LEASE_S = 86_400
_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_PROFILE = f"""<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="gcha_simulation" is_default_profile="true">
    <rtps><builtin><discovery_config>
      <leaseDuration><sec>{LEASE_S}</sec></leaseDuration>
    </discovery_config></builtin></rtps>
  </participant>
</profiles>
"""


def simulation_environment(folder: Path) -> dict[str, str]:
    """The variables that give a process the long lease. A profile of the user's own is left in force."""
    if any(os.environ.get(name) for name in _VARIABLES):
        return {}
    path = folder / "fastdds.xml"
    path.write_text(_PROFILE, encoding="utf-8")
    return dict.fromkeys(_VARIABLES, str(path))
