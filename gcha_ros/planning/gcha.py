"""GCHA, as Hu and Wang (2015) give it."""

from __future__ import annotations

from collections.abc import Sequence

from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.assignment import assign_tours
from gcha_ros.planning.timetable import Cycle, back_to_back
from gcha_ros.planning.tours import split_into_tours


def gcha(scenario: Scenario, order: Sequence[int], anchor: float = 1.0) -> list[Cycle]:
    tours = split_into_tours(scenario, order, anchor)
    return [back_to_back(scenario, assignment) for assignment in assign_tours(tours, scenario.charger)]
