"""The one way from a scenario to a plan."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from threading import Event

import numpy as np

from gcha_ros.arrays import Ints
from gcha_ros.errors import InputError, NoPlanError, Unservable, some
from gcha_ros.model.plan import Plan, Schedule, charger_name
from gcha_ros.model.proof.robots import dock_failures
from gcha_ros.model.scenario import Scenario, Station
from gcha_ros.model.verifier import verify_but_for_docks
from gcha_ros.planning.bounds import least_travel_m_per_day, lower_bound
from gcha_ros.planning.cycles import Cycle
from gcha_ros.planning.gcha.chain import gcha
from gcha_ros.planning.gcha.ordering import order_sensors
from gcha_ros.planning.open_time import in_open_time, on_the_calendar
from gcha_ros.planning.options import PlanOptions, Progress, Run
from gcha_ros.planning.placing import with_fewest_stations
from gcha_ros.planning.seasons import feels_the_weather, needs_no_robot
from gcha_ros.planning.stations import are_far_apart, nearest_stations, part_of, shifts
from gcha_ros.planning.tanks import as_tanks, obstacles_of_tanks
from gcha_ros.planning.weave.tuning import FEWEST_SENSORS, MOST_SENSORS

# Stations that share a field share this much effort. Moving sensors between them is tried this often.
_SHARED_EFFORT, _SHIFTS = 1.2, 2
# Of the time that is left under a limit: the most that a bound on the fleet may take. The search needs the rest.
_FOR_A_BOUND = 0.5


class TooFewDocksError(NoPlanError):
    """`plan` holds once there are more."""

    def __init__(self, message: str, plan: Plan) -> None:
        super().__init__(message)
        self.plan = plan

    def __reduce__(self) -> tuple[type, tuple[str, Plan]]:
        return type(self), (str(self), self.plan)


def solve(
    scenario: Scenario,
    options: PlanOptions | None = None,
    progress: Progress | None = None,
    enough: Event | None = None,
) -> Plan:
    """Return a plan that the verifier has passed, or raise NoPlanError. Once `enough` is set, it is the best so far."""
    run = Run(options or PlanOptions(), progress, enough)
    scenario.require_consumption()
    if scenario.hours and run.options.method == "gcha":
        raise InputError("the paper's method knows no working hours; leave out --method gcha, or hours")
    relays = run.options.method == "gcha-plus"
    tanks, unservable = as_tanks(scenario, relays)
    if unservable:
        raise NoPlanError(some(unservable, 20, "\n") + _stations_that_would_do(scenario, relays), unservable)
    run.notices += _notices_of_the_weather(scenario)
    bound = _bound(scenario, run)
    if any(sensor.taper_from < sensor.charge_to for sensor in scenario.sensors):
        schedules = _schedules_with_a_taper(scenario, tanks, run)
    else:
        schedules = _schedules(tanks, bound if tanks is scenario else _bound(tanks, run), run)
    return verified_plan(scenario, schedules, bound, run)


def _schedules_with_a_taper(scenario: Scenario, tanks: Scenario, run: Run) -> list[Schedule]:
    """The better of two ways: equal charges that go into the taper, and any charges that end where it starts."""
    lower, need_the_taper = as_tanks(scenario, run.options.method == "gcha-plus", into_the_taper=False)
    if lower == tanks:
        return _schedules(tanks, _bound(tanks, run), run)
    # A tank that goes into the taper is safe only for charges that begin at its reserve.
    run.may_vary_charges = False
    equal = _schedules(tanks, _bound(tanks, run), run)
    if need_the_taper or run.remaining_s <= 0:
        return equal
    least = _bound(lower, run)
    if least > len(equal) or (least == len(equal) and not _may_be_woven(lower, run)):
        return equal
    run.may_vary_charges = True
    return min(
        equal,
        _schedules(lower, least, run),
        key=lambda schedules: (len(schedules), Plan(scenario, "", 0, tuple(schedules)).travel_m_per_day),
    )


def _may_be_woven(tanks: Scenario, run: Run) -> bool:
    """Whether weaving could take on the sensors of some station."""
    counts = np.bincount(nearest_stations(tanks)[[sensor.planned_w > 0 for sensor in tanks.sensors]])
    has_a_fit = any(FEWEST_SENSORS <= count <= MOST_SENSORS for count in counts)
    return has_a_fit and run.options.method == "gcha-plus" and not tanks.hours


def _bound(scenario: Scenario, run: Run) -> int:
    return lower_bound(scenario, run.within(_FOR_A_BOUND))


def find_unservable(scenario: Scenario, relays: bool) -> list[Unservable]:
    """With `relays`, several chargers may take turns at a sensor."""
    return as_tanks(scenario, relays).unservable


def _stations_that_would_do(scenario: Scenario, relays: bool) -> str:
    is_cut_off = not np.isfinite(scenario.travel.from_stations_m.min(axis=0)).all()
    if is_cut_off or (placed := with_fewest_stations(scenario, relays=relays)) is None:
        return ""
    count = len(placed.stations)
    stations = "1 station in another place" if count == 1 else f"{count} stations"
    return f"\n{stations} would do: add --place-stations {count}, or let gcha size choose"


def _notices_of_the_weather(scenario: Scenario) -> Iterator[str]:
    if scenario.weather is None:
        if any(sensor.panel_w for sensor in scenario.sensors):
            yield "there is no weather, so the panels are not counted on; give it with --set weather=FILE"
        return
    if alone := [repr(sensor.id) for sensor in scenario.sensors if needs_no_robot(sensor, scenario.weather)]:
        yield f"panels keep {len(alone):,} of the sensors alive all year, so these need no robot: {some(alone, 50)}"
    if not any(feels_the_weather(sensor, scenario.weather) for sensor in scenario.sensors):
        yield "the weather changes nothing: no sensor has a panel_w, or a min_charge_c that it falls below"


def _schedules(tanks: Scenario, bound: int, run: Run) -> list[Schedule]:
    """They have no names yet."""
    if not tanks.stations:
        return [Schedule("", *cycle) for cycle in _cycles(tanks, bound, run)]
    parts = zip(tanks.stations, _by_station(tanks, bound, run), strict=True)
    return [schedule for station, part in parts for schedule in _within_docks(tanks, station, part, run)]


def _within_docks(tanks: Scenario, station: Station, part: Plan, run: Run) -> list[Schedule]:
    """Robots whose batteries are swapped are given time to queue for a dock, if that takes no further robot."""
    schedules = [replace(schedule, station=station.id) for schedule in part.chargers]
    if tanks.charger.recharge_w or not dock_failures(Plan(tanks, "", 0, tuple(schedules))):
        return schedules
    charger, wait_s = part.scenario.charger, (len(schedules) - 1) * tanks.charger.swap_s / len(station.docks)
    queueing = replace(part.scenario, charger=replace(charger, swap_s=charger.swap_s + wait_s))
    if obstacles_of_tanks(queueing, run.options.method == "gcha-plus"):
        return schedules
    cycles = _cycles(queueing, len(schedules), run)
    return [Schedule("", *cycle, station.id) for cycle in cycles] if len(cycles) <= len(schedules) else schedules


def _cycles(scenario: Scenario, bound: int, run: Run) -> list[Cycle]:
    """For a scenario with one station."""
    sensors = [i for i, sensor in enumerate(scenario.sensors) if sensor.planned_w > 0]
    if run.options.method == "gcha":
        return gcha(scenario, order_sensors(scenario, sensors, run), run.options.anchor).cycles
    from gcha_ros.planning.plus.fleet import gcha_plus

    if run.options.tsp != "auto":
        run.notices.append("--tsp has no effect on gcha-plus, which needs no Hamilton cycle")
    if not (hours := scenario.hours):
        return gcha_plus(scenario, sensors, bound, run)
    return [
        on_the_calendar(hours, cycle)
        for cycle in gcha_plus(in_open_time(scenario), sensors, bound, run, hours.length_s)
    ]


def _by_station(scenario: Scenario, bound: int, run: Run) -> list[Plan]:
    """Each sensor goes to its nearest station, unless moving some saves a robot."""

    def planned(number: int, homes: Ints) -> Plan | None:
        part = part_of(scenario, number, (homes == number).nonzero()[0].tolist())
        if homes is not nearest and obstacles_of_tanks(part, run.options.method == "gcha-plus"):
            return None
        cycles = _cycles(part, _bound(part, run), run)
        return Plan(part, run.options.method, 0, tuple(Schedule("", *cycle) for cycle in cycles))

    homes = nearest = nearest_stations(scenario)
    if len(scenario.stations) > 1 and not are_far_apart(scenario):
        run.effort = run.options.effort * _SHARED_EFFORT / len(scenario.stations)
    parts = [part for number in range(len(scenario.stations)) if (part := planned(number, homes))]
    tried: set[tuple[int, int]] = set()
    while len(tried) < _SHIFTS and sum(part.fleet_size for part in parts) > bound and run.remaining_s > 0:
        shift = next((each for each in shifts(scenario, homes, parts) if each[:2] not in tried), None)
        if shift is None:
            break
        (a, b, moved), changed = shift, homes.copy()
        changed[moved] = b
        tried.add((a, b))
        taker = planned(b, changed)
        giver = planned(a, changed) if taker and taker.fleet_size <= parts[b].fleet_size else None
        if taker and giver and giver.fleet_size < parts[a].fleet_size:
            homes, parts[a], parts[b] = changed, giver, taker
    return parts


def verified_plan(scenario: Scenario, schedules: Sequence[Schedule], bound: int, run: Run) -> Plan:
    """It gives the chargers their names."""
    chargers = tuple(replace(schedule, id=charger_name(k)) for k, schedule in enumerate(schedules, 1))
    least_m = least_travel_m_per_day(scenario, len(chargers), run.options.effort, run.within(1.0))
    plan = Plan(scenario, run.options.method, bound, chargers, tuple(dict.fromkeys(run.notices)), least_m)
    run.progress("verifying", 0)
    verdict = verify_but_for_docks(plan)
    if not verdict.ok:
        raise NoPlanError(f"the verifier refused the plan, which is a bug to report: {verdict.failure}")
    robots, overbooked = Counter(schedule.station for schedule in chargers), dock_failures(plan)
    if overbooked:
        lines = [f"{its.message}; {robots[name]} docks would do" for name, its in overbooked.items()]
        raise TooFewDocksError("\n".join(lines), replace(plan, notices=(*plan.notices, *lines)))
    sharing = [
        f"the {robots[station.id]} robots of station {station.id!r} take turns at its docks, of which it has {docks}"
        for station in scenario.stations
        if 0 < (docks := len(station.docks)) < robots[station.id]
    ]
    return replace(plan, notices=(*plan.notices, *sharing)) if sharing else plan


def solve_servable(
    scenario: Scenario, options: PlanOptions, progress: Progress | None = None
) -> tuple[Plan, tuple[Unservable, ...]]:
    """For a running fleet: plan for the sensors that can be served, and name the others."""
    unservable = tuple(find_unservable(scenario, relays=options.method == "gcha-plus"))
    if unservable:
        names = {obstacle.sensor for obstacle in unservable}
        scenario = replace(scenario, sensors=tuple(sensor for sensor in scenario.sensors if sensor.id not in names))
    try:
        return solve(scenario, options, progress), unservable
    except TooFewDocksError as error:
        return error.plan, unservable  # robots that wait for a dock are better than none
