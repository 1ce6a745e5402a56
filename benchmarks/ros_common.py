"""Lets the ROS benchmarks use the tests' bench and robot hardware."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "test"))

from programs import Mosquitto, browser_page, fetch, free_port
from robot_hardware import Hardware, Navigator
from ros_bench import Bench

__all__ = ["Bench", "Hardware", "Mosquitto", "Navigator", "browser_page", "fetch", "free_port"]
