"""A woven timetable as arrays, and what one of its trips costs. Costs are in metres.

Trip k leaves k steps after the start of the cycle. Each stop has a time that is called its *mark*, and gives what its
sensor uses between the mark of the visit before and this one. The charge must not end before its own mark, and must
begin within a lifetime of the mark before. The station is the last row and column of `table`.
"""

from __future__ import annotations

from typing import NamedTuple

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.planning.compiler import compiled
from gcha_ros.planning.records import Records, record
from gcha_ros.planning.weave import tuning

# A sensor is under charge for the `share` of the time. Its visits are sought `least_gap` to `most_gap` trips apart, and
# it lasts for `safe_gap` with no help from a mark. It was last taken out in the move `taken_in`.
SENSOR = record("share life_s home_m", "least_gap safe_gap most_gap visits taken_in")
# Times count from the trip's departure, and the mark of the visit before lies `since_s` before that. The charge lasts
# from `start_s` to `done_s`. It must end by `ends_by_s`, when the sensor's next trip leaves, so that no two robots meet
# there. It and all later stops could be `slack_s` later.
STOP = record("leg_m since_s mark_s start_s done_s ends_by_s slack_s", "sensor")
# `over_time_s` is by how much a trip overruns its slot, and `over_battery_s` how much charging its battery lacks. Both
# are below 0 where there is room. `fault_s` is all that breaks a rule, and `early_s` is the part of it by which charges
# end before their marks. A copy was last made in the move `saved_in`.
TRIP = record("length_m back_m over_time_s over_battery_s early_s fault_s cost", "size charger saved_in")
# A metre, a stop and a second of charging each take so much of a trip's slot, and of its battery. `trip_s` is the
# smaller of those two. A trip may overrun its slot by `leeway_s`, if its charger's other trips make up for it. A second
# of fault costs `penalty`. This move has added `early_s` to the trips' figures of that name. The sensor that is being
# put back may count on marks that lie the share `trusted` of the way from a departure to the end of its charge.
RULES = record(
    "step_s speed_mps dock_s slot_s time_per_m time_per_stop time_per_s battery_s battery_per_m battery_per_stop "
    "penalty trip_s early_s trusted leeway_s",
    "random move saved",
)
# A trip that a sensor could be put into, `ahead` trips after its last visit. `total` is the least cost of all its
# visits up to this one, on a way that comes by the option `before`. On that way, its charge ends at `done_s`, and
# the next visit may count on `mark_s`.
OPTION = record("start_s done_s mark_s slack_s over_time_s over_battery_s cost total", "ahead position before")


class State(NamedTuple):
    """`visited` has a row for each sensor, and a column for each trip. The `old` arrays hold what a move may undo."""

    sensors: Records
    trips: Records
    stops: Records
    over_time_s: Floats
    """For each charger, the sum of that of its trips."""
    visited: Mask
    table: Floats
    table_into: Floats
    """The same, transposed, since rows are quicker to read than columns."""
    near: Ints
    old_numbers: Ints
    old_trips: Records
    old_stops: Records
    options: Records
    taken: Ints
    passes: Mask
    """For each trip, whether it visits a neighbour of the sensor that is being put back."""


@compiled
def overload_cost(rules: Records, over_time_s: float, over_battery_s: float) -> float:
    """It grows ever more steeply, so that an overload spreads to other trips until it finds room."""
    over_s = max(over_time_s, over_battery_s, 0.0)
    return rules.penalty * over_s * (1 + 2 * over_s / rules.trip_s)


@compiled
def _cost_of_a_charger(state: State, rules: Records, charger: int) -> float:
    return overload_cost(rules, tuning.WEIGHT_OF_A_CHARGER * state.over_time_s[charger], 0.0)


@compiled
def refresh(state: State, rules: Records, k: int) -> float:
    """Works a trip's figures out afresh, and returns by how much its cost has risen."""
    trip, stops, station = state.trips[k], state.stops, len(state.sensors)
    here, time_s, length_m, charging_s, late_s, early_s = station, 0.0, 0.0, 0.0, 0.0, 0.0
    for position in range(trip.size):
        stop = stops[k, position]
        sensor = state.sensors[stop.sensor]
        stop.leg_m = state.table[here, stop.sensor]
        stop.start_s = time_s + stop.leg_m / rules.speed_mps + rules.dock_s
        charge_s = sensor.share * (stop.since_s + stop.mark_s)
        stop.done_s = time_s = stop.start_s + charge_s
        stop.slack_s = min(sensor.life_s - stop.since_s - stop.start_s, stop.ends_by_s - time_s)
        late_s += max(-stop.slack_s, 0.0)
        early_s += max(stop.mark_s - time_s, 0.0)
        here, length_m, charging_s = stop.sensor, length_m + stop.leg_m, charging_s + charge_s
    slack_s = rules.slot_s
    for position in range(trip.size - 1, -1, -1):
        slack_s = stops[k, position].slack_s = min(slack_s, max(stops[k, position].slack_s, 0.0))
    trip.back_m = state.table[here, station]
    trip.length_m = length_m = length_m + trip.back_m
    work_s = length_m * rules.time_per_m + trip.size * rules.time_per_stop + charging_s * rules.time_per_s
    cost_before = trip.cost + _cost_of_a_charger(state, rules, trip.charger)
    state.over_time_s[trip.charger] += work_s - rules.slot_s - trip.over_time_s
    trip.over_time_s = work_s - rules.slot_s
    trip.over_battery_s = length_m * rules.battery_per_m + trip.size * rules.battery_per_stop + charging_s
    trip.over_battery_s -= rules.battery_s
    rules.early_s += early_s - trip.early_s
    trip.early_s = early_s
    trip.fault_s = late_s + early_s + max(trip.over_time_s - rules.leeway_s, trip.over_battery_s, 0.0)
    trip.cost = length_m + rules.penalty * (late_s + early_s)
    trip.cost += overload_cost(rules, trip.over_time_s - rules.leeway_s, trip.over_battery_s)
    return trip.cost + _cost_of_a_charger(state, rules, trip.charger) - cost_before


@compiled
def refresh_all(state: State, all_rules: Records) -> None:
    for k in range(len(state.trips)):
        refresh(state, all_rules[0], k)


@compiled
def begin_move(rules: Records) -> None:
    rules.move += 1
    rules.saved, rules.early_s = 0, 0.0


@compiled
def save(state: State, rules: Records, k: int) -> None:
    """Call it before a trip is changed."""
    trip = state.trips[k]
    if trip.saved_in != rules.move:
        state.old_numbers[rules.saved], state.old_trips[rules.saved] = k, trip
        for position in range(trip.size):
            state.old_stops[rules.saved, position] = state.stops[k, position]
        trip.saved_in = rules.move
        rules.saved += 1


@compiled
def undo(state: State, rules: Records) -> None:
    """Takes back all that has changed since the move began."""
    for row in range(rules.saved):
        k = state.old_numbers[row]
        for position in range(state.trips[k].size):
            _note_visit(state, state.stops[k, position].sensor, k, False)
        state.over_time_s[state.trips[k].charger] += state.old_trips[row].over_time_s - state.trips[k].over_time_s
        state.trips[k] = state.old_trips[row]
        for position in range(state.trips[k].size):
            state.stops[k, position] = state.old_stops[row, position]
            _note_visit(state, state.stops[k, position].sensor, k, True)


@compiled
def _note_visit(state: State, i: int, k: int, is_visited: bool) -> None:
    state.visited[i, k] = is_visited
    state.sensors[i].visits += 1 if is_visited else -1


@compiled
def add_stop(state: State, rules: Records, k: int, position: int, i: int) -> Records:
    """Returns the stop. Its times must be filled in, and `refresh` must follow."""
    save(state, rules, k)
    for later in range(state.trips[k].size, position, -1):
        state.stops[k, later] = state.stops[k, later - 1]
    state.stops[k, position].sensor = i
    state.trips[k].size += 1
    _note_visit(state, i, k, True)
    return state.stops[k, position]


@compiled
def remove_stop(state: State, rules: Records, k: int, position: int) -> None:
    """`refresh` must follow."""
    save(state, rules, k)
    _note_visit(state, state.stops[k, position].sensor, k, False)
    state.trips[k].size -= 1
    for later in range(position, state.trips[k].size):
        state.stops[k, later] = state.stops[k, later + 1]


@compiled
def position_of(state: State, k: int, i: int) -> int:
    position = 0
    while state.stops[k, position].sensor != i:
        position += 1
    return position


@compiled
def next_visit(state: State, i: int, k: int, way: int) -> int:
    """The first trip after k that visits a sensor, or the last before it if `way` is -1. There must be one."""
    count = len(state.trips)
    while True:
        k += way
        if k == count:
            k = 0
        elif k < 0:
            k = count - 1
        if state.visited[i, k]:
            return k
