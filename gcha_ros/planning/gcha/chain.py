"""GCHA, as Hu and Wang (2015) give it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.cycles import Cycle
from gcha_ros.planning.gcha.assignment import Assignment, assign_tours
from gcha_ros.planning.gcha.timetable import back_to_back
from gcha_ros.planning.gcha.tours import Tour, split_into_tours


class Solution(NamedTuple):
    """What Algorithms 2, 3 and 4 each give."""

    tours: list[Tour]
    assignments: list[Assignment]
    cycles: list[Cycle]


def gcha(scenario: Scenario, order: Sequence[int], anchor: float = 1.0) -> Solution:
    tours = split_into_tours(scenario, order, anchor)
    assignments = assign_tours(tours, scenario.charger)
    return Solution(tours, assignments, [back_to_back(scenario, assignment) for assignment in assignments])
