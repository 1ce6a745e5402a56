import json
import multiprocessing
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import pytest
from fields import ROOT, field, real_field, ring
from floors import draw
from weathers import made_up, outdoors

import gcha_ros
from gcha_ros import NoPlanError, Station
from gcha_ros.dispatch.settings import Margins
from gcha_ros.model.prices import Prices
from gcha_ros.model.scenario import centre_of
from gcha_ros.planning.options import PlanOptions
from gcha_ros.sizing.costs import cost_of, swaps_a_year
from gcha_ros.sizing.layouts import layouts
from gcha_ros.sizing.search import beyond_help
from gcha_ros.sizing.trials import Outcome

CALM = dict.fromkeys(("down_days", "failed_charges", "misalignment", "ageing", "day_swing", "noise"), 0)
QUICK = ("--trials", 2, "--days", 5, "--effort", 0.02, "--jobs", 1)
# Each sensor lasts two days, so a lone robot cannot be down for three.
TWO_DAYS = ring(4, 100, 0.06)
SPREADSHEET = "Site,Latitude,Longitude,Battery (mAh),Battery life (days)\n" + "".join(
    f"p{k},{-37.8 + k % 2 / 10},{145 + k / 1000},2600,20\n" for k in range(6)
)
JACKAL = ("--volts", 3.7, "--set", "charger.preset=jackal")


def size(scenario, **keywords):
    with ThreadPoolExecutor(1) as executor:
        return gcha_ros.size(scenario, **{"trials": 2, "days": 6, "effort": 0.02, "executor": executor} | keywords)


def stations_tried(scenario, most=None):
    found = layouts(scenario, Margins(0, 0), PlanOptions(effort=0.02), most)
    return [([station.id for station in each.scenario.every_station], each.plan.fleet_size) for each in found]


def test_a_spare_is_bought_only_if_the_trouble_calls_for_one():
    usual, calm = size(TWO_DAYS), size(TWO_DAYS, trouble=CALM)
    assert (usual.buy, usual.spares, usual.minimum, usual.docks, usual.lost_with_one_fewer > 0) == (2, 1, 1, 2, True)
    assert (usual.trials, usual.trials_with_a_loss, usual.trial_days) == (2, 0, 6)
    assert (calm.buy, calm.spares, calm.lost_with_one_fewer) == (1, 0, None)
    assert size(TWO_DAYS, trouble={"robots_down": 2}).buy == 3


def test_the_margins_and_a_reserve_are_those_of_a_running_fleet_and_not_of_the_minimum():
    sizing = size(field((50, 0, 2.3), (0, 50, 2.3)), days=0.2, trouble=CALM)
    assert (sizing.minimum, sizing.buy - sizing.spares, sizing.scenario.charger.reserve_j) == (1, 2, 10_800)
    assert sizing.plan.scenario.charger.speed_mps == 4


def test_the_answer_is_the_same_on_any_executor_and_no_process_is_left():
    answers = [size(TWO_DAYS, trials=3, executor=each).summary() for each in (None, ThreadPoolExecutor(3))]
    assert answers[0] == answers[1] and not multiprocessing.active_children()


def test_a_script_with_no_main_guard_can_size(tmp_path):
    gcha_ros.save(TWO_DAYS, tmp_path / "field.yaml")
    (tmp_path / "script.py").write_text(
        f"import sys; sys.path.insert(0, {str(ROOT)!r}); import gcha_ros\n"
        "print(gcha_ros.size(gcha_ros.load('field.yaml'), trials=2, days=5, effort=0.02).buy)"
    )
    ended = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True, text=True)
    assert (ended.stdout, ended.stderr) == ("2\n", "")


def test_a_sensor_that_no_fleet_keeps_is_named_and_does_not_swell_the_order(gcha):
    gcha_ros.save(field((2_000, 0, 1.0), (10, 0, 0.01), speed_mps=1), "field.yaml")
    trouble = ("--trouble", "failed_charges=0.6", "--trouble", "down_days=0")
    status, said = gcha("size", "field.yaml", *QUICK, "--days", 1, *trouble, "--summary", "summary.json")
    summary = json.loads(Path("summary.json").read_text())
    assert status == 1 and said.startswith("No fleet that was tried kept every sensor alive")
    assert summary["lost_ids"] == ["s1"] and summary["trials_with_a_loss"] > 0 and summary["spares"] == 0


@pytest.mark.parametrize(
    ("lost", "excused"),
    [("s1", "s1 s2"), ("s1 s2", "s1 s2 s3"), ("s1 s3", "s1 s2 s3"), ("s6", "s6"), ("s1 s6", "s1 s2 s6"), ("", "")],
)
def test_sensors_that_last_about_as_long_as_those_that_the_largest_fleet_loses_are_beyond_help_too(lost, excused):
    scenario = field(*[(0, 0, watts) for watts in (2.0, 1.5, 0.9, 0.1, 0.05, 0.01)])
    assert sorted(beyond_help(scenario, frozenset(lost.split()))) == excused.split()


def test_no_robot_is_bought_because_a_larger_fleet_had_better_luck_with_short_lived_sensors(monkeypatch):
    def by_luck(study, spares, number, until_a_loss):
        return Outcome(frozenset({0: {"s1", "s3"}, 1: {"s2"}, 2: {"s2"}}.get(spares, {"s1"})), stranded=0)

    monkeypatch.setattr("gcha_ros.sizing.search.run_trial", by_luck)
    sizing = size(field((10, 0, 1.0), (10, 0, 0.9), (10, 0, 0.01)))
    assert (sizing.spares, sizing.lost_ids) == (1, ("s2",))


def test_a_field_that_needs_no_robot_gets_none():
    sizing = size(outdoors(made_up(7), 0.01, panel_w=1), prices={"robot": 5})
    assert (sizing.buy, sizing.stations, sizing.docks, sizing.trials, sizing.cost.total) == (0, (), 0, 0, 0)


def test_a_given_station_stays_and_one_is_added_only_for_range():
    near, far = (field((100, 0, 0.01), (x, 0, 0.01), (x, 50, 0.01)) for x in (900, 30_000))
    assert stations_tried(near) == [(["station"], 1)]
    assert stations_tried(far)[0] == (["station", "station_1"], 2)
    unused = replace(near, stations=[Station("shed", 0, 0), Station("barn", 90_000, 0)])
    assert stations_tried(unused) == [(["shed"], 1)]


def test_a_station_is_added_where_it_saves_robots_unless_it_costs_more_than_they_do():
    wide = replace(field((-9_500, 0, 2.0), (9_500, 0, 2.0)), left_open=frozenset({"station"}))
    (_, with_one), *_, last = stations_tried(wide)
    assert with_one > 2 and last == (["station_1", "station_2"], 2)
    assert [len(names) for names, _ in stations_tried(replace(wide, prices=Prices(robot=1, station=100)))] == [1]
    assert [len(names) for names, _ in stations_tried(wide, most=1)] == [1]


def test_a_sensor_that_only_the_margins_rule_out_says_so():
    with pytest.raises(NoPlanError, match="--margin 0 leaves them out"):
        size(replace(field((10, 0, 0.19)), hours=gcha_ros.Hours("08:00", "18:00")))


def test_the_cost_adds_up_and_is_set_against_swapping_by_hand():
    monthly = field(*[(0, 0, 10_260 * 12 / 365.25 / 86_400)] * 10)

    def cost(**prices):
        return cost_of(replace(monthly, prices=Prices(**prices)), robots=3, stations=2, docks=3)

    whole = cost(robot=1_000, station=100, dock=10, upkeep=40, battery_swap=10, years=5)
    assert (whole.total, whole.by_hand, whole.pays_back_years) == pytest.approx((3_830, 6_000, 3_230 / 1_080))
    assert whole.robots_are_worth_it and not whole.unpriced
    assert cost(robot=1_000, battery_swap=10, years=2).robots_are_worth_it is False
    assert cost(upkeep=500, battery_swap=10).robots_are_worth_it is False
    assert cost(station=100, battery_swap=10, years=5).robots_are_worth_it is None
    assert (cost(robot=7).by_hand, cost(robot=7).unpriced) == (None, ("station", "dock", "upkeep"))


def test_a_panel_saves_swaps_only_while_the_sun_shines():
    half_dark = made_up(364, dark=[(0, 182)])
    plain, solar = (swaps_a_year(outdoors(half_dark, 0.05, panel_w=watts)) for watts in (0, 5))
    assert solar == pytest.approx(plain / 2, rel=0.02)


def test_other_ways_are_compared_with_no_price_made_up():
    scenario = replace(field((50, 0, 2.3), (0, 50, 2.3)), weather=made_up(7))
    cost = size(scenario, days=0.2, trouble=CALM, prices={"robot": 1_000, "battery_swap": 1, "years": 1}).cost
    ways = {way.change.split(",")[0]: way for way in cost.alternatives}
    coil, larger, husky = ways["a stronger coil"], ways["larger sensor batteries"], ways["Clearpath Husky A200 (husky)"]
    assert (cost.total, coil.robots, coil.total, coil.worth_up_to) == (2_000, 1, 1_000, 1_000)
    assert husky.total is None and husky.worth_up_to == pytest.approx(2_000 / husky.robots)
    assert larger.by_hand == pytest.approx(cost.by_hand / 2, rel=0.03)
    assert ways["solar panels"].by_hand < 0.7 * cost.by_hand


def test_a_spreadsheet_gives_a_whole_answer_and_the_files_that_run_it(gcha):
    Path("in.csv").write_text(SPREADSHEET)
    status, said = gcha("size", "in.csv", *JACKAL, *QUICK, "--summary", "summary.json", "-o", "fleet.yaml")
    summary = json.loads(Path("summary.json").read_text())
    assert status == 0 and "Buy 2 robots (Clearpath Jackal), of which none is a spare.\nBuild 2 stations" in said
    assert "The mathematical minimum is 2" in said and "2 simulated trials of 5 days" in said and "cost" not in summary
    assert sorted(round(station["latitude"], 2) for station in summary["stations"]) == [-37.8, -37.7]
    assert "2 chargers keep 6 sensors" in gcha("plan", "fleet.yaml")[1]
    assert gcha("simulate", "fleet.yaml", "--days", 2)[0] == 0
    assert "gcha size says how many robots to buy" in gcha("plan", "in.csv", *JACKAL, "--place-stations", 2)[1]


def test_it_says_first_that_robots_are_not_worth_it(gcha):
    Path("in.csv").write_text(SPREADSHEET)
    said = gcha("size", "in.csv", *JACKAL, *QUICK, "--set", "prices={robot: 20000, battery_swap: 10, years: 5}")[1]
    answer = said[said.index("Robots are not worth it here: over 5 years they cost 40,000") :]
    assert "Buy 2 robots" in answer and "note:" not in said.removesuffix(answer) and "solar panels" in answer


@pytest.mark.parametrize(
    ("content", "flags", "listed"),
    [
        ("id,x,y\na,0,0\n", (), {"capacity_wh", "lifetime_days", "charger.preset"}),
        (SPREADSHEET, (), {"Voltage (V)", "charger.preset"}),
        ("id,x,y,Battery (mAh)\na,0,0,2600\n", JACKAL[2:], {"Voltage (V)", "lifetime_days"}),
        ("id,x,y,Battery life (days)\na,0,0,30\n", JACKAL, {"capacity_wh"}),
    ],
)
def test_one_message_lists_all_that_is_missing(gcha, content, flags, listed):
    Path("in.csv").write_text(content)
    status, said = gcha("size", "in.csv", *flags)
    every = ("Voltage (V)", "capacity_wh", "lifetime_days", "charger.preset")
    assert status == 2 and {words for words in every if words in said} == listed


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--trials", 0), "trials must be"),
        (("--days", -1), "days must be above 0"),
        (("--jobs", 0), "jobs must be"),
        (("--margin", 2), "margin must be"),
        (("--trouble", "frost"), "KEY=VALUE"),
        (("-o", "field.yaml"), "field_sensors.yaml: it is an input too"),
        (("-o", "."), "it is a folder"),
    ],
)
def test_a_bad_flag_is_refused_before_any_trial(gcha, flags, cause):
    gcha_ros.save(TWO_DAYS, "field_sensors.yaml")
    status, said = gcha("size", "field_sensors.yaml", *flags)
    assert status == 2 and cause in said


@pytest.mark.parametrize("kind", ["hours and docks", "weather", "map"])
def test_the_written_fleet_is_the_one_that_was_sized(gcha, tmp_path, kind):
    if kind == "map":
        Path("in.yaml").write_text(
            f"map: {draw(Path(), 'm', (10, 0, 10.2, 8))}\nrobot_radius_m: 0.3\nstation: {{x: 2, y: 2}}\n"
            "charger: {preset: jackal, recharge_w: none}\nsensors: [{id: 007, x: 18, y: 2, consumption_w: 0.01}]"
        )
        scenario = gcha_ros.load("in.yaml")
    elif kind == "weather":
        scenario = replace(outdoors(made_up(7, frosts=[(2, 3)]), 0.01, cell="li-ion"), detour_factor=1.3)
    else:
        scenario = replace(real_field(2), sensors=[replace(s, capacity_j=1e5) for s in real_field(2).sensors])
    sizing = size(scenario, trials=1, days=0.5, trouble=CALM)
    (tmp_path / "site").mkdir()
    gcha_ros.save(sizing, "site/farm.yaml")
    (tmp_path / "site").rename(tmp_path / "moved")
    assert gcha_ros.load("moved/farm.yaml") == sizing.scenario
    assert gcha("plan", "moved/farm.yaml", "-o", "plan.json")[0] == 0
    assert gcha_ros.load_plan("plan.json").chargers == sizing.plan.chargers


def test_what_a_program_gives_after_loading_is_no_longer_left_open(tmp_path):
    (tmp_path / "in.csv").write_text("id,x,y,power_w\na,0,0,0.01\nb,30000,0,0.01\n")
    loaded = gcha_ros.load(tmp_path / "in.csv")
    assert [notice[:18] for notice in size(tmp_path / "in.csv", days=0.1).notices[:2]] == [
        "no robot was given",
        "a battery whose si",
    ]
    sensors = [replace(sensor, capacity_j=20_000) for sensor in loaded.sensors]
    sizing = size(replace(loaded, sensors=sensors, station=(5, 5), charger=gcha_ros.Charger.of("husky")), days=0.1)
    assert (sizing.stations[0].x, sizing.stations[0].y) == (5, 5) and "these are added" in sizing.notices[0]


def test_where_range_calls_for_stations_one_more_is_tried_since_it_may_save_a_spare():
    far = replace(field(*[(x, 0, 0.01) for x in (0, 15_000, 60_000)]), left_open=frozenset({"station"}))
    far = replace(far, station=centre_of(far.sensors))
    assert [(len(names), robots) for names, robots in stations_tried(far)] == [(2, 2), (3, 3)]
    assert [len(names) for names, _ in stations_tried(replace(far, prices=Prices(robot=1, station=2)))] == [2]


@pytest.mark.parametrize(
    ("needed", "bought"), [({2: 4, 3: 3}, (3, 3, True)), ({2: 3, 3: 3}, (3, 2, False)), ({2: 2, 3: 3}, (2, 2, False))]
)
def test_fewer_robots_win_and_then_fewer_stations_and_a_stranded_robot_is_a_loss(monkeypatch, needed, bought):
    def last_trial_strands_a_robot(study, spares, number, until_a_loss):
        is_short = study.plan.fleet_size + spares < needed[len(study.scenario.stations)]
        return Outcome(frozenset(), stranded=int(is_short and number == 4))

    monkeypatch.setattr("gcha_ros.sizing.search.run_trial", last_trial_strands_a_robot)
    sizing = size(field(*[(x, 0, 0.01) for x in (0, 15_000, 60_000)]), trials=5, place_stations=3)
    assert (sizing.buy, len(sizing.stations), sizing.lost_with_fewer_stations) == bought and sizing.minimum == 2
