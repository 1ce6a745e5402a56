"""One station's part of the field at one moment, as the rules see it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Mask
from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.closures import Shut
from gcha_ros.dispatch.estimate.field import Field, Window
from gcha_ros.dispatch.estimate.fleet import Fleet
from gcha_ros.dispatch.estimate.forecast import Forecast
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.estimate.timetable import Timetable
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.model import trips

# A charger holds the trip that it is on and the next. More would be decided on too early.
_TRIPS_IN_HAND = 2
ROUNDING_S = 1e-6
# Of its usable battery: what a recharging robot with no planned trip must hold before it can be sent out.
ENOUGH_TO_LEAVE = 0.2
# Of its usable battery: what such a robot may lack, and still set out for sensors that could wait.
_NEARLY_FULL = 0.1
# The share of a station's robots that may work with less than that. So may all that its load leaves over.
_MAY_GO_UNFIT = 1 / 3
# Of a sensor's reserve. Plans run sensors down to the reserve, so a small dip into it is no reason for a trip.
_ALLOWED_DIP = 0.1
# Round a closure, a charge is in time unless its sensor holds over this many times as much now as it will then.
_TIMES_AS_MUCH = 4
# Of its reserve, what is defended even at the cost of the timetable; and of its capacity, what is rounding.
_CRITICAL, _ROUNDING = 0.4, 1e-6


class Aims(NamedTuple):
    """The station's `own` sensors, those of them that are `served`, and from which level to which each is charged.

    Each should be reached while it still holds `night_j`. `load` is how many robots the served ones keep busy. With
    less than `least_share` of a full charge at each visit, they would keep more busy than there are. `care` goes from
    0 to 1 in a field where charges fail, as far as its robots have idle time to spend on that.
    """

    own: Mask
    served: Mask
    night_j: Floats
    floor_j: Floats
    fill_j: Floats
    load: float
    least_share: float
    care: float


@dataclass
class Situation:
    """`timetable` is None while every trip is made by need.

    `spares` is below 0 where the plan needs more robots than there are, and minus infinity while there is no plan.
    `shut` is None unless an operator has announced a closure.
    """

    field: Field
    estimates: SensorEstimates
    fleet: Fleet
    settings: DispatchSettings
    timetable: Timetable | None
    aims: Aims
    in_service: list[ChargerEstimate]
    spares: float
    now_s: float
    shut: Shut | None = None

    def __post_init__(self) -> None:
        slots = self.timetable.slot_of if self.timetable else {}
        self.slot_of = {c.name: slots[c.name] for c in self.in_service if c.name in slots}
        self.own = self.aims.own
        self.served = self.aims.served
        if self.settings.closed_loop:
            self.served = self.served & (self.estimates.unreachable_until_s <= self.now_s)
        if self.shut:
            opens_soon = self.shut.until_s < self.now_s + self.field.longest_trip_s
            self.served = self.served & (opens_soon | ~self.shut.barred)
        self.full_s: dict[str, float] = {}
        self.free_s: dict[str, float] = {}
        self.refresh()

    def refresh(self, changed: ChargerEstimate | None = None) -> None:
        """Look again, after a trip has been sent to one charger, or to any."""
        for charger in self.in_service if changed is None else [changed]:
            self.full_s[charger.name] = charger.free_s(self.field.charger, self.now_s)
            self.free_s[charger.name] = self._can_leave_s(charger)
        since_s = self.now_s - self.field.trip_s / 2
        most = int(max(len(self.in_service) * _MAY_GO_UNFIT, len(self.in_service) - self.aims.load, 1))
        unfit = [c.name for c in self.in_service if c.left_unfit_s > since_s]
        self._may_go_unfit = unfit[:most] if len(unfit) >= most else [c.name for c in self.in_service]
        for name in ("forecast", "next_visit_s", "must_last_to_s", "at_risk"):
            vars(self).pop(name, None)

    @property
    def critical_j(self) -> Floats:
        """With less than this a sensor is all but empty."""
        return _CRITICAL * self.estimates.reserve_j - _ROUNDING * self.estimates.capacity_j

    @property
    def _risky_j(self) -> Floats:
        """A sensor that would be found with less than this is at risk."""
        return (1 - _ALLOWED_DIP) * self.estimates.reserve_j - _ROUNDING * self.estimates.capacity_j

    @cached_property
    def forecast(self) -> Forecast:
        field = self.field
        # A robot that is out could be called home, which takes about as long as the way out.
        leaves_s = np.minimum(min(self.free_s.values(), default=math.inf), self.now_s + field.out_s)
        soonest_s = trips.charge_starts_s(field.charger, leaves_s + self.settings.lead_time_s + field.out_s)
        # A charge is left out only if its sensor is then at risk. Otherwise no rule would look after that sensor.
        least_j = self.critical_j if self.timetable else self._risky_j
        if self.shut:
            # A closure leaves many below their reserve. A second robot for one of them would be missed by the others.
            least_j = np.minimum(least_j, self.estimates.energy_j(self.now_s) / _TIMES_AS_MUCH)
        return Forecast(self.estimates, self.fleet.held_charges(field, self.now_s), least_j, soonest_s)

    @cached_property
    def next_visit_s(self) -> Floats:
        """When each sensor's next charge comes if no trip is added, other than those that its forecast counts."""
        if self.timetable is None:
            return self.forecast.late_s
        free_s = {slot: self.free_s.get(name, 0.0) for name, slot in self.slot_of.items()}
        return np.minimum(self.timetable.expected_visits_s(free_s), self.forecast.late_s)

    @cached_property
    def must_last_to_s(self) -> Floats:
        """That is the next visit, or later if the timetable's charges count on the sensor to have something left."""
        return self.next_visit_s + self.timetable.in_hand_s() if self.timetable else self.next_visit_s

    @cached_property
    def at_risk(self) -> Mask:
        """Those that would fall below their reserve before then. With no timetable, that is all that are served."""
        return (self.forecast.falls_to_s(self._risky_j) < self.must_last_to_s) & self.served & self.own

    def reckoned_to_s(self, level_j: Floats | float) -> Floats:
        """When each sensor holds just this much by dead reckoning, whatever its gauge says."""
        estimates, forecast = self.estimates, self.forecast
        unseen_j = np.maximum(estimates.reckoned_j - estimates.level_j, 0.0)
        return forecast.level_s + (forecast.level_j + unseen_j - level_j) / np.maximum(estimates.mean_w, 1e-12)

    def window(self, charger: ChargerEstimate) -> Window:
        return self.window_from(charger, self.free_s[charger.name], self.planned_departure_s(charger))

    def planned_departure_s(self, charger: ChargerEstimate) -> float:
        slot = self.slot_of.get(charger.name)
        return self.timetable.departures_s()[slot] if self.timetable and slot is not None else math.inf

    def window_from(self, charger: ChargerEstimate, from_s: float, until_s: float) -> Window:
        kind, dock_m = self.field.charger, 2 * self.field.way_to_m(charger.dock)
        lacking_j = max(self.full_s[charger.name] - from_s, 0.0) * (kind.recharge_w or 0.0)
        close_s = min(self.field.calendar.opening_at(from_s)[1], self.shut.back_by_s(from_s) if self.shut else math.inf)
        close_s -= trips.driving_s(kind, dock_m)
        return Window(from_s, until_s, close_s, lacking_j + trips.energy_j(kind, dock_m, 0.0))

    def _can_leave_s(self, charger: ChargerEstimate) -> float:
        """A robot at its station need not be full: it can go once it holds what its next trip takes."""
        kind, free_s = self.field.charger, self.full_s[charger.name]
        if kind.recharge_w and charger.is_at_rest:
            needed_j = ENOUGH_TO_LEAVE * kind.usable_j
            if self.timetable and (slot := self.slot_of.get(charger.name)) is not None:
                needed_j = trips.WITH_MARGIN * self.timetable.energy_j(slot, self.timetable.next_trip(slot).trip)
            free_s = max(self.now_s, free_s - trips.recharge_s(kind, max(kind.usable_j - needed_j, 0.0)))
        elif kind.recharge_w and self.timetable is None:
            last = charger.held_charges(self.field)[-1:]
            back_s = (
                last[0, 1] + self.field.home_s[int(last[0, 2])] if len(last) else self.now_s + self.field.mean_home_s
            )
            enough_s = free_s - trips.recharge_s(kind, (1 - ENOUGH_TO_LEAVE) * kind.usable_j)
            free_s = min(free_s, max(enough_s, trips.ready_s(kind, float(back_s), 0.0)))
        if self.shut:
            free_s = self.shut.earliest_s(self.field.calendar.earliest(free_s)[0])
        return self.field.calendar.earliest(free_s)[0] if self.field.calendar.hours else free_s

    def fit_s(self, charger: ChargerEstimate) -> float:
        """When it can make a trip that is worth its way out and home. A robot that recharges is nearly full by then."""
        lacking_s = trips.recharge_s(self.field.charger, _NEARLY_FULL * self.field.charger.usable_j)
        free_s = self.free_s[charger.name]
        if self.timetable:
            return free_s
        return max(free_s, min(self.full_s[charger.name] - lacking_s, self._fit_for_the_rest_s(charger)))

    def _fit_for_the_rest_s(self, charger: ChargerEstimate) -> float:
        """When it holds all that it can use before the field is closed. It has the closure to recharge in."""
        kind = self.field.charger
        if self.shut is None or not kind.recharge_w:
            return math.inf
        closed_s, using_w = self.shut.back_by_s(self.free_s[charger.name]), trips.charging_w(kind)
        empty_s = self.full_s[charger.name] - trips.recharge_s(kind, kind.usable_j)
        return (using_w * closed_s + kind.recharge_w * empty_s) / (using_w + kind.recharge_w)

    def available_s(self, charger: ChargerEstimate) -> float:
        """When it can leave for a sensor that cannot wait.

        Only a few robots at a time do so before they are fit. If all did, none would ever be fit again, and the
        fleet's energy would go into driving out and home.
        """
        return self.free_s[charger.name] if charger.name in self._may_go_unfit else self.fit_s(charger)

    def is_due(self, time_s: float) -> bool:
        """Whether a trip that departs then is to be sent now. One that departs as soon as any can always is."""
        return time_s <= self.now_s + max(self.settings.lead_time_s, self.settings.start_delay_s) + ROUNDING_S

    def takes_orders(self, charger: ChargerEstimate) -> bool:
        free = self.is_due(self.free_s[charger.name] if charger.is_at_rest else self.full_s[charger.name])
        free = free and self.is_due(self.free_s[charger.name])
        return free and charger.trips_held < _TRIPS_IN_HAND and charger.recalled_s is None
