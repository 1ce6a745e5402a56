"""What a planner needs to carry on after a restart."""

from __future__ import annotations

import json
import math
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from gcha_ros.dispatch.dispatcher import Counts, Dispatcher
from gcha_ros.dispatch.edits import Edit
from gcha_ros.dispatch.estimate.chargers import Pending
from gcha_ros.dispatch.estimate.closures import Closure
from gcha_ros.dispatch.estimate.reach import Misses
from gcha_ros.dispatch.estimate.timetable import Timetable
from gcha_ros.dispatch.json_pieces import Pieces, json_object, json_value
from gcha_ros.dispatch.state_sensors import SensorWriter, read_earlier_sensors, read_sensors
from gcha_ros.errors import InputError, Unservable
from gcha_ros.formats.files import atomic_writer, read_bytes
from gcha_ros.formats.own.plan_file import plan_data, read_plan
from gcha_ros.formats.own.scenario_reader import read_scenario
from gcha_ros.formats.own.scenario_writer import scenario_data
from gcha_ros.formats.tables.source import Source
from gcha_ros.formats.values import mapping, number, require_format
from gcha_ros.ground.points import Point, Pose
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.verifier import verify
from gcha_ros.planning.bounds import with_proven_bound
from gcha_ros.protocol.messages import Costs, TripOrder, Waypoint
from gcha_ros.protocol.timeline import Timeline

FORMAT, _EARLIER_FORMATS = "gcha-state/3", ("gcha-state/1", "gcha-state/2")


class StateFile:
    """`recipe` is whatever else the plan depends on. A restart with another one replans."""

    def __init__(self, path: Path, recipe: dict[str, Any]) -> None:
        self.path, self._recipe = path, recipe
        self._scenario: tuple[Scenario | None, Pieces] = (None, json_value(None))
        self._plan: tuple[Plan | None, Pieces] = (None, json_value(None))
        self._sensors = SensorWriter()

    def save(self, dispatcher: Dispatcher, timeline: Timeline) -> None:
        """Save it before trips go out, so that a restart never sends one again."""
        scenario, timetable = dispatcher.declared, dispatcher.timetable
        plan, asked_s = timetable.plan if timetable else None, dispatcher.estimates.asked_s
        if self._scenario[0] is not scenario:
            self._scenario = (scenario, json_value(scenario_data(scenario)))
        if self._plan[0] is not plan:
            self._plan = (plan, json_value(plan and plan_data(plan)))
        head = {
            "format": FORMAT,
            "saved_s": timeline.now_s,
            "clock_offset_s": timeline.offset_s,
            "recipe": self._recipe,
            "paused": dispatcher.paused,
            "operator": {
                "withdrawn": [charger.name for charger in dispatcher.fleet if charger.withdrawn],
                "sent_home": [charger.name for charger in dispatcher.fleet if charger.sent_home],
                "paused": dispatcher.field.ids(dispatcher.estimates.paused),
                "asked_s": {scenario.sensors[i].id: asked_s.item(i) for i in (asked_s < math.inf).nonzero()[0]},
                "closures": dispatcher.stations.closures.listed,
                "edits": dispatcher.edits,
            },
            "legs_take": dispatcher.legs.factor,
            "costs": dispatcher.costs._asdict(),
            "left_the_timetable": sorted(dispatcher.stations.left_the_timetable),
            "driving_balance_m": dispatcher.stations.balance_m,
            "plan_is_current": not (dispatcher.replanning.wanted or dispatcher.replanning.running),
            "counts": asdict(dispatcher.counts),
            "timetable": timetable and {
                "epoch_s": timetable.epoch_s,
                "cursors": timetable.cursors.tolist(),
                "slots": timetable.slot_of,
            },
            "unservable": [asdict(obstacle) for obstacle in dispatcher.replanning.unservable],
            "chargers": {
                charger.name: [asdict(pending.order) for pending in charger.pending.values()]
                for charger in dispatcher.fleet
                if not charger.is_lost(timeline.now_s) or charger.pending
            },
            "berths": {c.name: [c.station, c.dock, c.was_lent] for c in dispatcher.fleet if c.station},
            "stalled": {charger.name: charger.misses.trials for charger in dispatcher.fleet if charger.misses.stalled},
        }  # fmt: skip
        self.path.parent.mkdir(parents=True, exist_ok=True)
        members = {name: json_value(value) for name, value in head.items()}
        members |= self._sensors.members(dispatcher.estimates) | {"scenario": self._scenario[1], "plan": self._plan[1]}
        with atomic_writer(self.path, binary=True) as file:
            file.writelines([*json_object(members), b"\n"])

    def restore(self, fresh: Dispatcher, timeline: Timeline) -> Dispatcher:
        """The saved dispatcher, or `fresh` if there is no file. A damaged file is set aside, and raises InputError."""
        if not self.path.exists():
            return fresh
        if not self.path.is_file():
            raise InputError(f"the state file {self.path} is not a file")
        try:
            data = mapping(json.loads(read_bytes(self.path)), "it")
            if data.get("format") not in _EARLIER_FORMATS:
                require_format(data.get("format"), FORMAT)
            dispatcher = self._dispatcher(data, Dispatcher(fresh.settings, fresh.run_id, fresh.log))
            timeline.now_s, timeline.offset_s = (number(data[key], key) for key in ("saved_s", "clock_offset_s"))
        except (ValueError, LookupError, TypeError, AttributeError, RecursionError, OverflowError) as error:
            why = f"it has no {error}" if isinstance(error, KeyError) else str(error)
            raise InputError(f"the state file {self.path} is damaged ({why}); {self._set_aside()}") from None
        return dispatcher

    def _set_aside(self) -> str:
        aside = self.path.with_name(f"{self.path.name}.damaged-{time.time_ns()}")
        try:
            self.path.rename(aside)
        except OSError as error:
            return f"it could not be set aside: {error.strerror}"
        return f"it was set aside as {aside}"

    def _dispatcher(self, data: dict[str, Any], dispatcher: Dispatcher) -> Dispatcher:
        saved_s = number(data["saved_s"], "saved_s")
        scenario = replace(read_scenario(Source(data["scenario"])), notices=())
        dispatcher.legs.factor = max(number(data.get("legs_take", 1), "legs_take"), 1.0)
        dispatcher.costs = Costs(**{key: max(number(value, key), 1.0) for key, value in data.get("costs", {}).items()})
        dispatcher.stations.left_the_timetable = {int(station) for station in data.get("left_the_timetable", ())}
        dispatcher.stations.balance_m = number(data.get("driving_balance_m", 0), "driving_balance_m")
        dispatcher.replanning.unservable = tuple(Unservable(**obstacle) for obstacle in data["unservable"])
        dispatcher.set_scenario(scenario, saved_s)
        same_recipe, planned_w = data["recipe"] == self._recipe, dispatcher.estimates.planned_w.copy()
        (read_sensors if data["format"] == FORMAT else read_earlier_sensors)(dispatcher.estimates, data)
        if not same_recipe:
            dispatcher.estimates.planned_w[:] = planned_w
        for name, (station, dock, was_lent) in data.get("berths", {}).items():
            charger = dispatcher.fleet[name]
            charger.station, charger.dock, charger.was_lent = (
                str(station),
                dock and Pose(*map(float, dock)),
                bool(was_lent),
            )
        for name, trials in data.get("stalled", {}).items():
            dispatcher.fleet[name].misses = Misses(stalled=True, trials=int(trials))
        dispatcher.paused = bool(data["paused"])
        orders = data.get("operator", {})
        for key in ("withdrawn", "sent_home"):
            for name in orders.get(key, ()):
                setattr(dispatcher.fleet[name], key, True)
        dispatcher.estimates.paused[[scenario.index[name] for name in orders.get("paused", ())]] = True
        for name, asked_s in orders.get("asked_s", {}).items():
            dispatcher.estimates.asked_s[scenario.index[name]] = number(asked_s, "asked_s")
        dispatcher.stations.closures.listed = [_closure(*each) for each in orders.get("closures", ())]
        dispatcher.edits.update({name: Edit(*edit) for name, edit in orders.get("edits", {}).items()})
        dispatcher.counts = Counts(*(int(data["counts"][name]) for name in asdict(Counts())))
        if saved := data["timetable"]:
            dispatcher.timetable = _timetable(saved, read_plan(data["plan"]), dispatcher)
            slots = range(len(dispatcher.timetable.slots))
            dispatcher.timetable.slot_of = {name: slots[slot] for name, slot in saved["slots"].items()}
            current = data["plan_is_current"] and same_recipe
            dispatcher.replanning.wanted = "" if current else "the saved plan is out of date"
        for name, orders in data["chargers"].items():
            pending = (Pending(_order(order), saved_s, accepted=True, restored=True) for order in orders)
            dispatcher.fleet[name].pending = {each.order.id: each for each in pending}
        return dispatcher


def _timetable(saved: dict[str, Any], plan: Plan, dispatcher: Dispatcher) -> Timetable:
    if failure := verify(plan).failure:
        raise InputError(f"its plan fails {failure}")
    timetable = Timetable(
        with_proven_bound(plan),
        dispatcher.field.scenario,
        number(saved["epoch_s"], "epoch_s"),
        saved["cursors"],
        dispatcher.calendar,
    )
    if timetable.cursors.shape != (len(timetable.slots),):
        raise InputError("its cursors do not match its plan")
    return timetable


def _closure(name: str, from_s: float, until_s: float, area: list[Any], reason: str) -> Closure:
    rings = tuple(tuple(Point(float(x), float(y)) for x, y in ring) for ring in area)
    return Closure(str(name), number(from_s, "from_s"), number(until_s, "until_s"), rings, str(reason))


def _order(data: dict[str, Any]) -> TripOrder:
    waypoints = tuple(Waypoint(name, Pose(*pose), *map(float, rest)) for name, pose, *rest in data["waypoints"])
    return TripOrder(data["id"], float(data["depart_s"]), float(data["return_s"]), Point(*data["station"]), waypoints)
