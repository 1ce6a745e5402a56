"""A VDA 5050 robot with the habits of real ones, in simulated time, and our master control beside it.

It follows the standard's text. Unlike vda-5050-lib's, it speaks 2.1.0, keeps charging in a pause, sends its state only
on events and every 30 s, and may lose any message.
"""

import json
import math
import random

from gcha_ros import Charger, Point, Pose
from gcha_ros.charger.arrival import Arrival
from gcha_ros.charger.battery import Readiness
from gcha_ros.charger.limits import Limits
from gcha_ros.gateway.relay import Message
from gcha_ros.protocol.messages import State, TripOrder, Waypoint
from gcha_ros.vda5050.link import Link
from gcha_ros.vda5050.robot import Robot
from gcha_ros.vda5050.settings import Settings

STEP_S = 0.1
ENDED = ("FINISHED", "FAILED")


class Agv:
    """`given` has the seconds for which each sensor really had the coil. With `known_ids` it takes no other nodes."""

    def __init__(self, version="2.1.0", factsheet=None, known_ids=None, gives_position=True):
        self.version, self.factsheet, self.known_ids, self.gives_position = (
            version,
            factsheet,
            known_ids,
            gives_position,
        )
        self.place, self.percent, self.given, self.outbox, self.accepted = (0.0, 0.0), 100.0, {}, [], []
        self.shows = {}
        self.reboot()

    def reboot(self):
        self.order_id, self.last_node, self.nodes, self.actions, self.errors = "", "", [], {}, []
        self.charge = None
        self.paused = self.charging = False
        self._told, self._quiet_s = None, 0.0

    def _say(self, topic, body):
        header = {"version": self.version, "manufacturer": "acme", "serialNumber": "r1"}
        self.outbox.append((f"uagv/v{self.version[0]}/acme/r1/{topic}", json.dumps(header | body).encode()))

    @property
    def has_order(self):
        return bool(self.nodes or self.charge)

    def _refuse(self, kind, text):
        """It does not say which order it means."""
        error = {"errorType": kind, "errorLevel": "WARNING", "errorDescription": text}
        self.errors = [*(each for each in self.errors if each != error), error]

    def take(self, topic, message):
        if topic == "instantActions":
            for action in message["actions"]:
                self._do(action)
        elif message["orderId"] != self.order_id:
            self._take_order(message)
        self._told = None

    def _take_order(self, order):
        first = order["nodes"][0]["nodePosition"]
        ids = {node["nodeId"] for node in order["nodes"]} | {edge["edgeId"] for edge in order["edges"]}
        if self.has_order or self.charging:
            self._refuse("orderError", "busy")
        elif math.dist(self.place, (first["x"], first["y"])) > first.get("allowedDeviationXY", 0.1):
            self._refuse("noRouteError", "not at the first node")
        elif self.known_ids is not None and ids - self.known_ids:
            self._refuse("noRouteError", "unknown node or edge")
        else:
            self.order_id, self.errors = order["orderId"], []
            self.accepted.append(order)
            self.actions = {a["actionId"]: [a["actionType"], "WAITING"] for n in order["nodes"] for a in n["actions"]}
            self.nodes = list(order["nodes"])
            self._pass_node()

    def _do(self, action):
        kind, status = action["actionType"], "FINISHED"
        if kind == "cancelOrder":
            status = "FINISHED" if self.has_order else "FAILED"
            # Without a position it can stop only on a node.
            self.nodes, self.charge = [] if self.gives_position else self.nodes[:1], None
            self.actions = {name: [its, was if was in ENDED else "FAILED"] for name, (its, was) in self.actions.items()}
            status = "RUNNING" if self.nodes else status
        elif kind in ("startCharging", "stopCharging"):
            self.charging = kind == "startCharging"
        elif kind == "factsheetRequest" and self.factsheet is not None:
            self._say("factsheet", self.factsheet)
        self.actions[action["actionId"]] = [kind, status]

    def _pass_node(self):
        node = self.nodes.pop(0)
        self.last_node = node["nodeId"]
        for action in self.actions.values():
            if action == ["cancelOrder", "RUNNING"]:
                action[1] = "FINISHED"
                return
        for action in node["actions"]:
            told = {each["key"]: each["value"] for each in action["actionParameters"]}
            if action["actionType"] == "startCharging":
                self._do(action)
            else:
                self.charge = [action["actionId"], told["sensor"], told["duration"]]
                self.actions[action["actionId"]][1] = "RUNNING"

    def step(self):
        if self.charge:
            name, sensor, left_s = self.charge
            self.given[sensor] = self.given.get(sensor, 0.0) + min(STEP_S, left_s)
            self.charge[2] -= STEP_S
            if self.charge[2] <= 0:
                self.charge, self.actions[name][1] = None, "FINISHED"
        elif self.nodes and not self.paused:
            goal = tuple(self.nodes[0]["nodePosition"][axis] for axis in "xy")
            share = STEP_S / max(math.dist(self.place, goal), STEP_S)
            self.place = tuple(a + share * (b - a) for a, b in zip(self.place, goal, strict=True))
            self.percent -= 0.1 * STEP_S
            if share == 1:
                self._pass_node()
        elif self.charging:
            self.percent = min(self.percent + 0.1 * STEP_S, 100)
        state = {
            "orderId": self.order_id,
            "lastNodeId": self.last_node,
            "nodeStates": [{"nodeId": node["nodeId"]} for node in self.nodes],
            "actionStates": [{"actionId": name, "actionStatus": status} for name, (_, status) in self.actions.items()],
            "driving": bool(self.nodes) and not self.paused,
            "paused": self.paused,
            "operatingMode": "AUTOMATIC",
            "safetyState": {"eStop": "NONE", "fieldViolation": False},
            "errors": self.errors,
        } | self.shows
        self._quiet_s += STEP_S
        if (state, self.charging) != self._told or self._quiet_s > 30:
            self._told, self._quiet_s = (state, self.charging), 0.0
            position = {"x": self.place[0], "y": self.place[1], "mapId": "map", "positionInitialized": True}
            battery = {"batteryCharge": self.percent, "charging": self.charging}
            self._say(
                "state", {"batteryState": battery, "agvPosition": position if self.gives_position else None} | state
            )


class Rig:
    """`loss` is the share of messages that are lost, each way. `sent` has all of ours, with their times."""

    def __init__(self, agv=None, layout=None, loss=0.0, seed=0, **settings):
        self.agv, self.loss, self._random = agv or Agv(), loss, random.Random(seed)
        self.now_s, self.sent, self.reports, self.results, self.is_stopped = 0.0, [], set(), [], False
        self._settings, self._layout = Settings("acme", "r1", **settings), layout
        self._on_their_way = []
        self.restart()

    def restart(self):
        self.link = Link(self._settings, self._publish, lambda: self.now_s)
        charger = Charger(speed_mps=1.0, battery_j=1e6, move_j_per_m=1000.0)
        self.robot = Robot(self.link, self._layout, charger, Limits(), Arrival(), Readiness(), Point(0, 0))
        self.trips = self.robot.trips

    def _publish(self, topic, payload):
        self.sent.append((self.now_s, topic.rpartition("/")[2], json.loads(payload)))
        if self._random.random() >= self.loss:
            self._on_their_way.append(self.sent[-1][1:])

    def hear(self, topic, body, retained=False):
        payload = body if isinstance(body, bytes) else json.dumps(body).encode()
        self.robot.hear(Message(topic, payload, retained, False, 0.0), self.now_s)

    def step(self):
        self.now_s += STEP_S
        while self._on_their_way:
            self.agv.take(*self._on_their_way.pop(0))
        self.agv.step()
        while self.agv.outbox:
            topic, payload = self.agv.outbox.pop(0)
            if self._random.random() >= self.loss:
                self.hear(topic, payload)
        self.robot.before_trips(self.now_s, self.is_stopped)
        self.results += self.trips.step(self.now_s)
        self.robot.after_trips(self.now_s)
        self.reports.update(report for report in self.trips.log.reports if not report.unreachable)

    def run(self, seconds):
        for _ in range(round(seconds / STEP_S)):
            self.step()
        return self

    def until(self, condition, limit_s=3000):
        end_s = self.now_s + limit_s
        while not condition():
            assert self.now_s < end_s, (self.trips.state, self.trips.shown_problem)
            self.step()
        return self

    def reaches(self, state):
        return self.until(lambda: self.trips.state is state)

    def send(self, charge_s=40.0, after_s=0.0, arrive_s=0.0, trip_id="trip", **places):
        self.reaches(State.IDLE)
        stops = tuple(
            Waypoint(name, Pose(*place, 1.0), self.now_s + arrive_s, charge_s, 10, 10)
            for name, place in (places or {"a": (10, 0), "b": (10, 5)}).items()
        )
        assert self.trips.submit(TripOrder(trip_id, self.now_s + after_s, self.now_s + 200, Point(0, 0), stops)) is None
        return self

    def result(self):
        """Once the robot is home again, and has no order."""
        self.until(lambda: self.results and self.trips.state is State.IDLE and not self.agv.has_order)
        assert math.dist(self.agv.place, (0, 0)) < 0.5
        assert all(seconds <= self.agv.given[sensor] + 2 * STEP_S for sensor, seconds in self.counted.items())
        return self.results[-1]

    @property
    def counted(self):
        sensors = {report.sensor for report in self.reports}
        return {name: sum(r.end_s - r.start_s for r in self.reports if r.sensor == name) for name in sensors}

    @property
    def orders(self):
        return [message for _, topic, message in self.sent if topic == "order"]

    def requests(self, kind):
        return [time_s for time_s, topic, m in self.sent if topic != "order" and m["actions"][0]["actionType"] == kind]
