"""The planner's services, for the node that serves them and for those that call them."""

from __future__ import annotations

from typing import Any

from gcha_interfaces.srv import Order, Switch
from std_srvs.srv import Trigger

from gcha_ros.nodes.common import names

CONTROLS: dict[str, Any] = {
    **dict.fromkeys((names.REPLAN, names.PAUSE, names.RESUME), Trigger),
    **dict.fromkeys((names.SET_IN_SERVICE, names.SET_SENSOR_PAUSED), Switch),
    **dict.fromkeys((names.RECALL, names.CHARGE_NOW), Order),
}


def request_for(control: str, name: str, data: bool) -> Any:
    kind = CONTROLS[control].Request
    return kind(**{key: value for key, value in (("name", name), ("data", data)) if hasattr(kind(), key)})


def arguments_of(request: Any) -> list[Any]:
    return [getattr(request, key) for key in ("name", "data") if hasattr(request, key)]
