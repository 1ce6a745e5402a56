"""The trouble of a trial is really there."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from fields import field
from weathers import DAY_S, made_up, outdoors

import gcha_ros
from gcha_ros import InputError
from gcha_ros.dispatch.settings import Margins
from gcha_ros.planning.options import PlanOptions
from gcha_ros.sizing import search, trials
from gcha_ros.sizing.trials import Outcome, Study, run_trial, trial_days, with_a_report_period
from gcha_ros.sizing.trouble import Trouble, WornBatteries

CALM = Trouble(0, 0, 0, 0, 1, 0, 0, 0)


def batteries(count=1, watts=0.1, **trouble):
    return WornBatteries(field(*[(0, 0, watts)] * count), replace(CALM, **trouble), np.random.default_rng(0))


def study(scenario, trouble, days=6, count=4):
    return Study(scenario, gcha_ros.plan(scenario), Margins(0, 0), PlanOptions(), trouble, count, days, 0)


def gains_j(worn, visits):
    """Each visit charges for 100 s, and the next comes when that has been used."""
    worn.advance(50_000, ())
    for k in range(visits):
        start_s, before_j = 50_000 + 4_000 * k, worn.energy_j()[0]
        worn.advance(start_s + 100, {"s1"})
        yield worn.energy_j()[0] - before_j + 10
        worn.advance(start_s + 4_000, ())


def test_some_charges_fail_and_the_others_are_weaker():
    gains = np.array(list(gains_j(batteries(failed_charges=0.1, misalignment=0.2), 60)))
    worked = gains[gains > 1]
    assert 2 <= len(gains) - len(worked) <= 12 and 400 <= worked.min() < 420 and 480 < worked.max() <= 500


def test_charges_fail_three_times_in_a_row_and_never_four():
    worn = batteries(failed_charges=0.05)
    failures = "".join("." if worn._share_that_arrives("s1") else "x" for _ in range(1_000_000))
    assert "xxx" in failures and "xxxx" not in failures and failures.count("x") == pytest.approx(50_000, rel=0.02)


def test_an_aged_battery_holds_less_and_its_gauge_still_reads_full():
    worn = batteries(200, ageing=0.2)
    assert 8_640 <= worn.energy_j().min() < 8_800 and (worn.readings() == 1).all()


def test_the_top_of_a_battery_charges_slowly():
    worn = batteries(taper_from=0.8)
    worn.advance(10_800, ())
    worn.advance(10_810, {"s1"})
    assert worn.energy_j()[0] - 9_720 == pytest.approx(10 * (2.5 - 0.1), rel=0.02)


def test_drains_swing_between_day_and_night_round_their_mean():
    worn, used_j = batteries(day_swing=0.5), []
    for hour in (6, 18, 24):
        worn.advance(3600 * hour, ())
        used_j.append(10_800 - worn.energy_j()[0])
    assert used_j == pytest.approx([1_080, 1_080 + 6_480, 8_640])


def test_a_battery_that_was_empty_between_two_looks_counts():
    sunny = outdoors(made_up(2), 0.6, panel_w=20)
    worn = WornBatteries(sunny, CALM, np.random.default_rng(0))
    worn.advance(DAY_S / 2, ())
    assert worn.readings()[0] > 0.5 and worn.have_run_empty()[0]


def test_a_robot_that_is_down_comes_back():
    lasts_five_days = field((100, 0, 0.025))
    assert run_trial(study(lasts_five_days, replace(CALM, robots_down=1, down_days=0.05), 20), 0, 0).lost == set()
    assert run_trial(study(lasts_five_days, replace(CALM, robots_down=1, down_days=6), 20), 0, 0).lost == {"s1"}
    assert run_trial(study(lasts_five_days, replace(CALM, robots_down=1, down_days=6), 20), 1, 0).lost == set()


@pytest.mark.parametrize(("count", "down"), [(4, "abca"), (2, "ab")])
def test_the_robots_take_turns_to_break_down(count, down):
    its = study(field((100, 0, 0.01)), Trouble(), count=count)
    assert "".join(trials._breakdown(its, list("abc"), k, np.random.default_rng(k))[0][0] for k in range(count)) == down


def test_a_sensor_that_ran_nearly_empty_is_a_close_call():
    lasts_five_days = field((100, 0, 0.025))
    unserved = replace(study(lasts_five_days, replace(CALM, robots_down=1, down_days=5)), days=4.9)
    outcome = run_trial(unserved, 0, 0)
    assert not outcome.is_a_loss() and outcome.is_a_close_call() and not outcome.is_a_close_call({"s1"})
    assert not run_trial(replace(unserved, days=4.6), 0, 0).is_a_close_call()


@pytest.mark.parametrize(
    ("close_calls", "most", "spares", "count"),
    [((), 72, 0, 24), ((3,), 72, 0, 30), ((3, 26), 72, 1, 25), ((3, 26), 24, 0, 24)],
)
def test_a_fleet_with_close_calls_meets_more_trials(monkeypatch, close_calls, most, spares, count):
    def trial(study, its_spares, number, until_a_loss):
        """With no spare, trial 33 loses a sensor."""
        lost, nearly_empty = (["s1"] if its_spares == 0 and number in its else [] for its in ((33,), close_calls))
        return Outcome(frozenset(lost), 0, frozenset(nearly_empty))

    monkeypatch.setattr(search, "run_trial", trial)
    with ThreadPoolExecutor(1) as pool:
        its = replace(study(field((100, 0, 0.01)), CALM, count=24), most_trials=most)
        evidence = search.smallest_fleet([its], pool, lambda stage, share: None)
    assert (evidence.spares, len(evidence.outcomes)) == (spares, count)


def test_a_trial_is_long_enough_for_the_batteries_that_take_most_visits():
    short, long = field((0, 0, 0.1), (0, 0, 0.0001), (0, 0, 0.0001)), field((0, 0, 10_260 / 45 / DAY_S))
    assert [trial_days(each, Trouble()) for each in (short, long)] == [14, 90]
    assert [trial_days(short, Trouble(down_days=days)) for days in (7, 10)] == [21, 10 + 18]
    assert [with_a_report_period(Trouble(), each).report_period_s for each in (short, long)] == [900, 3600]


def test_where_batteries_last_hours_trials_are_short_and_reports_frequent():
    four_hours = field((0, 0, 10_260 / 4 / 3600))
    assert [trial_days(four_hours, trouble) for trouble in (CALM, Trouble())] == [3, 6]
    assert with_a_report_period(Trouble(), four_hours).report_period_s == 300


def test_half_the_trials_meet_the_worst_frost_and_the_others_all_seasons():
    its = study(outdoors(made_up(frosts=[(200, 202)]), 0.01, cell="li-ion"), Trouble(), days=14, count=8)
    weathers = [trials._in_its_season(its, number).weather for number in range(8)]
    assert all(min(weather.temp_c[: 14 * 24]) < 0 for weather in weathers[::2])
    assert [weather.first_hour // 24 for weather in weathers[1::2]] == [45, 136, 228, 319]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"aging": 0.1}, "did you mean 'ageing'"), ({"noise": 5}, "noise must be"), ({"robots_down": 0.5}, "whole")],
)
def test_bad_trouble_is_named(changes, cause):
    with pytest.raises(InputError, match=cause):
        Trouble.of(changes)
