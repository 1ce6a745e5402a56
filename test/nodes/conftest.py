import os

import pytest

from gcha_ros.launching.workspace import has_package, has_ros

READY = has_ros() and has_package("gcha_interfaces")
if os.environ.get("GCHA_HAS_ROS") and not READY:
    raise RuntimeError("ROS 2 was set up, and yet rclpy or gcha_interfaces cannot be imported")
collect_ignore_glob = [] if READY else ["test_*.py"]


@pytest.fixture
def ros(tmp_path):
    from ros_bench import Bench

    bench = Bench(tmp_path)
    yield bench
    bench.close()


@pytest.fixture
def launcher(tmp_path):
    """For a test that needs no node of its own. An idle one costs time, and Fast DDS can deadlock in it."""
    from ros_bench import Launcher

    launcher = Launcher(tmp_path)
    yield launcher
    launcher.close()
