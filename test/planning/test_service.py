import re
from dataclasses import replace

import pytest
from fields import CASES, field
from hypothesis import given, settings
from hypothesis import strategies as st

import gcha_ros
from gcha_ros import Charger, NoPlanError, Point, Scenario, Sensor

SLOW = ["--set", "charger.speed_mps=1", "--set", "station.x=0", "--set", "station.y=0"]


def relay_field(**charger):
    scenario = gcha_ros.load(CASES / "relay.csv", settings={"station": "{x: 0, y: 0}"})
    return replace(scenario, charger=Charger(**{"speed_mps": 1} | charger))


@pytest.mark.parametrize("method", ["gcha", "gcha-plus"])
def test_a_sensor_that_is_empty_before_a_robot_can_arrive_is_named(gcha, method):
    status, said = gcha("plan", CASES / "relay.csv", "--method", method, *SLOW)
    assert status == 1 and "bug" not in said
    assert re.search(r"'relay' cannot be served: it lasts 138 s, .* needs 180 s.* above 618.2, .* above 1.304", said)


def test_both_of_its_cures_work():
    scenario = relay_field()
    larger = replace(scenario, sensors=(replace(scenario.sensors[0], capacity_j=619), *scenario.sensors[1:]))
    assert gcha_ros.plan(larger).fleet_size == 3
    assert gcha_ros.verify(gcha_ros.plan(relay_field(speed_mps=1.304)))


def test_docking_counts_towards_the_first_visit():
    with pytest.raises(NoPlanError, match=r"lasts 10,260 s, and a robot needs 11,000 s.*above 11,540$"):
        gcha_ros.plan(field((0, 0, 1.0), stop_overhead_s=11_000))


def test_robots_cannot_take_turns_if_docking_outlasts_a_charge():
    # A battery gives 500 J in 100 s, which lasts 125 s. That leaves 25 s for the next robot to dock.
    assert gcha_ros.plan(field((0, 0, 4.0), battery_j=1_000, stop_overhead_s=25, swap_s=100)).fleet_size == 2
    with pytest.raises(NoPlanError, match="next charger takes to dock"):
        gcha_ros.plan(field((0, 0, 4.0), battery_j=1_000, stop_overhead_s=26, swap_s=100))


@pytest.mark.parametrize(("energy_j", "warned"), [(560, False), (559, True)])
def test_the_plan_says_whose_starting_energy_does_not_last_until_the_first_visit(gcha, energy_j, warned):
    gcha_ros.save(Scenario((Sensor("low", 100, 0, 1.0, energy_j=energy_j),), Point(0, 0)), "field.yaml")
    status, said = gcha("plan", "field.yaml")
    assert status == 0 and ("starting energy of 'low' would not last" in said) == warned


@st.composite
def extreme_fields(draw):
    chance = draw(st.randoms(use_true_random=True))

    def scale(low, high, zero=0.0):
        return 0.0 if chance.random() < zero else 10 ** chance.uniform(low, high)

    battery_j = scale(0, 12)
    charger = Charger(
        scale(-2, 4), battery_j, battery_j * chance.choice([0, 0.5, 0.999]), scale(-4, 3, 0.3), scale(-4, 5),
        scale(-2, 0), scale(-3, 4, 0.4), scale(-3, 5, 0.4),
    )  # fmt: skip
    side_m, sensors = scale(-3, 5, 0.1), []
    for k in range(chance.randint(1, 7)):
        share = chance.choice([scale(-12, 0), chance.uniform(0.25, 1), 1 - scale(-9, 0)])
        watts = share * charger.delivered_w
        capacity_j = min(max(watts * scale(-3, 10), 1e-12), 1e15)
        place = (chance.uniform(-side_m, side_m), chance.uniform(-side_m, side_m))
        sensors.append(Sensor(f"s{k}", *place, watts, capacity_j, capacity_j * chance.choice([0, 0.05, 0.999])))
    return Scenario(tuple(sensors), Point(0, 0), charger)


@settings(max_examples=250)
@given(extreme_fields(), st.sampled_from(["gcha", "gcha-plus"]))
def test_every_valid_scenario_gives_a_plan_or_a_named_cause(scenario, method):
    try:
        plan = gcha_ros.plan(scenario, method=method, tsp="fast")
    except NoPlanError as error:
        assert error.unservable and all(each.reason and each.cure for each in error.unservable), error
        named = {each.sensor for each in error.unservable}
        rest = replace(scenario, sensors=tuple(s for s in scenario.sensors if s.id not in named))
        plan = gcha_ros.plan(rest, method=method, tsp="fast")
    assert gcha_ros.verify(plan) and plan.lower_bound <= plan.fleet_size
