"""The charges of a plan that are not meant to fill their sensor, and those that must make up for them."""

from __future__ import annotations

from collections import defaultdict
from itertools import accumulate
from typing import NamedTuple

from gcha_ros.model.plan import Plan, Stop

# In s. Less is rounding.
_LEAST_S = 1e-3


class Intent(NamedTuple):
    """What a planned charge is meant to do, in seconds of its sensor's drain.

    It counts on finding the sensor with `in_hand_s` left, since it and the charges that follow are too small to make
    up for less. It leaves the sensor `short_s` short of full. Both are 0 in a tour.
    """

    in_hand_s: float = 0.0
    short_s: float = 0.0


def intents(plan: Plan) -> dict[Stop, Intent]:
    """A stop that is left out counts on nothing, and fills its sensor."""
    visits: dict[tuple[str, float], list[Stop]] = defaultdict(list)
    for schedule in plan.chargers:
        for trip in schedule.trips:
            for stop in trip.stops:
                visits[stop.sensor, schedule.cycle_s].append(stop)
    return {
        stop: intent
        for (_, cycle_s), stops in visits.items()
        if len(stops) > 1
        for stop, intent in _of_one_sensor(stops, cycle_s).items()
        if max(intent) > _LEAST_S
    }


def _of_one_sensor(stops: list[Stop], cycle_s: float) -> dict[Stop, Intent]:
    """Its charges together make up for one cycle's drain, and each does its share of that."""
    stops = sorted(stops, key=lambda stop: stop.arrive_s % cycle_s)
    charging_s = sum(stop.charge_s for stop in stops)
    if charging_s <= 0:
        return {}
    made_up_s = list(accumulate((cycle_s * stop.charge_s / charging_s for stop in stops), initial=0.0))
    # What the sensor lacks before each charge and after it, but for a constant.
    before_s = [stop.arrive_s % cycle_s - made_up_s[k] for k, stop in enumerate(stops)]
    after_s = [stop.arrive_s % cycle_s + stop.charge_s - made_up_s[k + 1] for k, stop in enumerate(stops)]
    fullest_s, emptiest_s = min(after_s), max(before_s)
    return {stop: Intent(emptiest_s - before_s[k], after_s[k] - fullest_s) for k, stop in enumerate(stops)}
