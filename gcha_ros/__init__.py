"""How few charger robots keep every sensor alive for ever.

The names in `__all__` are the public API. Every submodule is internal.
"""

from __future__ import annotations

import re
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from gcha_ros.api import load, load_plan, plan, save, simulate, size
    from gcha_ros.charger.hardware import Coil, Drive, Progress
    from gcha_ros.errors import InputError, NoPlanError
    from gcha_ros.ground.points import Point, Pose
    from gcha_ros.model.hours import Hours
    from gcha_ros.model.plan import Plan, Schedule, Stop, Trip
    from gcha_ros.model.scenario import Charger, Scenario, Station
    from gcha_ros.model.sensor import Sensor
    from gcha_ros.model.verifier import Verdict, verify
    from gcha_ros.sim.batteries import Batteries
    from gcha_ros.sim.summary import Summary
    from gcha_ros.sizing.answer import Sizing

__all__ = [
    "load", "load_plan", "plan", "save", "simulate", "size", "verify",
    "Scenario", "Sensor", "Charger", "Point", "Pose", "Plan", "Schedule", "Trip", "Stop", "Verdict", "Summary",
    "InputError", "NoPlanError", "Drive", "Coil", "Progress", "Hours", "Station", "Batteries", "Sizing",
]  # fmt: skip
_MODULES = ("errors", "ground.points", "charger.hardware", "model.scenario", "model.plan", "model.verifier", "api")


def __getattr__(name: str) -> Any:
    """Names load on first use, so that `gcha --help` does not wait for numpy."""
    if name == "__version__":
        return _version()
    if name not in __all__:
        raise AttributeError(f"module 'gcha_ros' has no attribute {name!r}")
    modules = (import_module(f"gcha_ros.{module}") for module in _MODULES)
    return next(getattr(module, name) for module in modules if hasattr(module, name))


def _version() -> str:
    """It is written in package.xml alone. An installed package has it in its metadata."""
    manifest = Path(__file__).resolve().parents[1] / "package.xml"
    text = manifest.read_text("utf-8") if manifest.is_file() else ""
    if found := re.search(r"<name>gcha_ros</name>\s*<version>(.*)</version>", text):
        return found[1]
    return import_module("importlib.metadata").version("gcha_ros")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
