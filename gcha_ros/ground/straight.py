"""Open ground, where the way between two points is the straight line."""

from __future__ import annotations

from gcha_ros.ground.points import Point


class StraightLines:
    least_share = 1.0

    def table(self, places: tuple[Point, ...]) -> None:
        return None

    def route(self, start: Point, end: Point) -> list[Point]:
        return [start, end]
