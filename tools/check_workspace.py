"""Builds, tests and uses gcha_ros in a colcon workspace whose Python holds only what rosdep would install.

Ubuntu itself is not used. PyPI gives its Python packages at Ubuntu's versions, and the community wheels stand in for
ROS. There are none of Humble, so 22.04 gets the oldest that suit its Python. It uses what is committed.
"""

from __future__ import annotations

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

from check_install import ROOT, Installation


class System(NamedTuple):
    python: str
    wheels: str
    column: int


SYSTEMS = {"22.04": System("3.10", "kilted", 1), "24.04": System("3.12", "jazzy", 2)}
# Each key of package.xml, with its name on PyPI and its versions on 22.04 and 24.04.
KEYS = {
    "python3-aiohttp": ("aiohttp", "3.8.1", "3.9.1"),
    "python3-defusedxml": ("defusedxml", "0.7.1", "0.7.1"),
    "python3-hypothesis": ("hypothesis", "6.36.0", "6.98.15"),
    "python3-matplotlib": ("matplotlib", "3.5.1", "3.7.3"),  # 24.04 has 3.6.3, with no wheel for Python 3.12
    "python3-networkx": ("networkx", "2.4", "2.8.8"),
    "python3-numpy": ("numpy", "1.21.5", "1.26.4"),
    "python3-openpyxl": ("openpyxl", "3.0.9", "3.1.2"),
    "python3-paho-mqtt": ("paho-mqtt", "1.5.1", "1.6.1"),
    "python3-pil": ("Pillow", "9.0.1", "10.2.0"),
    "python3-pyproj": ("pyproj", "3.3.0", "3.6.1"),
    "python3-pytest": ("pytest", "6.2.5", "7.4.4"),
    "python3-scipy": ("scipy", "1.8.0", "1.11.4"),
    "python3-setuptools": ("setuptools", "59.6.0", "68.1.2"),
    "python3-tqdm": ("tqdm", "4.57.0", "4.66.2"),
    "python3-yaml": ("PyYAML", "5.4.1", "6.0.1"),
}
_MEND = "from gcha_ros.launching.workspace import mend_wheels; mend_wheels()"


def find_python(version: str) -> str:
    pyenv = Path(os.environ.get("PYENV_ROOT") or Path.home() / ".pyenv")
    found = next(pyenv.glob(f"versions/{version}.*/bin/python"), None) or shutil.which(f"python{version}")
    return str(found or sys.exit(f"this check needs Python {version}, on the PATH or in pyenv"))


def requirements(system: System) -> list[str]:
    keys = re.findall(r">(python3-[-\w]+)<", (ROOT / "package.xml").read_text())
    pinned = [f"{KEYS[key][0]}=={KEYS[key][system.column]}" for key in keys]
    return [*pinned, "-r", str(ROOT / f"requirements/{system.wheels}.txt")]


def check(folder: Path, system: System) -> None:
    # PyYAML 5.4 has no wheel for Python 3.10, and does not build with a newer Cython.
    folder.mkdir(parents=True)
    (folder / "constraints.txt").write_text("Cython<3\nsetuptools<70\n")
    os.environ["PIP_CONSTRAINT"] = str(folder / "constraints.txt")
    own = Installation(folder, *requirements(system), python=find_python(system.python))
    assert not {"numba", "plotly", "elkai", "pyshp"} & set(own.run("pip", "list").split())
    subprocess.run(["git", "clone", "--quiet", str(ROOT), str(folder / "src/gcha_ros")], check=True)
    (folder / "src/gcha_interfaces").symlink_to("gcha_ros/gcha_interfaces")
    # These stand in for the packages of ROS that have no wheels.
    shutil.copytree(folder / "src/gcha_ros/test/stand_ins", folder / "src/stand_ins")
    venv = folder / "venv"
    own.environment |= {"AMENT_PREFIX_PATH": str(venv), "CMAKE_PREFIX_PATH": str(venv), "MAKEFLAGS": "-j3"}
    own.environment["PATH"] = f"{venv / 'bin'}:{own.environment['PATH']}"
    own.shell(f"cd src/gcha_ros && python -c '{_MEND}'")
    own.shell("colcon build --base-paths src --cmake-args -DBUILD_TESTING=OFF -Wno-dev")
    gcha = ". install/setup.sh && install/gcha_ros/lib/gcha_ros/gcha"
    said = own.shell(f"{gcha} plan example -o plan.json && {gcha} verify plan.json")
    assert "chargers keep 100 sensors alive" in said and "pip install numba" in said, said
    own.shell(f"{gcha} demo example --days 0.3 --summary summary.json")
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["charges"] > 10 and not summary["depleted_sensors"], summary
    test = "colcon test --base-paths src --packages-select gcha_ros --return-code-on-test-failure"
    said = own.shell(f". install/setup.sh && {test} --event-handlers console_direct+")
    print(f"{folder.name}:", *re.findall(r"\d+ passed.*", said), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=SYSTEMS)
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="work in this new folder, and leave it")
    options = parser.parse_args()
    names = [options.only] if options.only else list(SYSTEMS)
    with tempfile.TemporaryDirectory() as scratch, ProcessPoolExecutor(len(names)) as pool:
        folder = Path(options.keep or scratch).resolve()
        checks = {name: pool.submit(check, folder / name, SYSTEMS[name]) for name in names}
        errors = {name: outcome.exception() for name, outcome in checks.items()}
    for name, error in errors.items():
        print(f"the packages of {name} are enough" if error is None else f"{name} FAILED: {error}")
    if any(errors.values()):
        sys.exit(1)


if __name__ == "__main__":
    main()
