"""Driving with Nav2: undocking, NavigateToPose and docking, one after another."""

from __future__ import annotations

import math
from typing import Any

from nav2_msgs.action import NavigateToPose

from gcha_ros.charger.hardware import Progress
from gcha_ros.ground.points import Point, Pose
from gcha_ros.nodes.charger.actions import Action, Canceller
from gcha_ros.nodes.charger.docking import Berth, Nav2Docking, Step, read_berths
from gcha_ros.nodes.charger.errors import GOAL_OUTSIDE_MAP
from gcha_ros.nodes.charger.map_watch import MapWatch
from gcha_ros.nodes.charger.nav2_health import Lifecycles, Tolerances
from gcha_ros.nodes.charger.pose import Locator
from gcha_ros.nodes.common.convert.basics import pose_message
from gcha_ros.protocol.timeline import steady_s

# What moves the robot for the navigator, and goes on when that has died.
_MOVERS = ("follow_path", "spin", "backup", "drive_on_heading")
# In s: between goals that probe a navigator which rejects.
_PROBE_EVERY_S = 2.0


class Nav2Drive:
    def __init__(self, node: Any) -> None:
        given, self._node = node.given, node
        action = given.text("navigate_action", "navigate_to_pose", "Nav2's NavigateToPose action.")
        self._tree = given.text("behavior_tree", "", "For Nav2's goals. Empty is its default.")
        timeout_s = given.number("navigator_timeout_s", 5, "For Nav2 to appear, or to answer a request, in s.", 0.01)
        prefix, arrival = "".join(action.rpartition("/")[:2]), node.arrival
        arrival.stands_clear = True
        self._locator, self._map = Locator(node, timeout_s), MapWatch(node, arrival, prefix)
        self._navigate = Action(node, NavigateToPose, action, timeout_s, self._locator.hear_feedback)
        self._movers = [Canceller(node, prefix + name, timeout_s) for name in _MOVERS]
        self._tolerances = Tolerances(node, prefix, timeout_s, arrival)
        self._at_sensors, self._at_station = read_berths(node, prefix, timeout_s)
        self._berths = berths = [berth for berth in (self._at_sensors, self._at_station) if berth]
        docks_by_nav2 = any(isinstance(berth.docker, Nav2Docking) for berth in berths)
        self._lifecycles = Lifecycles(node, prefix, timeout_s, docks_by_nav2)
        self._actions = list(dict.fromkeys([self._navigate, *(each for b in berths for each in b.docker.actions)]))
        self._steps: list[Step] = []
        self._docked: Berth | None = self._at_station
        self._docks_at: Berth | None = None
        self._target = Pose(0, 0)
        self._progress, self._why, self._probing = Progress.DONE, "", False
        self._refused_s = self._probed_s = -math.inf
        self._ended_s, self._found_by_s = math.inf, steady_s() + timeout_s
        self._has_driven = self._said_no_pose = False
        node.every(0.05, self._tend)

    @property
    def stopping(self) -> bool:
        return any(action.stopping for action in self._actions) or any(mover.is_open for mover in self._movers)

    @property
    def starting(self) -> bool:
        """Discovery takes a moment, in which nothing can be said of Nav2."""
        found = all(action.is_there for action in self._actions) and self._lifecycles.has_answered
        return not found and steady_s() < self._found_by_s

    def _tend(self) -> None:
        for action in self._actions:
            action.tend()
        self._lifecycles.tend()
        self._locator.read()
        self._map.read()
        for mover in self._movers:
            if mover.asked_s == -math.inf and not self._has_driven and steady_s() < self._found_by_s:
                mover.cancel()  # a crash may have left it running
        if self._refused_s > -math.inf:
            self._probe()
        elif self._navigate.is_there and not self._lifecycles.problem() and self._lifecycles.has_answered:
            self._tolerances.tend()

    def _probe(self) -> None:
        """A navigator that rejects goals is back once it says so, or takes one, which is to where the robot stands."""
        if self._lifecycles.is_managed and not self._probing:
            if self._lifecycles.active_s > self._refused_s + _PROBE_EVERY_S:
                self._refused_s = -math.inf
        elif self._probing:
            progress = self._navigate.poll()
            if self._navigate.accepted or progress is not Progress.RUNNING:
                self._refused_s = -math.inf if self._navigate.accepted else self._refused_s
                self._probing, self._probed_s = False, steady_s()
                self._navigate.stop()
        elif steady_s() - max(self._probed_s, self._refused_s) > _PROBE_EVERY_S:
            here = self._locator.position
            self._navigate.start(self._goal(Pose(*here, self._target.yaw) if here else self._target))
            self._probing = True

    def problem(self, now_s: float) -> str:
        missing = next((action for action in self._actions if not action.is_there), None)
        why = "no server was found" if missing else self._lifecycles.problem()
        if not why and self._refused_s > -math.inf:
            why = "it rejects goals, so it is inactive"
        if not why or self.starting:
            return ""
        cure = "start or resume Nav2"
        # Nav2's costmaps wait for the robot's pose, and the servers that start after them stay inactive meanwhile.
        has_never_started = self._lifecycles.is_managed and self._lifecycles.active_s == -math.inf
        if has_never_started and self._locator.position is None:
            cure = "no pose of the robot has come, and Nav2 cannot start without one: give it an initial pose"
        name = (missing or self._navigate).name
        return f"it waits for the action {name} in the namespace {self._node.get_namespace()}: {why}; {cure}"

    def _goal(self, target: Pose) -> Any:
        goal = NavigateToPose.Goal(behavior_tree=self._tree)
        # The stamp stays zero, which means the latest transform.
        goal.pose.header.frame_id, goal.pose.pose = self._node.frame, pose_message(target)
        return goal

    def go(self, target: Pose, now_s: float) -> None:
        self._begin(target, self._at_sensors)

    def go_home(self, target: Pose, now_s: float) -> None:
        self._docked = self._docked if self._has_driven else None
        self._begin(target, self._at_station)

    def pass_by(self, target: Pose, now_s: float) -> None:
        """Nav2 takes a new goal in place of the one that it is driving to, and does not stop."""
        self._begin(target, None)

    def _begin(self, target: Pose, berth: Berth | None) -> None:
        steps = [each.docker.undocking(each.dock_type, each is self._docked) for each in self._berths]
        staging = berth.docker.staging(target) if berth else target
        steps.append(Step(self._navigate, self._goal(staging)) if staging else None)
        steps.append(berth.docker.docking(target, berth.dock_type) if berth else None)
        self._steps = [step for step in steps if step]
        self._target, self._docks_at, self._has_driven = target, berth, True
        self._progress, self._why, self._ended_s = Progress.RUNNING, "", math.inf
        self._navigate.error_code = 0
        self._steps[0].action.start(self._steps[0].goal)

    def progress(self, now_s: float) -> Progress:
        if self._progress is Progress.RUNNING:
            self._progress = self._poll() if self._steps else self._settled()
        return self._progress

    def _poll(self) -> Progress:
        action, _, optional = self._steps[0]
        if any(mover.is_open for mover in self._movers):
            return Progress.RUNNING
        progress = action.poll()
        if progress is Progress.RUNNING:
            return Progress.FAILED if self._lifecycles.problem() else progress
        if progress is not Progress.DONE and not optional:
            self._why = action.why
            # Only the navigator can be probed. What a dock refuses is one failed attempt, like any other.
            if progress is Progress.REFUSED and action is self._navigate:
                self._refused_s = steady_s()
            return progress
        self._steps.pop(0)
        self._docked = None if self._steps else self._docks_at
        if self._steps:
            self._steps[0].action.start(self._steps[0].goal)
        else:
            self._ended_s = steady_s()
            self._locator.ask_again()
        return Progress.RUNNING

    def _settled(self) -> Progress:
        """SUCCEEDED says nothing of where the robot is."""
        locator = self._locator
        if not locator.has_settled:
            return Progress.RUNNING
        if locator.position is None and not self._said_no_pose:
            self._said_no_pose = True
            self._node.complain(
                f"no pose comes from TF ({locator.base}), {locator.topic} or Nav2's feedback in the frame "
                f"{self._node.frame!r}, so the coil goes on wherever Nav2 stops; check pose_topic and base_frame"
            )
        return Progress.DONE

    def why_failed(self) -> str:
        return self._why

    def is_too_far(self) -> bool:
        return self._navigate.error_code == GOAL_OUTSIDE_MAP

    def stop(self, now_s: float) -> None:
        if not self._probing and any([action.stop() for action in self._actions]):  # noqa: C419 - each is stopped
            for mover in self._movers:
                mover.cancel()
        self._steps, self._progress = [], Progress.FAILED

    def position(self, now_s: float) -> Point | None:
        return self._locator.position
