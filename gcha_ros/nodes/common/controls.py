"""The planner's services, for the node that serves them and for those that call them."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from gcha_interfaces.srv import Close, Order, PlaceSensor, Switch
from std_srvs.srv import Trigger

from gcha_ros.nodes.common import names

CONTROLS: dict[str, Any] = {
    **dict.fromkeys((names.REPLAN, names.PAUSE, names.RESUME), Trigger),
    **dict.fromkeys((names.SET_IN_SERVICE, names.SET_SENSOR_PAUSED), Switch),
    **dict.fromkeys((names.RECALL, names.CHARGE_NOW, names.OPEN, names.REMOVE_SENSOR), Order),
    **dict.fromkeys((names.ADD_SENSOR, names.MOVE_SENSOR), PlaceSensor),
    names.CLOSE: Close,
}


def request_for(service: Any, given: Mapping[str, Any]) -> Any:
    """What the service has no field for is left out."""
    fields = service.Request.get_fields_and_field_types()
    return service.Request(**{key: value for key, value in given.items() if key in fields})


def arguments_of(request: Any) -> list[Any]:
    return [getattr(request, key) for key in request.get_fields_and_field_types()]
