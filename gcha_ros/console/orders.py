"""The orders that the API takes, and the fields of the service that each one calls."""

from __future__ import annotations

import json
from typing import Any

from gcha_ros.formats import values

RESET = "reset"
"""The one order that goes to a robot, and not to the planner."""
REQUIRED: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("pause", "resume", "replan", "open"), ()),
    **dict.fromkeys(("recall", "charge_now", "remove_sensor", RESET), ("name",)),
    **dict.fromkeys(("set_in_service", "set_sensor_paused"), ("name", "data")),
    **dict.fromkeys(("add_sensor", "move_sensor"), ("name", "x", "y")),
    "close": ("until",),
}


def fields_of(body: dict[str, Any]) -> dict[str, Any]:
    """Those of every service, as a message can hold them. A time may be a number, and an area may be JSON itself."""
    area = body.get("area") or ""
    body = body | {"area": area if isinstance(area, str) else json.dumps(area)}
    body |= {key: str(body[key]) for key in ("start", "until") if isinstance(body.get(key), float)}
    texts = {key: values.text(body.get(key, ""), key) for key in ("name", "start", "until", "area", "reason")}
    return {
        **{key: text.encode(errors="replace").decode().replace("\0", "?") for key, text in texts.items()},
        **{key: values.number(body.get(key, 0), key) for key in ("x", "y", "capacity_j", "consumption_w")},
        **{key: values.flag(body.get(key, key == "data"), key) for key in ("data", "confirmed", "in_degrees")},
    }
