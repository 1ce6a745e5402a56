"""Algorithm 4: run a charger's tours back to back from the start of each element period."""

from __future__ import annotations

from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.cycles import Cycle, periodic_trip, ready_after_s
from gcha_ros.planning.gcha.assignment import Assignment


def back_to_back(scenario: Scenario, assignment: Assignment) -> Cycle:
    trips, depart_s = [], 0.0
    for tour in assignment.tours:
        trips.append(periodic_trip(scenario, tour.sensors, assignment.element_period_s, depart_s))
        depart_s = ready_after_s(scenario, trips[-1])
    return Cycle(assignment.element_period_s, tuple(trips))
