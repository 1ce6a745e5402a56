"""Plans for working hours are made in open time, with the closures cut out, and then laid on the calendar.

docs/model.md has the argument.
"""

from __future__ import annotations

import math
from dataclasses import replace
from fractions import Fraction

from gcha_ros.errors import Unservable
from gcha_ros.model import trips
from gcha_ros.model.hours import Hours
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.sensor import Sensor
from gcha_ros.planning.cycles import Cycle
from gcha_ros.planning.gcha.tours import lone_load
from gcha_ros.planning.service import MOST_RELAYS, rounded_up

# An opening is cut into at most this many frames, and a period lasts at most this many openings.
_MOST_FRAMES, _MOST_OPENINGS = 1024, 32
# Keeps rounding from taking a period past its limit, or below it.
_HAIR = 1e-9


def _needed_life_s(hours: Hours, period_s: float) -> float:
    """How long a sensor must last, to be charged equally every `period_s` of open time."""
    # An opening that runs over the first midnight loses the trips that left before it.
    missed_s = min(period_s, max(hours.starts_s[-1] + hours.length_s - hours.period_s, 0.0))
    unserved_s = hours.swing_s - (hours.stretch - 1) * min(period_s, hours.length_s) + missed_s
    return hours.stretch * period_s + unserved_s + hours.summer_time.shift_s


def _fits(scenario: Scenario, i: int, period_s: float) -> bool:
    """Whether one trip can give a sensor a period's worth, and be back within the period and the opening."""
    hours, charger, load = scenario.hours, scenario.charger, lone_load(scenario, i)
    assert hours
    out_s = trips.driving_s(charger, load.length_m) + trips.docking_s(charger)
    real_s = hours.stretch * period_s
    work_s = load.working_time_s(real_s, charger)
    by_turns = period_s <= hours.length_s and out_s + load.charging_s(real_s, charger) <= period_s
    in_time = work_s <= min(period_s, hours.length_s) or (by_turns and work_s <= MOST_RELAYS * period_s)
    return in_time and load.energy_j(real_s, charger) <= charger.usable_j * (1 - 4 * _HAIR)


def _periods_s(hours: Hours) -> list[float]:
    """Longest first."""
    return [
        hours.length_s * 2.0**k for k in range(int(math.log2(_MOST_OPENINGS)), -int(math.log2(_MOST_FRAMES)) - 1, -1)
    ]


def _period_s(scenario: Scenario, i: int) -> float | None:
    sensor, hours = scenario.sensors[i], scenario.hours
    assert hours
    life_s = sensor.usable_j / sensor.planned_w
    periods_s = (period_s for period_s in _periods_s(hours) if _needed_life_s(hours, period_s) <= life_s)
    return next((period_s for period_s in periods_s if _fits(scenario, i, period_s)), None)


def obstacle_of_hours(scenario: Scenario, i: int) -> Unservable | None:
    """For a sensor that could be served at any hour."""
    if _period_s(scenario, i):
        return None
    sensor, hours, charger = scenario.sensors[i], scenario.hours, scenario.charger
    assert hours
    fitting_s = [period_s for period_s in _periods_s(hours) if _fits(scenario, i, period_s)]
    if not fitting_s:
        if sensor.load_w * hours.stretch >= charger.delivered_w:
            reason = f"it needs {sensor.load_w * hours.stretch:.3g} W all through the hours, and a charger delivers"
            power_w = rounded_up(sensor.load_w * hours.stretch / charger.efficiency)
            cure = f"lengthen the hours, or raise charger.power_w above {power_w}"
            return Unservable(sensor.id, f"{reason} {charger.delivered_w:g} W", cure)
        reason = f"no trip to it, with its charge and the recharge after it, fits the hours of {hours}"
        return Unservable(sensor.id, reason, "lengthen the hours, raise charger.speed_mps, or move a station closer")
    life_s, needed_s = sensor.usable_j / sensor.planned_w, _needed_life_s(hours, fitting_s[-1])
    barred_s = hours.longest_closure_s + hours.summer_time.shift_s
    closed = f"robots are barred for {barred_s / 3600:,.4g} h at a stretch"
    if hours.summer_time.shift_s:
        closed += " when summer time ends"
    spare = "" if life_s <= barred_s else f", and with the time to its visits it must last {needed_s / 3600:,.2f} h"
    cure = (
        f"raise its capacity_j above {rounded_up(sensor.capacity_for(sensor.planned_w * needed_s))}, lower its "
        f"consumption below {sensor.usable_j / needed_s:.3g} W, or lengthen the hours"
    )
    return Unservable(sensor.id, f"it lasts {life_s / 3600:,.2f} h; {closed}{spare}", cure)


def in_open_time(scenario: Scenario) -> Scenario:
    """A scenario with no hours, in which each sensor draws its energy in open time, and lasts just its period."""
    hours = scenario.hours
    assert hours

    def warped(i: int, sensor: Sensor) -> Sensor:
        if not sensor.planned_w:
            return sensor
        drain_w, period_s = sensor.planned_w * hours.stretch, _period_s(scenario, i)
        assert period_s
        off_charge = 1 - drain_w / (scenario.charger.delivered_w * sensor.coil_share)
        capacity_j = max(drain_w * period_s * off_charge * (1 + _HAIR), 1e-15)
        return replace(
            sensor, consumption_w=drain_w, consumption_max_w=None, capacity_j=capacity_j, reserve_j=0.0, energy_j=None,
            charge_to=1.0, taper_from=1.0,
        )  # fmt: skip

    return replace(scenario, sensors=tuple(warped(*each) for each in enumerate(scenario.sensors)), hours=None)


def on_the_calendar(hours: Hours, cycle: Cycle) -> Cycle:
    share = Fraction(cycle.cycle_s / hours.length_s).limit_denominator(32 * _MOST_FRAMES)
    openings = math.lcm(share.numerator, len(hours.starts_s))
    cycle_s, laid = openings // len(hours.starts_s) * hours.period_s, []
    for repeat in range(int(openings / share)):
        for trip in cycle.trips:
            number = int((repeat * cycle.cycle_s + trip.depart_s) / hours.length_s + _HAIR)
            shift_s = repeat * cycle.cycle_s + hours.start_s(number) - number * hours.length_s
            if trip.depart_s + shift_s >= cycle_s:
                shift_s -= cycle_s
            laid.append(trip.shifted(shift_s))
    return Cycle(cycle_s, tuple(sorted(laid, key=lambda trip: trip.depart_s)))
