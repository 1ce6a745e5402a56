"""Publishes a scenario as the planner takes it: a topology, and what that message has no room for."""

from __future__ import annotations

from gcha_interfaces.msg import SensorCells, SensorDetails, Stations, Topology

from gcha_ros.model.scenario import Scenario
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.topology import cells_message, details_message, stations_message, topology_message
from gcha_ros.nodes.common.shell import Shell


class FieldPublisher:
    def __init__(self, node: Shell, frame: str) -> None:
        self._frame = frame
        self._details = node.create_publisher(SensorDetails, names.SENSOR_DETAILS, names.latched())
        self._cells = node.create_publisher(SensorCells, names.SENSOR_CELLS, names.latched())
        self._stations = node.create_publisher(Stations, names.STATIONS, names.latched())
        self._topology = node.create_publisher(Topology, names.TOPOLOGY, names.latched())

    def publish(self, scenario: Scenario, clock_s: float) -> None:
        self._details.publish(details_message(scenario))
        self._cells.publish(cells_message(scenario))
        self._stations.publish(stations_message(scenario, clock_s, self._frame))
        self._topology.publish(topology_message(scenario, clock_s, self._frame))
