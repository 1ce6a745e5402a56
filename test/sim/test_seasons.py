"""The closed loop on real cells, and through weather. benchmarks/year.py runs whole years."""

from dataclasses import replace

import pytest
from fields import busy_field
from weathers import made_up, outdoors, with_keys
from year import OutdoorBatteries

import gcha_ros
from gcha_ros import InputError
from gcha_ros.sim.batteries import SimulatedBatteries
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial

WATTS = [0.008 + 0.001 * k for k in range(9)]


def test_the_simulated_cells_agree_with_physics_that_was_written_apart():
    scenario = outdoors(made_up(3, [(1, 1.5)]), 0.1, 0.1, 0.1, cell="li-ion", charge_to=0.95, panel_w=0.2)
    ours, theirs = SimulatedBatteries(scenario, Faults()), OutdoorBatteries(scenario, scenario.weather)
    for k in range(1, 70):
        for batteries in (ours, theirs):
            batteries.advance(k * 4_000, frozenset({f"s{k % 5}"} & {"s1", "s2"} if k % 3 else ()))
        assert ours.energy_j() == pytest.approx(theirs.energy_j(), abs=100)


@pytest.mark.parametrize("spares", [0, 1])
def test_declared_cells_surprise_nobody(spares):
    scenario = with_keys(busy_field(), max_charge_w=3, taper_from=0.7, charge_to=0.9)
    plan, batteries = gcha_ros.plan(scenario, effort=0.1), OutdoorBatteries(scenario, None)
    summary = gcha_ros.simulate(plan, 6, spares=spares, batteries=batteries)
    assert summary.ok and (summary.replans, summary.not_charging, summary.suspect_gauges) == (0, (), ())
    assert batteries.lowest_j.min() > 400 and summary.travel_m < 1.5 * 6 * plan.travel_m_per_day


@pytest.mark.parametrize("spares", [0, 1])
def test_no_charge_passes_charge_to_even_if_nothing_in_the_sensor_stops_it(spares):
    scenario, ends = with_keys(busy_field(), charge_to=0.8), []
    batteries = OutdoorBatteries(busy_field(), None)

    def charged(charger, sensor, start_s, end_s):
        ends.append(batteries.energy_j()[scenario.index[sensor]] / 10_800)

    plan = gcha_ros.plan(scenario, effort=0.1)
    assert Simulation(scenario, plan, Trial(3, spares=spares), charged, batteries=batteries).run().ok
    assert 0.79 < max(ends) < 0.81 and batteries.lowest_j.min() > 500


@pytest.mark.parametrize("late_days", [0, 4])
def test_a_frost_of_five_days_costs_no_sensor_and_no_part_is_blamed_even_if_it_comes_late(late_days):
    scenario = outdoors(made_up(40, [(6, 11)]), *WATTS, min_charge_c=0)
    batteries = OutdoorBatteries(scenario, made_up(40, [(6 + late_days, 11 + late_days)]))
    summary = gcha_ros.simulate(scenario, 14 + late_days, report_period=1_200, batteries=batteries)
    assert summary.ok and (summary.not_charging, summary.suspect_gauges, summary.replans) == ((), (), 0)


def test_what_the_sun_keeps_full_is_left_alone_and_is_served_if_the_sun_stays_away():
    scenario = outdoors(made_up(30), *WATTS, panel_w=1)
    assert gcha_ros.simulate(scenario, 15, spares=1, report_period=3_600).charges == 0
    dark = OutdoorBatteries(scenario, made_up(30, dark=[(0, 30)]))
    assert gcha_ros.simulate(scenario, 15, spares=1, report_period=3_600, batteries=dark).ok


def test_a_run_begins_on_the_day_that_is_asked_for(gcha):
    scenario = outdoors(made_up(60, dark=[(31, 60)]), 0.1, panel_w=2)
    assert [gcha_ros.simulate(scenario, 2, start=day).charges > 0 for day in (None, "02-01")] == [False, True]
    gcha_ros.save(scenario, "field.json")
    assert "charges            0" not in gcha("simulate", "field.json", "--days", 2, "--start", "2-1")[1]
    for start, words in [("02-30", "a month and a day"), ("07-01", "does not reach")]:
        with pytest.raises(InputError, match=words):
            gcha_ros.simulate(scenario, 1, start=start)
    with pytest.raises(InputError, match="there is none"):
        gcha_ros.simulate(replace(scenario, weather=None), 1, start="02-01")
