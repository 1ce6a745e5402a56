"""Whether a robot or its sensors are named for charges that fail."""

import pytest
from desk import Desk, timetable
from fields import field

from gcha_ros.dispatch.concerns import Concerns
from gcha_ros.dispatch.estimate.blame import Attempt
from gcha_ros.dispatch.estimate.naming import failing_chargers
from gcha_ros.protocol.messages import HeldTrip, State, Status, StopReport, Visit

FIELD = field(*((100, 20 * k, 0.5) for k in range(9)))
PLAN = timetable(FIELD, 20_000, {19_000: " ".join(FIELD.index)})


def after(history, chargers=2):
    """In `history`, 1+3 is a charge of charger_1 at s3 that worked, and 1-3 one that failed. They are 100 s apart."""
    desk = Desk(PLAN, chargers, charger_timeout_s=1e6)
    desk.dispatcher.pause(True)
    desk.step(0)
    for k, (robot, outcome, sensor) in enumerate(history.split(), 1):
        desk.dispatcher.fleet.blame.note(Attempt(f"charger_{robot}", f"s{sensor}", 100.0 * k, outcome == "+"))
        desk.now_s = 100.0 * k
        desk.dispatcher._look_for_failing_chargers(desk.now_s)
    return desk


LOST = "1-1 1-2 2+1 1-3 2+2 1-4"


@pytest.mark.parametrize(
    ("history", "is_named"),
    [
        (LOST, True),
        ("1-1 1+5 1-2 2+1 1-3 1+6 2+2 1-4 1+7 1-8 1+5 1-9", True),
        ("1-1 1-2 2+1 1-3 2+2", False),
        ("1-1 1-2 2+8 1-3 2+9 1-4", False),
        ("1-1 1-2 2+1 1-1 2+2 1-2", False),
        ("1-1 1-2 1-3 1-4 2+1 2+2 2+3", False),
        ("1-1 2+8 1-2 2+9 1-3 1-4 2+1 2+2", False),
        ("2-1 2-2 2+8 2+9 1-1 1-2 2+1 1-3 2+2 1-4", False),
        ("1-1 2-7 1-2 2-8 1-3 2+1 2+2 2-9 1-4", False),
        (f"{LOST} 1+1 1+2 1+3 1+4 1+5", True),
        (f"{LOST} 1+1 1+2 1+3 1+4 1+5 1+6", False),
    ],
    ids=[
        "lost", "drifting", "only three", "nobody else has tried", "only two sensors", "one frost", "a hot noon",
        "others have failed there too", "two frosts",
        "not yet mended", "mended",
    ],
)  # fmt: skip
def test_a_robot_is_named_if_it_fails_at_several_sensors_that_others_charge_well(history, is_named):
    assert list(failing_chargers(after(history).dispatcher.fleet)) == (["charger_1"] if is_named else [])


def test_one_that_gives_nothing_leaves_service_until_later_or_until_an_operator_says_so():
    desk = after(LOST)
    said = desk.health("charger", {})
    assert "charger_1 fails to charge s1, s2, which other robots charge well" in said.message
    assert said.values["out_of_service"] == "charger_1 (its charges give nothing)"
    assert not desk.dispatcher.fleet["charger_1"].absence(600 + 21_600)
    assert [each.subject for each in Concerns(desk.dispatcher, 600).listed() if each.urgent] == ["charger_1"]
    desk.dispatcher.pause(False)
    said = desk.health("charger", {}).values
    assert (said["failing_chargers"], said["out_of_service"]) == ("", "")


def test_one_that_gives_nothing_is_called_home_and_a_restart_clears_its_name():
    desk = after(LOST)
    desk.dispatcher.paused = False
    desk.overrides["charger_1"] = {"trips": (HeldTrip("trip", (Visit("s5", 900, 950),)),)}
    desk.step(610)
    assert desk.recalled == ["charger_1"]
    desk.overrides["charger_1"] = {"boot_id": "again"}
    desk.step(620)
    assert not failing_chargers(desk.dispatcher.fleet) and not desk.dispatcher.fleet["charger_1"].absence(620)


def test_a_gauge_that_stands_still_under_a_lost_robot_is_not_named():
    dispatcher = after(LOST).dispatcher
    gauge = dispatcher.estimates.gauges.all
    gauge.newest[:], gauge.newest_s[:], gauge.changed_s[:], gauge.repeats[:] = 0.1, 20_000, 0, 100
    assert dispatcher.findings()["suspect_gauges"] == ["s5", "s6", "s7", "s8", "s9"]


@pytest.mark.parametrize(("leaps", "worked"), [(0, False), (3, None)], ids=["a steady gauge", "one that leaps"])
def test_only_a_steady_gauge_holds_a_failure_against_a_robot(leaps, worked):
    dispatcher, attempt = after("").dispatcher, Attempt("charger_1", "s1", 100.0)
    dispatcher.fleet.blame.note(attempt)
    belief = dispatcher.estimates.beliefs.all
    belief.charged_s[0], belief.offered[0], belief.highest[0], belief.peak[0], belief.leaps[0] = 100, 0.5, 1, 1, leaps
    belief.before[0], belief.after[0], belief.before_var[0], belief.after_var[0] = 0.3, 0.3, 0, 0
    dispatcher.estimates.sum_up()
    dispatcher._look_for_failing_chargers(200)
    assert attempt.worked is worked


def test_time_alone_clears_no_name_but_earns_the_robot_a_test():
    dispatcher = after(LOST).dispatcher
    assert dispatcher.fleet.blame.rank("charger_1") == 1
    dispatcher._look_for_failing_chargers(200_000)
    assert list(failing_chargers(dispatcher.fleet)) == ["charger_1"] and dispatcher.fleet.blame.rank("charger_1") == -1


def test_a_robot_in_doubt_goes_last_until_the_others_have_charged_its_sensors_and_then_first():
    for history, first in (
        ("1-1 1-2 1-3 1-4", "charger_2"),
        ("2-1 2-2 2-3 2-4 1+1 1+2", "charger_2"),
        ("", "charger_1"),
    ):
        desk = after(history)
        assert ("in doubt" in desk.health("charger", {}).message) == ("+" in history)
        desk.dispatcher.paused = False
        desk.read(s9=1_000)
        assert desk.run(desk.now_s + 60, readings=lambda now_s: {"s9": 1_000})[0].charger == first


@pytest.mark.parametrize("chargers", [1, 2])
def test_sensors_are_named_beside_a_robot_in_doubt_only_if_it_works_alone(chargers):
    desk = after("1-1 1-2 1-3 1-1", chargers)
    belief = desk.dispatcher.estimates.beliefs.all
    belief.failures[0], belief.failing_s[0] = 4, -1
    assert desk.dispatcher.findings()["not_charging"] == (["s1"] if chargers == 1 else [])
    assert ("and then the coils of those sensors" in desk.health("charger", {}).message) == (chargers == 1)


def reported(*reports, energy_j=3_000):
    desk = Desk(PLAN, 2)
    desk.read(s1=energy_j, s2=3_000, s3=3_000, s4=3_000)
    desk.dispatcher.estimates.work_through(0)
    for k, report in enumerate(reports, 1):
        desk.now_s = report.end_s
        desk.dispatcher.on_status("charger_1", Status(report.end_s, State.DRIVING, reports=reports[:k]), report.end_s)
    return desk


def test_a_measured_charge_counts_with_its_joules_and_later_ones_are_lengthened():
    estimates = reported(StopReport("s1", 0, 1_000, given_j=2_000)).dispatcher.estimates
    assert estimates.energy_j(1_000)[0] == pytest.approx(3_000 + 2_000 - 500, abs=5)
    assert estimates.delivered_w[:2] == pytest.approx([3.5, 5])


@pytest.mark.parametrize(("energy_j", "named"), [(3_000, "s1"), (10_700, "")], ids=["low", "full"])
def test_a_sensor_that_takes_no_power_has_its_coil_named_and_not_its_way(energy_j, named):
    desk = reported(*(StopReport("s1", time_s, time_s + 5, True, 0.0) for time_s in (10, 20, 30)), energy_j=energy_j)
    said = desk.health("sensor").values
    assert (said["not_charging"], said["unreachable"]) == (named, "")


@pytest.mark.parametrize(("given_j", "named"), [((0, 0, 0, None), "s1, s2, s3"), ((None, None, None, 0), "")])
def test_a_robot_that_misses_stops_in_both_ways_is_judged_by_most_of_them(given_j, named):
    desk = reported(*(StopReport(f"s{k}", 10 * k, 10 * k + 5, True, each) for k, each in enumerate(given_j, 1)))
    charger = desk.dispatcher.fleet["charger_1"]
    charger.misses.stalled = True
    said = failing_chargers(desk.dispatcher.fleet).get("charger_1", "")
    assert (f" {named}, and" in said and "check its localisation" in said) if named else not said
