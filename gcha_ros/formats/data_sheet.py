"""A battery as its data sheet gives it: Wh, or mAh and volts, and how many days it lasts."""

from __future__ import annotations

from typing import Any

from gcha_ros.checks import require_positive
from gcha_ros.errors import InputError, NoVoltsError
from gcha_ros.formats import values
from gcha_ros.model.hours import DAY_S
from gcha_ros.model.sensor import DEFAULT_CAPACITY_J

KEYS = ("capacity_wh", "capacity_mah", "voltage_v", "lifetime_days")
CAPACITY_KEYS = ("capacity_j", "capacity_wh", "capacity_mah")
DRAIN_KEYS = ("consumption_w", "consumption_max_w", "data_rate_bps", "data_rate_max_bps")
_J_PER_WH = 3600.0


def without_what_is_replaced(below: dict[str, Any], above: dict[str, Any]) -> dict[str, Any]:
    """A capacity in one unit replaces one in another. A lifetime replaces a consumption, and the other way round."""
    replaced: set[str] = set()
    if not above.keys().isdisjoint(CAPACITY_KEYS):
        replaced.update(CAPACITY_KEYS)
    if "lifetime_days" in above:
        replaced.update(DRAIN_KEYS)
    if not above.keys().isdisjoint(DRAIN_KEYS):
        replaced.add("lifetime_days")
    return {key: value for key, value in below.items() if key not in replaced}


def in_joules_and_watts(entry: dict[str, Any]) -> dict[str, Any]:
    """One sensor's keys, with `capacity_j` and `consumption_w` in place of those of a data sheet."""
    if entry.keys().isdisjoint(KEYS):
        return entry
    sheet = {key: values.number(entry[key], key) for key in KEYS if key in entry}
    for key, value in sheet.items():
        require_positive(key, value)
    if len(capacities := [key for key in CAPACITY_KEYS if key in entry]) > 1:
        raise InputError(f"it has {' and '.join(capacities)}; keep one of them")
    plain = {key: value for key, value in entry.items() if key not in KEYS}
    if "capacity_mah" in sheet:
        if "voltage_v" not in sheet:
            raise NoVoltsError("capacity_mah needs the battery's volts; add voltage_v, or give --volts 3.6")
        sheet["capacity_wh"] = sheet["capacity_mah"] * sheet["voltage_v"] / 1000
    if "capacity_wh" in sheet:
        plain["capacity_j"] = float(f"{sheet['capacity_wh'] * _J_PER_WH:.15g}")
    if "lifetime_days" in sheet and "consumption_w" not in plain:
        capacity_j = values.number(plain.get("capacity_j", DEFAULT_CAPACITY_J), "capacity_j")
        plain["consumption_w"] = capacity_j / (sheet["lifetime_days"] * DAY_S)
    return plain
