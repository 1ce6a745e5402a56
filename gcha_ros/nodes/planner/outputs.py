"""What the planner publishes: its plan, markers, and the diagnostics that are its heartbeat."""

from __future__ import annotations

import math
from array import array

from diagnostic_msgs.msg import DiagnosticArray
from gcha_interfaces.msg import Berths, Plan, SensorPlaces, SensorPowers
from sensor_msgs.msg import NavSatFix
from visualization_msgs.msg import MarkerArray

from gcha_ros.dispatch import health
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.ground.points import Pose
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import header, pose_message
from gcha_ros.nodes.common.convert.trips import plan_message
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.nodes.planner.display import Markers, diagnostics_message
from gcha_ros.nodes.planner.feed import ConsoleFeed
from gcha_ros.nodes.planner.inputs import FieldInputs
from gcha_ros.nodes.planner.links import Links
from gcha_ros.protocol.timeline import steady_s

# However large the field, drawing it takes no more than this share of the node's time.
_DRAWING_SHARE = 0.1


class PlannerOutputs:
    def __init__(self, node: Shell, frame: str, inputs: FieldInputs, links: Links) -> None:
        self._inputs, self._links = inputs, links
        self._node, self._frame, self._markers = node, frame, Markers(frame)
        self._diagnostics_period_s = node.given.number(
            "diagnostics_period_s", 0.2, "Of the heartbeat, in real s.", 0.01
        )
        self._markers_period_s = node.given.number(
            "markers_period_s", 0.2, "The least between markers, in real s.", 0.01
        )
        self._plans = node.create_publisher(Plan, names.PLAN, names.latched())
        self._drawings = node.create_publisher(MarkerArray, names.MARKERS, names.latched())
        self._diagnostics = node.create_publisher(DiagnosticArray, names.DIAGNOSTICS, names.reliable())
        self._berths = node.create_publisher(Berths, names.BERTHS, names.latched())
        self._places = node.create_publisher(SensorPlaces, names.SENSOR_PLACES, names.latched())
        self._powers = node.create_publisher(SensorPowers, names.SENSOR_POWERS, names.latched())
        self._origins = node.create_publisher(NavSatFix, names.ORIGIN, names.latched())
        self._feed = ConsoleFeed(node)
        self._placed: object = None
        self._published: object = None
        self._published_berths: object = None
        self._diagnostics_s = self._markers_s = -math.inf

    def _publish_berths(self, dispatcher: Dispatcher) -> None:
        stations = {station.id: station for station in dispatcher.field.scenario.every_station}
        berths = [(c.name, stations[c.station], c.dock) for c in dispatcher.fleet if c.station in stations]
        if berths != self._published_berths:
            self._published_berths, message = berths, Berths(header=header(self._node.timeline.clock_s, self._frame))
            message.chargers, message.stations = [each[0] for each in berths], [each[1].id for each in berths]
            message.has_dock = [dock is not None for *_, dock in berths]
            message.docks = [pose_message(dock or Pose(*station.place)) for _, station, dock in berths]
            taken = {dock for *_, dock in berths}
            spares = [(name, dock) for name, station in stations.items() for dock in station.docks if dock not in taken]
            message.spare_stations = [name for name, _ in spares]
            message.spare_docks = [pose_message(dock) for _, dock in spares]
            self._berths.publish(message)

    def _publish_places(self, dispatcher: Dispatcher) -> None:
        scenario = dispatcher.field.scenario
        sensors, rated_w = scenario.sensors, scenario.charger.delivered_w
        if dispatcher.has_topology and sensors is not self._placed:
            self._placed, message = sensors, SensorPlaces(header=header(self._node.timeline.clock_s, self._frame))
            message.ids = [sensor.id for sensor in sensors]
            message.x, message.y = (array("d", [getattr(sensor, axis) for sensor in sensors]) for axis in "xy")
            self._places.publish(message)
            takes_w = array("d", [rated_w * sensor.share_of(rated_w) for sensor in sensors])
            self._powers.publish(SensorPowers(ids=message.ids, takes_w=takes_w))
            if scenario.origin:
                latitude, longitude = float(scenario.origin.latitude), float(scenario.origin.longitude)
                self._origins.publish(NavSatFix(header=message.header, latitude=latitude, longitude=longitude))

    def publish_plan(self, dispatcher: Dispatcher) -> None:
        self._publish_places(dispatcher)
        self._publish_berths(dispatcher)
        timetable, timeline = dispatcher.timetable, self._node.timeline
        replanning, starts_s = dispatcher.replanning, timetable and timetable.epoch_s
        current = (timetable, starts_s, replanning.unservable, timeline.offset_s, replanning.answers)
        if timetable and current != self._published:
            self._published = current
            unservable = [obstacle.sensor for obstacle in replanning.unservable]
            epoch_s = timetable.calendar.own_s(timetable.epoch_s) - timeline.offset_s
            self._plans.publish(plan_message(timetable.plan, unservable, epoch_s, timeline.clock_s, self._frame))

    def publish(self, dispatcher: Dispatcher, now_s: float, problems: list[str], is_settled: bool) -> None:
        node, start_s = self._node, steady_s()
        self.publish_plan(dispatcher)
        if start_s >= self._diagnostics_s:
            self._diagnostics_s = start_s + 0.9 * self._diagnostics_period_s
            checks = [
                health.plan_health(dispatcher, now_s),
                health.sensor_health(dispatcher, now_s),
                health.charger_health(dispatcher, now_s, {name: link.skew_s for name, link in self._links.all.items()}),
                health.input_health(dispatcher, now_s, problems, self._inputs.counts),
            ]
            name = node.get_fully_qualified_name().lstrip("/")
            self._diagnostics.publish(diagnostics_message(checks, name, node.timeline.clock_s))
        self._feed.publish(dispatcher, now_s, problems, is_settled)
        if start_s >= self._markers_s and dispatcher.has_topology and self._drawings.get_subscription_count():
            self._drawings.publish(self._markers.message(dispatcher, now_s))
            self._markers_s = start_s + max(self._markers_period_s, (steady_s() - start_s) / _DRAWING_SHARE)
