"""Why no way leads to a sensor."""

from __future__ import annotations

import math
from dataclasses import replace

from gcha_ros.ground.grid import UNKNOWN, Floor, Grid, looked_up
from gcha_ros.ground.points import Point
from gcha_ros.ground.stands import stands
from gcha_ros.model.scenario import Scenario


def why_cut_off(scenario: Scenario, i: int) -> tuple[str, str]:
    """The reason, and the cure."""
    if scenario.floor and not (scenario.roads and scenario.sensors[i].approach):
        return _on_a_map(scenario, scenario.floor, i)
    if scenario.one_way and min(scenario.travel.out_m[i], scenario.travel.back_m[i]) < math.inf:
        way = "back from it to the station" if scenario.travel.out_m[i] < math.inf else "from the station to it"
        return f"no one-way road leads {way}", "add the edges of the other direction"
    return "no road connects it to the station", "add a road; lines join at shared points"


def _on_a_map(scenario: Scenario, floor: Floor, i: int) -> tuple[str, str]:
    sensor, grid, paths = scenario.sensors[i], floor.map, scenario.free_paths()
    place, robot = Point(sensor.x, sensor.y), f"a robot with a radius of {floor.robot_radius_m:g} m"
    left, right, bottom, top = grid.extent
    spans = f"which spans x {left:g} to {right:g} and y {bottom:g} to {top:g}"
    if not paths.room_of(scenario.station):
        where = f"at x {scenario.station.x:g}, y {scenario.station.y:g}"
        return f"the station, {where}, is not on the free floor of the map, {spans}", "move the station"
    if not (left <= place.x <= right and bottom <= place.y <= top):
        return f"it is outside the map, {spans}", "check its position, and the map's origin"
    if sensor.approach and not paths.room_of(Point(*sensor.approach[:2])):
        return "its approach is not on the free floor", "move the approach, or leave it out"
    if not sensor.approach and not (sides := stands(grid, place, place, floor.robot_radius_m, floor.farthest_stand_m)):
        reason = f"{robot} has no room within {floor.farthest_stand_m:g} m on its side of the walls"
        return reason, "move it, raise coil_reach_m, or give it an approach"
    if floor.keepout and floor.keepout.is_occupied(place):
        return "it is inside a keepout zone", "move it, or change the mask"
    if not floor.allow_unknown and _is_unknown(grid, place if sensor.approach else Point(*sides[0][:2])):
        return "the map is unknown round it", "map that part, or set allow_unknown to true"
    if floor.keepout and replace(scenario, sensors=(), floor=replace(floor, keepout=None)).free_paths().stand(
        place, [scenario.station]
    ):
        return "every way to it crosses a keepout zone", "change the mask"
    cure = "open a way, or lower robot_radius_m"
    if not floor.allow_unknown and (grid.cells == UNKNOWN).any():
        cure += ", or set allow_unknown to true"
    return f"no free path on the map leads to it, for {robot}", cure


def _is_unknown(grid: Grid, place: Point) -> bool:
    return bool(looked_up(grid.cells, grid.in_cells(place)) == UNKNOWN)
