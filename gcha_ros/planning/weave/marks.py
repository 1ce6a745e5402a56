"""Places the marks, by which two visits of a sensor share out the time that they may move."""

from __future__ import annotations

from gcha_ros.planning.compiler import compiled
from gcha_ros.planning.records import Records
from gcha_ros.planning.weave import tuning
from gcha_ros.planning.weave.state import State, next_visit, position_of, refresh, save


@compiled
def link(state: State, rules: Records, k: int, stop: Records, later: Records, gap: int) -> None:
    """Sets the mark of a stop of trip k, for the sensor's `later` stop, which is `gap` trips on."""
    apart_s = gap * rules.step_s
    least_s = apart_s + later.start_s - state.sensors[stop.sensor].life_s
    mark_s = least_s + tuning.ROOM_FOR_THE_LATER * (stop.done_s - least_s)
    # The first cycle has none before it, so no visit may count on a mark that lies past a cycle's end.
    stop.mark_s = min(max(mark_s, 0.0), apart_s, (len(state.trips) - k) * rules.step_s)
    stop.ends_by_s, later.since_s = apart_s, apart_s - stop.mark_s


@compiled
def _link_again(state: State, rules: Records, i: int, k: int, later_k: int) -> float:
    save(state, rules, k)
    save(state, rules, later_k)
    stop, later = state.stops[k, position_of(state, k, i)], state.stops[later_k, position_of(state, later_k, i)]
    link(state, rules, k, stop, later, (later_k - k - 1) % len(state.trips) + 1)
    return refresh(state, rules, k) + refresh(state, rules, later_k)


@compiled
def move_marks(state: State, rules: Records) -> float:
    """Moves each mark that a stop of this move's trips is too early or too late for. Returns the rise in cost."""
    change = 0.0
    for row in range(rules.saved):
        k = state.old_numbers[row]
        for position in range(state.trips[k].size):
            if not state.trips[k].fault_s:
                break
            stop = state.stops[k, position]
            i = stop.sensor
            if stop.done_s < stop.mark_s:
                change += _link_again(state, rules, i, k, next_visit(state, i, k, 1))
            if stop.since_s + stop.start_s > state.sensors[i].life_s:
                change += _link_again(state, rules, i, next_visit(state, i, k, -1), k)
    return change
