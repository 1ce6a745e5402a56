"""Batteries of a user's own, and the closed loop on ones that behave as real ones do."""

import math
from functools import cache

import numpy as np
import pytest
from effects import RoughBatteries
from fields import field

import gcha_ros
from gcha_ros import InputError
from gcha_ros.planning.options import PlanOptions
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial
from gcha_ros.sizing.trouble import Trouble, WornBatteries

TWO = field((100, 0, 0.5), (0, 100, 0.4))


class Own:
    """Ideal tanks that note what they are told."""

    def __init__(self, taken_w=5.0):
        self.held_j, self.taken_w, self.told, self.asked_s = [10_800.0, 10_800.0], taken_w, [(0.0, set())], []

    def advance(self, until_s, coils):
        for i, sensor in enumerate(TWO.sensors):
            net_w = (self.taken_w if sensor.id in coils else 0) - sensor.planned_w
            self.held_j[i] = min(max(self.held_j[i] + net_w * (until_s - self.told[-1][0]), 0), 10_800)
        self.told.append((until_s, set(coils)))

    def readings(self):
        self.asked_s.append(self.told[-1][0])
        return [self.held_j[0] / 10_800, math.nan]

    def energy_j(self):
        return self.held_j


def test_own_batteries_are_told_of_every_coil_and_give_the_summary_of_the_built_in_ones():
    own = Own()
    summary, built_in = (gcha_ros.simulate(TWO, 1, report_period=600, batteries=each) for each in (own, None))
    assert own.asked_s == list(range(0, 86_400, 600)) and own.told[-1][0] == 86_400
    assert {frozenset(coils) for _, coils in own.told} == {frozenset(), frozenset({"s1"}), frozenset({"s2"})}
    assert (summary.charges, summary.ok) == (built_in.charges, True)
    assert summary.min_sensor_energy_j == pytest.approx(built_in.min_sensor_energy_j, abs=1)


def test_own_batteries_that_run_empty_are_counted():
    assert gcha_ros.simulate(TWO, 1, batteries=Own(taken_w=0)).depleted_ids == ("s1", "s2")


@pytest.mark.parametrize(
    ("change", "faults", "words"),
    [
        ({"readings": None}, {}, "no method readings"),
        ({"readings": lambda: [1]}, {}, "each of the 2 sensors, and returned 1"),
        ({"readings": lambda: ["full", 1]}, {}, "must return numbers"),
        ({"energy_j": lambda: [math.nan, 1]}, {}, "finite"),
        ({}, {"gauge_noise": 0.1}, "gauge_noise cannot be used with batteries of your own"),
    ],
)
def test_bad_batteries_are_named(change, faults, words):
    own = Own()
    vars(own).update(change)
    with pytest.raises(InputError, match=words):
        gcha_ros.simulate(TWO, 1, batteries=own, **faults)


@cache
def outdoor_plan():
    random = np.random.default_rng(0)
    rows = zip(*random.uniform(-200, 200, (2, 30)).tolist(), np.geomspace(0.02, 0.15, 30).tolist(), strict=True)
    return gcha_ros.plan(field(*rows), effort=0.1)


@pytest.mark.parametrize(
    "effects", ["frost", "half_scale", "narrow", "solar", "blackout", "cold_snap", "taper misaligned aged day_night"]
)
def test_no_sensor_is_lost_and_no_part_is_blamed_on_batteries_as_they_really_are(effects):
    batteries = RoughBatteries(outdoor_plan().scenario, effects.split(), 0)
    summary = gcha_ros.simulate(outdoor_plan(), 6, spares=1, report_period=600, batteries=batteries)
    assert summary.ok and not summary.not_charging and not summary.suspect_gauges


def test_robots_that_recharge_do_not_wear_themselves_out_on_sensors_that_last_only_hours():
    example = gcha_ros.load("example", settings={"charger.preset": "jackal"})
    worn = WornBatteries(example, Trouble(), np.random.default_rng(1))
    trial = Trial(2.6, PlanOptions("gcha", "fast"), chargers=9, spares=3, report_period_s=300)
    summary = Simulation(example, trial.first_plan(example), trial, batteries=worn).run()
    lost = [sensor for sensor in example.sensors if sensor.id in summary.depleted_ids]
    assert all(sensor.usable_j / sensor.planned_w < 8 * 3600 for sensor in lost)
