import os

import pytest
from hypothesis import HealthCheck, settings

from gcha_ros.cli.main import main
from gcha_ros.launching.workspace import has_package, has_ros

os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
os.environ.pop("ROS_STATIC_PEERS", None)
os.environ.pop("ROS_DISCOVERY_SERVER", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, max_examples=60, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture
def gcha(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and gives its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, "".join(capsys.readouterr())

    return run


def pytest_terminal_summary(terminalreporter):
    if not (has_ros() and has_package("gcha_interfaces")):
        terminalreporter.write_sep("!", "NO ROS 2 with gcha_interfaces here: NO NODE WAS TESTED", red=True)
