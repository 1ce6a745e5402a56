"""Fast DDS settings that keep a node from going deaf. docs/ros.md has the two causes."""

from __future__ import annotations

import atexit
import os
import shutil
import sys
import tempfile
from pathlib import Path

# Fast DDS forgets a peer that has been silent for its lease. If only one side forgets, the other ignores its restarted
# acknowledgement count for good. A simulation finds dead nodes by their process ids, and so can do without the lease.
USUAL_LEASE_S, SIMULATION_LEASE_S = 20, 86_400
_VERSION_3, _VERSION_2 = "FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE"
# A node that names only a UDP address gets no data through shared memory, where a killed one leaves a dead port.
_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="gcha" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList><locator><udpv4/></locator></defaultUnicastLocatorList>
      <builtin><discovery_config><leaseDuration><sec>{lease_s}</sec></leaseDuration></discovery_config></builtin>
    </rtps>
  </participant>
</profiles>
"""


def passing_folder() -> Path:
    """A folder that lasts as long as this process."""
    folder = Path(tempfile.mkdtemp(prefix="gcha_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def dds_environment(folder: Path | None = None, lease_s: int = USUAL_LEASE_S) -> dict[str, str]:
    """The variables that give a process these settings. A profile of the user's own is left in force."""
    if os.environ.get(_VERSION_3) or os.environ.get(_VERSION_2):
        return {}
    path = (folder or passing_folder()) / "fastdds.xml"
    path.write_text(_PROFILE.format(lease_s=lease_s), encoding="utf-8")
    prefixes = [sys.prefix, *filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))]
    return {_VERSION_3 if any(Path(prefix, "share/fastdds").is_dir() for prefix in prefixes) else _VERSION_2: str(path)}
