from dataclasses import replace

import pytest
from fields import field

from gcha_ros import Point, Pose
from gcha_ros.protocol.messages import Outcome, State, TripOrder, Waypoint
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.robot import SimulatedRobot

STOPS = (Waypoint("s1", Pose(100, 0), 30, 100, 100, 100), Waypoint("s2", Pose(200, 0), 160, 50, 100, 200))
ORDER = TripOrder("trip", 10, 250, Point(0, 0), STOPS)


class Bench:
    def __init__(self, order=ORDER, **charger):
        self.robot = SimulatedRobot("robot", field((100, 0, 1), (200, 0, 1), **charger), Faults())
        self.trips, self.now_s, self.results = self.robot.executor, 0.0, []
        self.trips.submit(order)

    def run(self, until_s):
        while True:
            self.results += self.trips.step(self.now_s)
            if self.now_s == until_s:
                return self.robot.body(until_s)
            self.now_s = min(max(self.robot.wake_s, self.now_s), until_s)

    @property
    def charges(self):
        return [(report.sensor, report.start_s, report.end_s) for report in self.trips.log.reports]


def test_an_early_robot_waits_and_a_trip_runs_once():
    bench = Bench()
    bench.trips.submit(ORDER)
    bench.run(300)
    bench.trips.submit(ORDER)
    assert bench.run(900).position == (0, 0)
    assert bench.charges == [("s1", 30, 130), ("s2", 160, 210)]
    assert [result.outcome for result in bench.results] == [Outcome.COMPLETED]


def test_a_late_robot_charges_in_full_and_reports_the_delay():
    bench = Bench(speed_mps=2)
    bench.run(900)
    assert bench.charges == [("s1", 60, 160), ("s2", 210, 260)]
    assert bench.results[0].delay_s == 50


def test_a_cancel_switches_the_coil_off_and_brings_it_home():
    bench = Bench()
    assert bench.run(50).coil == "s1"
    bench.trips.cancel("trip")
    assert bench.run(50).coil is None
    assert bench.run(100).position == (0, 0)
    assert bench.results[0][1:3] == (Outcome.CANCELLED, ("s1", "s2"))


@pytest.mark.parametrize("halt_s", [20, 50, 230])
def test_the_emergency_stop_halts_it_and_no_charge_is_lost(halt_s):
    bench = Bench()
    bench.run(halt_s)
    bench.trips.halted = True
    stood = bench.run(halt_s)
    assert stood.coil is None and bench.run(1000) == stood and bench.trips.state is State.HALTED
    bench.trips.halted = False
    assert bench.run(2000).position == (0, 0)
    assert sum(end_s - start_s for _, start_s, end_s in bench.charges) == pytest.approx(150)


@pytest.mark.parametrize("battery_j", [900, 1500, 2500, 3200])
def test_it_turns_for_home_while_it_can_still_get_there(battery_j):
    bench = Bench(battery_j=battery_j)
    body = bench.run(900)
    assert body.position == (0, 0) and not body.stranded
    assert bench.results[0].outcome is Outcome.ABORTED and "turned for home" in bench.results[0].message


def test_an_exception_in_a_driver_switches_the_coil_off_and_waits_for_a_reset():
    bench = Bench()
    bench.run(50)
    bench.robot.position = lambda now_s: 1 / 0
    assert bench.run(51).coil is None
    assert "ZeroDivisionError" in bench.trips.status(51).problem
    assert bench.trips.submit(replace(ORDER, id="next"))
    del bench.robot.position
    bench.trips.reset()
    assert bench.run(200).position == (0, 0) and bench.trips.state is State.IDLE


def test_a_robot_that_recharges_leaves_once_it_holds_what_the_next_trip_needs():
    # The trip takes 400 m at 5 J/m, 150 s at 10 W and 240 s at 2 W.
    bench = Bench(idle_w=2, recharge_w=1, battery_j=6_000, reserve_j=100)
    bench.run(250)
    assert bench.robot.energy_j(250) == pytest.approx(6_000 - 3_980) and bench.trips.status(
        250
    ).free_s == pytest.approx(4_230)
    later = tuple(stop._replace(arrive_s=stop.arrive_s + 250) for stop in STOPS)
    bench.trips.submit(TripOrder("next", 260, 500, Point(0, 0), later))
    leaves_s = 250 + (100 + 1.1 * 3_980) - 2_020
    assert bench.trips.status(250).trips[0].visits[0].start_s == pytest.approx(leaves_s + 20, abs=0.01)
    assert not bench.run(9_000).stranded and bench.charges[2][1] == pytest.approx(leaves_s + 20)
