"""The trip module, the verifier and the compiled search each work a trip out for themselves. They must agree."""

from dataclasses import replace

import pytest
from fields import scenarios
from hypothesis import given

from gcha_ros import Plan, Schedule, verify
from gcha_ros.model import trips
from gcha_ros.model.plan import trip_energy_j
from gcha_ros.planning.cycles import periodic_trip
from gcha_ros.planning.plus.search import Problem, Search
from gcha_ros.planning.plus.state import longest_period


@pytest.mark.needs("numba")
@given(scenarios(least=1, recharging=True))
def test_all_three_give_a_trip_the_same_time_and_energy(scenario):
    sensors = [i for i, sensor in enumerate(scenario.sensors) if sensor.planned_w]
    search = Search(Problem(scenario, sensors), 2, [0], 1.0)
    found = search._trips[search._sensors["trip"][0]]
    tour, i = [], found["first"]
    while i < len(sensors):
        tour.append(sensors[i])
        i = search._sensors["after"][i]
    charger, period_s = scenario.charger, float(found["period"])
    trip, length_m = periodic_trip(scenario, tour, period_s, 0.0), sum(scenario.travel.legs_m(tour))
    charging_s = sum(stop.charge_s for stop in trip.stops)
    energy_j = trips.energy_j(charger, length_m, charging_s, trips.docking_s(charger, len(tour)))
    ready_s = trips.ready_s(charger, trip.return_s, energy_j)

    assert (
        found["work"]
        == pytest.approx(ready_s)
        == trips.overhead_s(charger, length_m, len(tour)) + charging_s * trips.stretch(charger).charging
    )
    assert trip_energy_j(scenario, trip) == pytest.approx(energy_j)
    search._sensors["limit"], search._rules["battery"] = float("inf"), energy_j
    assert longest_period(search._sensors, search._rules[0], found) == pytest.approx(period_s)

    def holds(cycle_s, usable_j):
        idle = tuple(replace(sensor, consumption_w=0.0) for sensor in scenario.sensors)
        exact = replace(scenario, sensors=idle, charger=replace(charger, battery_j=charger.reserve_j + usable_j))
        return verify(Plan(exact, "gcha", 0, (Schedule("a", cycle_s, (trip,)),))).ok

    assert holds(ready_s, energy_j)
    assert not holds(ready_s * (1 - 1e-7), energy_j) and not holds(ready_s, energy_j * (1 - 1e-5))
