"""What an operator can do to a running fleet. Each control says what it did, or why it did not."""

from __future__ import annotations

import math
from collections.abc import Collection
from difflib import get_close_matches

from gcha_ros.dispatch import closure_orders
from gcha_ros.dispatch.concerns import Concerns
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.journal import Event
from gcha_ros.dispatch.health import chargers_missing
from gcha_ros.errors import InputError
from gcha_ros.ground.geo import to_map
from gcha_ros.ground.points import Origin
from gcha_ros.limits import MAX_ID_LENGTH

_OF_CHARGERS = ("set_in_service", "recall")
_OF_SENSORS = ("charge_now", "set_sensor_paused", "add_sensor", "move_sensor", "remove_sensor")


class Controls:
    def __init__(self, dispatcher: Dispatcher, now_s: float) -> None:
        self._dispatcher, self._now_s = dispatcher, now_s

    def use(self, control: str, *arguments: str | bool | float) -> tuple[bool, str]:
        """Whether it was done, and the answer."""
        name = str(arguments[0])[:MAX_ID_LENGTH] if arguments else ""
        try:
            done, answer = True, getattr(self, control)(*arguments)
        except InputError as error:
            done, answer = False, str(error)
        charger, sensor = (name if control in kind else "" for kind in (_OF_CHARGERS, _OF_SENSORS))
        text = f"{control}: {answer}" if done else f"{control} refused: {answer}"
        self._dispatcher.journal.note(Event(self._now_s, "action", charger, sensor, text))
        self._dispatcher.review_soon()
        return done, answer

    def pause(self) -> str:
        self._dispatcher.pause(True)
        first = Concerns(self._dispatcher, self._now_s).first_to_empty()
        return f"paused: every charger is called home. {first}".strip()

    def close(self, start: str, until: str, area: str, reason: str, confirmed: bool) -> str:
        return closure_orders.close(self._dispatcher, self._now_s, start, until, area, reason, confirmed)

    def open(self, name: str) -> str:
        return closure_orders.reopen(self._dispatcher, self._now_s, name)

    def resume(self) -> str:
        self._dispatcher.pause(False)
        return "resumed"

    def replan(self) -> str:
        if not self._dispatcher.has_topology:
            raise InputError("cannot replan: no topology has come yet")
        self._dispatcher.replan(self._now_s)
        return "replanning"

    def set_in_service(self, name: str, wanted: bool) -> str:
        charger = self._charger(name)
        if wanted:
            was_out, charger.withdrawn, charger.sent_home = charger.withdrawn, False, False
            charger.end_waits()
            if why := charger.why_absent(self._now_s):
                return f"{name} may work again, but cannot yet ({why})"
            return f"{name} is {'back' if was_out else 'already'} in service"
        if charger.withdrawn:
            return f"{name} is already out of service"
        charger.withdrawn = True
        called_home = ", and is called home" if charger.trips_held else ""
        return f"{name} is out of service{called_home}; {self._cover()}"

    def recall(self, name: str) -> str:
        charger = self._charger(name)
        if charger.is_lost(self._now_s):
            raise InputError(f"cannot recall {name}: it is not being heard")
        if charger.is_at_rest or not (charger.status or charger.trips_held):
            return f"{name} is already at its station; take it out of service to keep it there"
        charger.sent_home = True
        return f"{name} is called home, and takes no trip until it is there; {self._cover()}"

    def _cover(self) -> str:
        missing = chargers_missing(self._dispatcher, self._now_s)
        return f"the fleet is {missing} short of what the plan needs" if missing else "the others take over its work"

    def charge_now(self, name: str) -> str:
        dispatcher, i = self._dispatcher, self._sensor(name)
        estimates, field = dispatcher.estimates, next(field for field in dispatcher.fields if field.own[i])
        if estimates.paused[i] or dispatcher.paused:
            raise InputError(f"cannot charge {name}: {'it' if estimates.paused[i] else 'the fleet'} is paused")
        if not field.in_range[i]:
            raise InputError(f"cannot charge {name}: no robot can get there and back")
        estimates.asked_s[i], estimates.unreachable_until_s[i] = min(estimates.asked_s[i], self._now_s), -math.inf
        if estimates.charge_due_s[i] < math.inf:
            return f"{name} is already on a robot's trip, in {max(estimates.charge_due_s[i] - self._now_s, 0):,.0f} s"
        if (shut := dispatcher.stations.closures.at(field, self._now_s)) and shut.barred[i]:
            return f"{name} is shut off by a closure, and will be charged when that ends"
        if not dispatcher.fleet.at(field.station.id, self._now_s):
            return f"{name} will be charged as soon as a robot is in service"
        closed = dispatcher.calendar.earliest(self._now_s)[0] > self._now_s
        when = " once the hours open" if closed else ""
        return f"{name} will be charged by the first robot that is free{when}"

    def set_sensor_paused(self, name: str, paused: bool) -> str:
        dispatcher, i = self._dispatcher, self._sensor(name)
        if dispatcher.estimates.paused[i] == paused:
            return f"{name} is {'already' if paused else 'not'} paused"
        if paused:
            dispatcher.estimates.paused[i], dispatcher.estimates.asked_s[i] = True, math.inf
            holders = [c for c in dispatcher.fleet if any(v.sensor == name for v in c.visits(dispatcher.field.charger))]
            for charger in holders:
                charger.wanted_home = True
            recalled = "".join(f"; {charger.name} was going there, and is called home" for charger in holders)
            return f"{name} is paused: it gets no visits and raises no alerts{recalled}"
        dispatcher.forget(name, self._now_s)
        dispatcher.estimates.asked_s[i] = self._now_s
        return f"{name} is back: what was learnt of it is forgotten, and it is charged first"

    def add_sensor(self, name: str, x: float, y: float, in_degrees: bool, capacity_j: float, drain_w: float) -> str:
        """A capacity of 0 is that of its nearest neighbour. A drain of 0 is measured."""
        if not self._dispatcher.has_topology:
            raise InputError("cannot add a sensor: no topology has come yet")
        if name in self._dispatcher.declared.index:
            raise InputError(f"there is a sensor {name[:40]!r} already")
        given = {key: value for key, value in (("capacity_j", capacity_j), ("consumption_w", drain_w)) if value}
        return f"{name} is added {self._edit(name, self._place(x, y, in_degrees) | given)}"

    def move_sensor(self, name: str, x: float, y: float, in_degrees: bool, *unused: float) -> str:
        was = self._dispatcher.declared.sensors[self._sensor(name)]
        return f"{name} was at {was.x:.1f}, {was.y:.1f} m, and is now {self._edit(name, self._place(x, y, in_degrees))}"

    def remove_sensor(self, name: str) -> str:
        was = self._dispatcher.declared.sensors[self._sensor(name)]
        self._edit(name, None)
        return f"{name} is removed; it was at {was.x:.1f}, {was.y:.1f} m"

    def _place(self, x: float, y: float, in_degrees: bool) -> dict[str, float]:
        origin = self._dispatcher.declared.origin
        if not in_degrees:
            return {"x": x, "y": y}
        if origin is None:
            raise InputError("this field has no origin, so give the place in metres")
        return dict(to_map(origin, Origin(y, x))._asdict())

    def _edit(self, name: str, figures: dict[str, float] | None) -> str:
        """Returns where the sensor now is, in words."""
        dispatcher = self._dispatcher
        dispatcher.set_scenario(dispatcher.edits.change(dispatcher.declared, name, figures), self._now_s)
        if figures is None:
            return ""
        is_in_range = any(field.in_range[self._sensor(name)] for field in dispatcher.fields)
        return f"at {figures['x']:.1f}, {figures['y']:.1f} m{'' if is_in_range else ', where no robot can get to'}"

    def _charger(self, name: str) -> ChargerEstimate:
        _require(name, "charger", [charger.name for charger in self._dispatcher.fleet])
        return self._dispatcher.fleet[name]

    def _sensor(self, name: str) -> int:
        index = self._dispatcher.field.scenario.index
        _require(name, "sensor", index)
        return index[name]


def _require(name: str, kind: str, known: Collection[str]) -> None:
    if name not in known:
        close = get_close_matches(name[:40], list(known)[:2000], 1)
        raise InputError(f"there is no {kind} {name[:40]!r}" + "".join(f"; did you mean {each!r}?" for each in close))
