"""Diagnostics, and markers for RViz."""

from __future__ import annotations

import colorsys
from itertools import pairwise
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.health import Check, shown_energy_j
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.nodes.common.convert.basics import header, point_message
from gcha_ros.protocol.messages import State


def diagnostics_message(checks: list[Check], node_name: str, clock_s: float) -> DiagnosticArray:
    statuses = [
        DiagnosticStatus(
            level=bytes([check.level]),
            name=f"{node_name}: {check.name}",
            message=check.message,
            hardware_id=node_name,
            values=[KeyValue(key=key, value=str(value)) for key, value in check.values.items()],
        )
        for check in checks
    ]
    return DiagnosticArray(header=header(clock_s), status=statuses)


def _colour(hue: float, saturation: float = 0.85) -> ColorRGBA:
    red, green, blue = colorsys.hsv_to_rgb(hue % 1, saturation, 0.95)
    return ColorRGBA(r=red, g=green, b=blue, a=1.0)


class Markers:
    """Sensors go from red when empty to green when full. Sizes follow the size of the field."""

    def __init__(self, frame: str) -> None:
        self._frame = frame
        self._shades = [_colour(step / 60) for step in range(21)]
        self._scenario: Scenario | None = None
        self._plan: Plan | None = None
        self._points: list[Any] = []
        self._tours: list[Marker] = []
        self._size_m = 1.0

    def _marker(self, group: str, number: int, kind: int, size: float, colour: ColorRGBA, **more: Any) -> Marker:
        scale = Vector3(x=size * self._size_m, y=size * self._size_m, z=size * self._size_m)
        return Marker(header=header(0, self._frame), ns=group, id=number, type=kind, scale=scale, color=colour, **more)

    def message(self, dispatcher: Dispatcher, now_s: float) -> MarkerArray:
        self._follow(dispatcher.field.scenario, dispatcher.timetable.plan if dispatcher.timetable else None)
        white, estimates = _colour(0, 0.0), dispatcher.estimates
        shades = [
            self._shades[k] for k in np.rint(20 * shown_energy_j(dispatcher, now_s) / estimates.capacity_j).astype(int)
        ]
        stations = [self._marker("station", k, Marker.CYLINDER, 2, white) for k in range(len(dispatcher.fields))]
        for marker, field in zip(stations, dispatcher.fields, strict=True):
            marker.pose.position = point_message(field.station.place)
        sensors = self._marker("sensors", 0, Marker.SPHERE_LIST, 1, white, points=self._points, colors=shades)
        markers = [Marker(header=header(0, self._frame), action=Marker.DELETEALL), *stations, sensors, *self._tours]
        for number, charger in enumerate(dispatcher.fleet):
            if charger.status and charger.status.position:
                state = "lost" if charger.is_lost(now_s) else State(charger.status.state).name.lower()
                body = self._marker("robots", number, Marker.CUBE, 1.5, _colour(0 if charger.absence(now_s) else 0.6))
                label = self._marker(
                    "labels", number, Marker.TEXT_VIEW_FACING, 1.5, white, text=f"{charger.name}:{state}"
                )
                body.pose.position = point_message(charger.status.position)
                label.pose.position = point_message(
                    np.add(charger.status.position, (0, 2 * self._size_m)).tolist(), self._size_m
                )
                markers += [body, label]
        return MarkerArray(markers=markers)

    def _follow(self, scenario: Scenario, plan: Plan | None) -> None:
        if scenario is self._scenario and plan is self._plan:
            return
        self._scenario, self._plan, self._tours = scenario, plan, []
        self._points = [point_message((sensor.x, sensor.y)) for sensor in scenario.sensors]
        self._size_m = max(float(np.ptp(scenario.travel.xy, axis=0).max()) / max(80, len(self._points) ** 0.5 * 4), 0.1)
        for number, schedule in enumerate(plan.chargers if plan else ()):
            tours = ([scenario.index[name] for name in tour if name in scenario.index] for tour in schedule.tours())
            legs = (leg for tour in tours for leg in pairwise(scenario.travel_from(schedule.station).tour_route(tour)))
            points = [point_message(corner) for leg in legs for corner in leg]
            self._tours.append(
                self._marker(
                    "tours", number, Marker.LINE_LIST, 0.15, _colour(0.55 + 0.382 * number, 0.5), points=points
                )
            )
