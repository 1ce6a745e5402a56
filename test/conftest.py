import os
import signal
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from gcha_ros.cli.main import main
from gcha_ros.launching.workspace import has_package, has_ros

# pytest 6, as on Ubuntu 22.04, has no setting for this.
sys.path[:0] = [str(Path(__file__).parent), str(Path(__file__).parents[1] / "benchmarks")]
# Only Humble needs it, and Jazzy warns in every process if it is set at all.
os.environ.pop("ROS_LOCALHOST_ONLY", None)
if os.environ.get("ROS_DISTRO") == "humble":
    os.environ["ROS_LOCALHOST_ONLY"] = "1"
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)
# Messages check their fields' types, as they always do on Humble.
os.environ["ROS_PYTHON_CHECK_FIELDS"] = "1"
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# A shell's background job ignores Ctrl-C, and so would every process that a test starts.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

_SLOWEST_FIRST = ("nodes", "sim", "report", "planning", "ground")


@pytest.fixture
def gcha(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and gives its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, "".join(capsys.readouterr())

    return run


def pytest_collection_modifyitems(items):
    """The workers take whole files in this order. With the quick ones last, none is left to work on alone."""

    def rank(item):
        folder = item.nodeid.partition("test/")[2].partition("/")[0]
        return _SLOWEST_FIRST.index(folder) if folder in _SLOWEST_FIRST else len(_SLOWEST_FIRST)

    items.sort(key=rank)


def pytest_runtest_setup(item):
    for package in (package for mark in item.iter_markers("needs") for package in mark.args):
        if not find_spec(package):
            pytest.skip(f"it needs {package}, which rosdep does not give")


def pytest_terminal_summary(terminalreporter):
    if not (has_ros() and has_package("gcha_interfaces")):
        terminalreporter.write_sep("!", "NO ROS 2 with gcha_interfaces here: NO NODE WAS TESTED", red=True)
