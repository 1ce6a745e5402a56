"""The figures that sizing cannot do without, and one message for all that are missing."""

from __future__ import annotations

from gcha_ros.errors import InputError, some
from gcha_ros.model.presets import PRESETS
from gcha_ros.model.scenario import Scenario

_VOLTS = "the batteries' volts, which mAh and mA need: --volts 3.7, or a column `Voltage (V)`"
_CAPACITY = (
    "the size of the batteries: a column `Battery (mAh)` or `Battery (Wh)`, or --set sensor_defaults.capacity_wh=9.6, "
    "or --set sensor_defaults.capacity_mah=2600 with --volts 3.7"
)
_LIFE = (
    "how long a full battery lasts{whose}: a column `Battery life (days)` or `Power (mW)`, or "
    "--set sensor_defaults.lifetime_days=45, or --set sensor_defaults.consumption_w=0.01"
)
_ROBOT = f"the robot: --set charger.preset=jackal, or another of {', '.join(PRESETS)}"


def require_figures(scenario: Scenario, lacks_volts: bool = False) -> None:
    """The robot has a default, and so has a battery's size unless its life is what gives the consumption.

    Those two are listed along with others that are missing, and are otherwise only noted.
    """
    if not scenario.sensors:
        raise InputError("it has no sensors")
    unknown = [repr(name) for name in scenario.ids_without_consumption()]
    if not (lacks_volts or unknown or scenario.leaves_open("capacity for a lifetime")):
        return
    whose = f", for sensor {some(unknown, 3)}" if len(unknown) < len(scenario.sensors) else ""
    is_missing = {
        _VOLTS: lacks_volts,
        _CAPACITY: scenario.leaves_open("capacity"),
        _LIFE.format(whose=whose): bool(unknown),
        _ROBOT: scenario.leaves_open("charger"),
    }
    lines = [f"\n  - {words}" for words, missing in is_missing.items() if missing]
    unused = [notice for notice in scenario.notices if notice.startswith("columns not used")]
    if unused and (unknown or scenario.leaves_open("capacity")):
        lines.append(f"\nIf the file has a figure, name its column, as in --column lifetime_days=NAME; {unused[0]}")
    raise InputError(f"to say what to buy, this is still needed:{''.join(lines)}")


def assumptions(scenario: Scenario) -> list[str]:
    notices = []
    if scenario.leaves_open("charger"):
        notices.append(f"no robot was given, so this is for the paper's, which nobody sells; give {_ROBOT}")
    if scenario.leaves_open("capacity"):
        notices.append(f"a battery whose size is not given is taken to hold 3 Wh; give {_CAPACITY}")
    return notices
