"""DDS settings that keep a node from going deaf, and a simulated fleet on its machine. See docs/ros.md."""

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
# Fast DDS 3.2 can crash a starting node in the thread that looks up other nodes' types, which ROS 2 does not need.
_PROFILE = """<?xml version="1.0" encoding="UTF-8"?>
<profiles xmlns="http://www.eprosima.com">
  <participant profile_name="gcha" is_default_profile="true">
    <rtps>
      <defaultUnicastLocatorList><locator><udpv4/></locator></defaultUnicastLocatorList>
      <builtin>
        <discovery_config>{strangers}<leaseDuration><sec>{lease_s}</sec></leaseDuration></discovery_config>
      </builtin>
      <propertiesPolicy>
        <properties><property><name>fastdds.type_propagation</name><value>disabled</value></property></properties>
      </propertiesPolicy>
    </rtps>
  </participant>
</profiles>
"""
_NO_STRANGERS = "<ignoreParticipantFlags>FILTER_DIFFERENT_HOST</ignoreParticipantFlags>"
# Each of these can name another machine, whatever the discovery range is.
_WAYS_OUT = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS2_EASY_MODE",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTDDS_BUILTIN_TRANSPORTS",
    "CYCLONEDDS_URI",
)
_KEEP_TO_A_RANGE = ("", "rmw_fastrtps_cpp", "rmw_fastrtps_dynamic_cpp", "rmw_cyclonedds_cpp")


def passing_folder() -> Path:
    """A folder that lasts as long as this process."""
    folder = Path(tempfile.mkdtemp(prefix="gcha_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def dds_environment(folder: Path | None = None, lease_s: int = USUAL_LEASE_S) -> dict[str, str]:
    """The variables that give a process these settings. A profile of the user's own is left in force."""
    if os.environ.get(_VERSION_3) or os.environ.get(_VERSION_2):
        return {}
    return _profile(folder or passing_folder(), lease_s)


def isolated_environment(folder: Path) -> dict[str, str]:
    """For a simulated fleet: no other machine hears it, however ROS is set up here."""
    profile = _profile(folder, SIMULATION_LEASE_S, _NO_STRANGERS)
    closed = {name: "" for name in _WAYS_OUT if name in os.environ}
    closed |= {name: next(iter(profile.values())) for name in (_VERSION_2, _VERSION_3) if name in os.environ}
    if os.environ.get("RMW_IMPLEMENTATION", "") not in _KEEP_TO_A_RANGE:
        closed["RMW_IMPLEMENTATION"] = "rmw_fastrtps_cpp"
    # Humble knows only this one, and Iron and Jazzy warn of it.
    if os.environ.get("ROS_DISTRO") not in ("iron", "jazzy"):
        closed["ROS_LOCALHOST_ONLY"] = "1"
    return profile | closed | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "SKIP_DEFAULT_XML_FILE": "1"}


def _profile(folder: Path, lease_s: int, strangers: str = "") -> dict[str, str]:
    path = folder / "fastdds.xml"
    path.write_text(_PROFILE.format(lease_s=lease_s, strangers=strangers), encoding="utf-8")
    prefixes = [sys.prefix, *filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))]
    return {_VERSION_3 if any(Path(prefix, "share/fastdds").is_dir() for prefix in prefixes) else _VERSION_2: str(path)}
