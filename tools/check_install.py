"""Installs gcha_ros from a built wheel and from a local git URL, each into a new environment, and uses it there.

The git route installs what is committed. On x86-64 Linux the wheel also gets the [ros] extra, and runs the demo.
"""

from __future__ import annotations

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# Nothing of this checkout's own environment may help.
_HIDDEN = ("PYTHONPATH", "LD_LIBRARY_PATH", "VIRTUAL_ENV", "AMENT_", "COLCON_", "CMAKE_", "ROS_", "_ROS_", "GCHA_")


class Installation:
    def __init__(self, folder: Path, *requirements: str, python: str = sys.executable) -> None:
        self.folder = folder
        self.environment = {name: value for name, value in os.environ.items() if not name.startswith(_HIDDEN)}
        others = [part for part in os.environ["PATH"].split(os.pathsep) if not part.startswith(sys.prefix + os.sep)]
        path = os.pathsep.join(others if sys.prefix != sys.base_prefix else [os.environ["PATH"]])
        self.environment |= {"PATH": path, "XDG_CACHE_HOME": str(folder / "cache"), "PIP_CACHE_DIR": _pip_cache()}
        self.environment |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_DOMAIN_ID": str(10 + os.getpid() % 10)}
        subprocess.run([python, "-m", "venv", str(folder / "venv")], check=True)
        self.run("pip", "install", "--quiet", *requirements)

    def run(self, program: str, *arguments: str) -> str:
        print(f"{self.folder.name}: {program} {' '.join(arguments)}", flush=True)
        return self._output([str(self.folder / "venv/bin" / program), *arguments])

    def shell(self, line: str) -> str:
        print(f"{self.folder.name}: {line}", flush=True)
        return self._output(["sh", "-c", line])

    def _output(self, command: list[str]) -> str:
        done = subprocess.run(command, cwd=self.folder, env=self.environment, capture_output=True, text=True)
        if done.returncode:
            sys.exit(f"failed with status {done.returncode}:\n{done.stdout}{done.stderr}")
        return done.stdout + done.stderr

    def check_without_ros(self) -> None:
        assert not {"ros-rclpy", "elkai"} & set(self.run("pip", "list").replace("_", "-").split())
        assert "4 chargers keep 100 sensors alive" in self.run("gcha", "plan", "example", "-o", "plan.json")
        self.run("gcha", "verify", "plan.json")
        self.run("gcha", "simulate", "example", "--days", "2", "--summary", "summary.json")
        assert json.loads((self.folder / "summary.json").read_text())["charges"] > 100
        self.run("gcha", "report", "example", "-o", "report.html")
        assert "4 chargers keep" in (self.folder / "report.html").read_text(encoding="utf-8")

    def check_demo(self, requirement: str) -> None:
        self.run("pip", "install", "--quiet", requirement)
        for first in (True, False):
            said = self.run("gcha", "demo", "--days", "0.3")
            assert "depleted sensors   0" in said and ("with colcon, once" in said) == first, said


def _pip_cache() -> str:
    return os.environ.get("PIP_CACHE_DIR") or str(
        Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "pip")
    )


def built_wheel(folder: Path) -> Path:
    """By way of a source archive, from a copy, so that the checkout stays clean."""
    skipped = shutil.ignore_patterns(".*", "out", "build", "install", "log", "*.egg-info", "__pycache__")
    source = shutil.copytree(ROOT, folder / "source", ignore=skipped)
    subprocess.run(
        [sys.executable, "-m", "build", "--outdir", str(folder), str(source)], check=True, capture_output=True
    )
    return next(folder.glob("*.whl"))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--no-ros", action="store_true", help="leave out the [ros] extra and the demo")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        wheel = built_wheel(Path(scratch))
        from_wheel = Installation(Path(scratch, "wheel"), str(wheel))
        from_wheel.check_without_ros()
        Installation(Path(scratch, "git"), f"git+{ROOT.as_uri()}").check_without_ros()
        if options.no_ros or (platform.system(), platform.machine()) != ("Linux", "x86_64"):
            print("THE [ros] EXTRA WAS NOT CHECKED")
        else:
            from_wheel.check_demo(f"{wheel}[ros]")
    print("both routes work")


if __name__ == "__main__":
    main()
