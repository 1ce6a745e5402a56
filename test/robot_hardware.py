"""The other side of charger_node, over DDS: a navigator with NavigateToPose's interface, a coil and a battery.

Run as a program, it is a navigator that accepts goals and never ends them, for tests that kill it.
"""

import math
import time

import rclpy
from nav2_msgs.action import NavigateToPose
from rclpy.action import ActionServer, CancelResponse, GoalResponse
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from sensor_msgs.msg import BatteryState
from std_srvs.srv import SetBool

from gcha_ros.nodes.common import names


class Navigator:
    """`behaviour(target)` gives "succeed", "slow", "reject", "abort" or "hang". `position` is None while it drives."""

    def __init__(self, node, behaviour=lambda target: "succeed", speed_mps=math.inf):
        self.behaviour, self.goals, self.position, self.speed_mps = behaviour, [], (0.0, 0.0), speed_mps
        self.driving, self._last = [], (0.0, 0.0)
        self._server = ActionServer(
            node,
            NavigateToPose,
            "navigate_to_pose",
            self._execute,
            callback_group=ReentrantCallbackGroup(),
            goal_callback=self._consider,
            cancel_callback=lambda handle: CancelResponse.ACCEPT,
        )
        node.create_timer(0.02, self._move)

    @property
    def targets(self):
        return [_target(goal) for goal in self.goals]

    def _consider(self, goal):
        self.goals.append(goal)
        return GoalResponse.REJECT if self.behaviour(_target(goal)) == "reject" else GoalResponse.ACCEPT

    async def _execute(self, handle):
        target = _target(handle.request)
        behaviour = self.behaviour(target)
        takes_s = {"slow": 1.5, "hang": math.inf}.get(behaviour, 0.05) + math.dist(self._last, target) / self.speed_mps
        self.position, over = None, Future()
        self.driving.append((handle, time.monotonic() + takes_s, over))
        await over
        if handle.is_cancel_requested:
            handle.canceled()
        elif behaviour == "abort":
            handle.abort()
        else:
            self.position = self._last = target
            handle.succeed()
        return NavigateToPose.Result()

    def _move(self):
        for entry in list(self.driving):
            handle, end_s, over = entry
            if handle.is_cancel_requested or time.monotonic() > end_s:
                self.driving.remove(entry)
                over.set_result(True)


def _target(goal):
    return goal.pose.pose.position.x, goal.pose.pose.position.y


class Hardware:
    """`log` holds each switch of the coil: on or off, when, and where the robot stood."""

    def __init__(self, node, where=lambda: None):
        self.log, self.charge, self.works, self._where = [], 1.0, True, where
        node.create_service(SetBool, "coil", self._switch)
        battery = node.create_publisher(BatteryState, "battery_state", names.best_effort())
        node.create_timer(0.1, lambda: battery.publish(BatteryState(percentage=self.charge)))

    def _switch(self, request, response):
        self.log.append((request.data, time.time(), self._where()))
        response.success = self.works or not request.data
        return response

    @property
    def on(self):
        return bool(self.log) and self.log[-1][0]

    @property
    def charges(self):
        """Where and for how long the coil was on."""
        return [
            (where, end[1] - start_s) for (on, start_s, where), end in zip(self.log, self.log[1:], strict=False) if on
        ]

    @property
    def places(self):
        return [where for on, _, where in self.log if on]


if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("navigator", namespace="charger_1")
    Navigator(node, lambda target: print("driving", flush=True) or "hang")
    rclpy.spin(node)
