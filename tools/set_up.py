"""Makes the virtual environment of `make demo` and `make test`, and builds the interfaces in it.

It writes env.sh there, which a shell can source. It needs only the standard library.
"""

from __future__ import annotations

import argparse
import hashlib
import os
import platform
import shlex
import shutil
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BUILD = """
import sys
from pathlib import Path
from gcha_ros.errors import InputError
from gcha_ros.launching.workspace import built
try:
    built([Path(sys.argv[2])], Path(sys.argv[1]))
except InputError as error:
    sys.exit(str(error))
"""


def loudly(text: str) -> None:
    print(f"\n{'!' * 100}\n{text}\n{'!' * 100}\n", file=sys.stderr, flush=True)


def without_ros(why: str) -> None:
    if os.environ.get("CI") and platform.machine() == "x86_64":
        sys.exit(f"ROS 2 is not available, which under CI on x86-64 is a failure: {why}")
    loudly(f"NO ROS 2: {why}.\nOnly the part that needs no ROS will run. No node is started or tested.")


def install(venv: Path, requirements: list[str]) -> bool:
    """Does nothing if these requirements, as the project's files now give them, are already installed."""
    files = [ROOT / "setup.py", *sorted((ROOT / "requirements").iterdir())]
    digest = hashlib.sha256(repr((ROOT, requirements, [file.read_text() for file in files])).encode())
    stamp = venv / f"installed-{digest.hexdigest()[:16]}"
    if not stamp.exists():
        print(f"installing {' '.join(requirements)} into {venv}", flush=True)
        pip = [
            str(venv / "bin/python"),
            "-m",
            "pip",
            "install",
            "--quiet",
            "--no-compile",
            "--disable-pip-version-check",
        ]
        if subprocess.run([*pip, *requirements], cwd=ROOT).returncode:
            return False
        stamp.touch()
    return True


def create(venv: Path, sourced: bool) -> None:
    if (venv / "bin/pip").exists():
        # A sourced ROS needs the system's Python packages, and the wheels must not meet one.
        if ("include-system-site-packages = true" in (venv / "pyvenv.cfg").read_text()) != sourced:
            sys.exit(f"{venv} was made {'without' if sourced else 'with'} a sourced ROS 2; run make clean first")
    else:
        flags = ["--system-site-packages"] if sourced else []
        if subprocess.run([sys.executable, "-m", "venv", *flags, str(venv)]).returncode:
            sys.exit("cannot make a virtual environment: sudo apt install python3-venv")


def provide_ros(venv: Path, choice: str, numpy: list[str]) -> bool:
    if choice == "none":
        without_ros("ROS=none was asked for")
    elif (platform.system(), platform.machine()) != ("Linux", "x86_64"):
        without_ros("none is sourced, and the wheels are for x86-64 Linux only")
    elif not install(venv, ["-r", f"requirements/{choice}.txt", *numpy]):
        without_ros(f"none is sourced, and the {choice} wheels did not install")
    else:
        return True
    return False


def look_for_programs() -> None:
    """.ci/run installs them."""
    programs = {
        "chromium": ("chromium", "chromium-browser", "google-chrome"),
        "mosquitto": ("mosquitto", "/usr/sbin/mosquitto"),
        "npm": ("npm",),
    }
    if missing := [package for package, names in programs.items() if not any(map(shutil.which, names))]:
        loudly(f"Some tests will be skipped. To run them: sudo apt install {' '.join(missing)}")


def install_virtual_robot(venv: Path) -> None:
    """A third party's VDA 5050 robot, which only the tests use."""
    source, folder = ROOT / "test/virtual_robot", venv / "virtual_robot"
    lock, stamp = (source / "package-lock.json").read_text(), folder / "installed"
    if not shutil.which("npm") or (stamp.exists() and stamp.read_text() == lock):
        return
    print(f"installing vda-5050-lib into {folder}", flush=True)
    shutil.copytree(source, folder, dirs_exist_ok=True)
    if subprocess.run(["npm", "ci", "--ignore-scripts", "--no-audit", "--no-fund", "--silent"], cwd=folder).returncode:
        loudly("vda-5050-lib did not install, so the tests with its robots cannot run.")
    else:
        stamp.write_text(lock)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--venv", type=Path, required=True)
    parser.add_argument("--ros", choices=("kilted", "jazzy", "none"), default="kilted")
    parser.add_argument("--tests", action="store_true")
    parser.add_argument("--packages-only", action="store_true", help="install what pip gives, and build nothing")
    options = parser.parse_args()
    if sys.version_info < (3, 10):  # noqa: UP036 - this runs before anything has checked the version
        sys.exit("gcha_ros needs Python 3.10 or later; choose one with make PYTHON=python3.12")
    # pip compiles nothing, so with this set every node and generator would compile its libraries at every start.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    venv = options.venv.resolve()
    sourced = options.ros != "none" and bool(os.environ.get("AMENT_PREFIX_PATH")) and find_spec("rclpy") is not None
    sourced = sourced and not Path(sys.prefix).samefile(venv if venv.exists() else "/")
    create(venv, sourced)
    # A sourced ROS was compiled against the numpy beside it.
    numpy = [f"numpy=={__import__('numpy').__version__}"] if sourced else []
    has_ros = sourced or provide_ros(venv, options.ros, numpy)
    if not install(venv, ["-e", ".[test,dev]" if options.tests else ".", *numpy]):
        sys.exit("gcha_ros did not install; pip has said why")
    if not install(venv, ["-e", ".[lkh]", *numpy]):
        loudly("elkai did not install, so --method gcha will use the fast ordering.")
    if options.packages_only:
        return
    workspaces = {"ws": "gcha_interfaces"} if has_ros else {}
    stand_ins = {"ws-test": "nav2_msgs", "ws-create": "irobot_create_msgs", "ws-gps": "robot_localization"}
    for name, package in stand_ins.items():
        if has_ros and options.tests and not (sourced and find_spec(package)):
            workspaces[name] = f"test/stand_ins/{package}"
    builds = [
        subprocess.Popen([str(venv / "bin/python"), "-c", BUILD, str(venv / name), str(ROOT / package)])
        for name, package in workspaces.items()
    ]
    if options.tests:
        look_for_programs()
        if has_ros:
            install_virtual_robot(venv)
        # This fills numba's cache, where each of pytest's workers would compile for itself.
        plan = [str(venv / "bin/python"), "-m", "gcha_ros", "plan", "example"]
        builds.append(subprocess.Popen(plan, stdout=subprocess.DEVNULL))
    statuses = [build.wait() for build in builds]
    if any(statuses):
        sys.exit(1)
    lines = [f"export PATH={shlex.quote(str(venv / 'bin'))}:$PATH GCHA_HAS_ROS={'1' if has_ros else ''}"]
    lines.append("unset PYTHONDONTWRITEBYTECODE")
    for name in workspaces:
        folder = shlex.quote(str(venv / name / "install"))
        lines.append(f"COLCON_CURRENT_PREFIX={folder}; . {folder}/local_setup.sh; unset COLCON_CURRENT_PREFIX")
    (venv / "env.sh").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
