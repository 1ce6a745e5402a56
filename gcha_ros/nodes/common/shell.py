"""What every node shares: one thread, timers that no clock step can stall, and a clean end."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import rclpy
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidParameterTypeException, InvalidTopicNameException, NameValidationException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from gcha_ros.errors import InputError
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.parameters import NodeParameters
from gcha_ros.protocol.timeline import Timeline, steady_s

_SAME_MESSAGE_EVERY_S = 30.0


class Shell(Node):
    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.guests: list[Shell] = []
        """More nodes for this one's process, which lasts until all have ended."""
        self.given = NodeParameters(self)
        self.timeline = Timeline()
        self.exit_status: int | None = None
        self._steady_clock = Clock(clock_type=ClockType.STEADY_TIME)
        self._said_s: dict[str, float] = {}

    @property
    def simulated(self) -> bool:
        return bool(self.get_clock().ros_time_is_active)

    def beside_a_simulation(self, prefix: str = "") -> bool:
        """Whether this node is real, and a simulated world runs in its fleet's namespace."""
        return not self.simulated and self.count_publishers(prefix + names.SIM_TICK) > 0

    def every(self, period_s: float, callback: Callable[[], None]) -> Any:
        return self.create_timer(period_s, callback, clock=self._steady_clock)

    def read_clock(self, clock_s: float | None = None) -> float:
        """Move the timeline on to the ROS clock, or to the time of a simulation's tick."""
        clock_s = self.get_clock().now().nanoseconds / 1e9 if clock_s is None else clock_s
        if step_s := self.timeline.advance(clock_s, steady_s(), self.simulated):
            self.complain(f"the clock stepped by {step_s:+,.1f} s; running times and durations are kept", "clock")
        return self.timeline.now_s

    def say(self, text: str) -> None:
        self.get_logger().info(text)

    def complain(self, text: str, kind: str = "") -> None:
        """Warn, but not again and again of the same kind of thing."""
        now_s = steady_s()
        self._said_s = {key: s for key, s in self._said_s.items() if now_s - s < _SAME_MESSAGE_EVERY_S}
        if (kind or text) not in self._said_s:
            self._said_s[kind or text] = now_s
            self.get_logger().warning(text)

    def wind_down(self, wait: Callable[[Callable[[], bool], float], None]) -> None:
        """The last work. `wait(done, limit_s)` keeps the node answering meanwhile."""


def spin(node_class: Callable[[], Shell], stopped: Callable[[], bool], ending: Callable[[], None]) -> int:
    """`ending` is called as each last step begins: the end of a node, and that of ROS."""
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        raise InputError(f"ROS could not start: {str(error).split(', at ')[0]}") from None
    try:
        node = node_class()
    except (NameValidationException, InvalidTopicNameException, InvalidParameterTypeException) as error:
        raise InputError(str(error)) from None
    executor = SingleThreadedExecutor()
    running = [node, *node.guests]
    for each in running:
        executor.add_node(each)

    def wait(done: Callable[[], bool], limit_s: float) -> None:
        end_s = steady_s() + limit_s
        while not done() and steady_s() < end_s:
            executor.spin_once(timeout_sec=0.05)

    def end(each: Shell) -> None:
        running.remove(each)
        each.wind_down(wait)
        executor.remove_node(each)
        each.destroy_node()

    try:
        node.given.warn_of_unknown()
        # Every node has a timer, so this returns often, and a timeout would cost a new timer for each wait.
        while running and not stopped():
            executor.spin_once()
            for each in [each for each in running if each.exit_status is not None]:
                end(each)
    finally:
        for each in list(running):
            ending()
            end(each)
        ending()
        executor.shutdown(timeout_sec=0)
        rclpy.try_shutdown()
    return node.exit_status or 0
