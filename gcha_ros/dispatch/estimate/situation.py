"""One station's part of the field at one moment, as the rules see it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gcha_ros.arrays import Floats, Mask
from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.field import Field, Window
from gcha_ros.dispatch.estimate.fleet import Fleet
from gcha_ros.dispatch.estimate.forecast import Charge, Forecast
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.estimate.timetable import Timetable
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.model import trips

# A charger holds the trip that it is on and the next. More would be decided on too early.
_TRIPS_IN_HAND = 2
ROUNDING_S = 1e-6
# Of its usable battery: what a recharging robot with no planned trip must hold before it can be sent out.
_ENOUGH_FOR_A_RESCUE = 0.3
# In typical trips: how long into the next opening a sensor is made to last, where its battery allows.
_AFTER_OPENING = 0.5
# In s. A sensor that is due this little before its visit is on time.
_ROUGHLY_S = 1.0


@dataclass
class Situation:
    """`timetable` is None while all is on demand. Only the sensors in `served` get trips, and only its `own` rescues.

    A `tight` fleet could not make up for a disturbance of its timetable, so it takes no low level on a gauge's word.
    """

    field: Field
    estimates: SensorEstimates
    fleet: Fleet
    settings: DispatchSettings
    timetable: Timetable | None
    served: Mask
    own: Mask
    now_s: float
    tight: bool = False

    def __post_init__(self) -> None:
        self.in_service = self.fleet.at(self.field.station.id, self.now_s)
        slots = self.timetable.slot_of if self.timetable else {}
        self.slot_of = {name: slot for name, slot in slots.items() if self.fleet[name].station == self.field.station.id}
        self._reopens_s = (
            self.field.calendar.earliest(self.now_s, math.inf)[0] if self.field.calendar.hours else -math.inf
        )
        self._holders = [
            c for c in self.fleet if not (c.is_lost(self.now_s) or c.misses.stalled) and c.recalled_s is None
        ]
        self.refresh()

    def refresh(self) -> None:
        """Look again, after a trip has been sent or the timetable has changed."""
        kind, index = self.field.charger, self.field.scenario.index
        self._full_s = {charger.name: charger.free_s(kind, self.now_s) for charger in self.in_service}
        self.free_s = {charger.name: self._can_leave_s(charger) for charger in self.in_service}
        charges = [
            Charge(start_s, end_s, index[sensor])
            for charger in self._holders
            for sensor, start_s, end_s in charger.visits(kind)
            if sensor in index
        ]
        self.forecast = Forecast(self.estimates, charges, self.now_s)
        self.next_visit_s = self._next_visit_s()
        self.at_risk = self.forecast.at_risk(self.next_visit_s) & self.served & self.own
        # A sensor that no plan can serve gets only the time that nobody else needs.
        if (others := self.at_risk & ~self.estimates.unservable).any():
            self.at_risk = others
        self.needs_rescues = self.settings.closed_loop and bool(self.at_risk.any())

    @property
    def surely_due_s(self) -> Floats:
        """When each sensor reaches its reserve even if every doubtful reading is false, with no further charge."""
        estimates = self.estimates
        level_j = np.minimum(estimates.level_j + estimates.unproven_j, estimates.ceiling_j)
        level_j = np.where(self.tight & estimates.only_reads_low, estimates.ceiling_j, level_j)
        return estimates.level_s + (level_j - estimates.reserve_j) / estimates.drain_w

    @property
    def doubtful(self) -> Mask:
        """Those that are at risk only if doubtful readings are true."""
        doubtful = self.estimates.doubtful | (self.tight & self.estimates.only_reads_low)
        if not doubtful.any():
            return doubtful
        return doubtful & (
            (self.surely_due_s >= self.next_visit_s - _ROUGHLY_S) | (self.estimates.charge_due_s < math.inf)
        )

    def _next_visit_s(self) -> Floats:
        """When each sensor's next charge comes without any rescue."""
        if self.timetable is None:
            return self.forecast.late_s
        free_s = {slot: self.free_s.get(name, 0.0) for name, slot in self.slot_of.items()}
        return np.minimum(self.timetable.expected_visits_s(free_s), self.forecast.late_s)

    @property
    def on_demand(self) -> bool:
        return self.timetable is None or self.timetable.resumes_s(self.field.number) > self.now_s

    def window(self, charger: ChargerEstimate) -> Window:
        slot = self.slot_of.get(charger.name)
        until_s = self.timetable.next_trip(slot).depart_s if self.timetable and slot is not None else math.inf
        return self.window_from(charger, self.free_s[charger.name], until_s)

    def window_from(self, charger: ChargerEstimate, from_s: float, until_s: float) -> Window:
        kind, dock_m = self.field.charger, 2 * self.field.way_to_m(charger.dock)
        lacking_j = max(self._full_s[charger.name] - from_s, 0.0) * (kind.recharge_w or 0.0)
        close_s = self.field.calendar.opening_at(from_s)[1] - trips.driving_s(kind, dock_m)
        return Window(from_s, until_s, close_s, lacking_j + trips.energy_j(kind, dock_m, 0.0))

    def _can_leave_s(self, charger: ChargerEstimate) -> float:
        """A robot at its station need not be full: it can go once it holds what its next trip takes."""
        kind, free_s = self.field.charger, self._full_s[charger.name]
        if kind.recharge_w and charger.is_at_rest:
            needed_j = _ENOUGH_FOR_A_RESCUE * kind.usable_j
            if self.timetable and (slot := self.slot_of.get(charger.name)) is not None:
                needed_j = trips.WITH_MARGIN * self.timetable.energy_j(slot, self.timetable.next_trip(slot).trip)
            free_s = max(self.now_s, free_s - trips.recharge_s(kind, max(kind.usable_j - needed_j, 0.0)))
        return self.field.calendar.earliest(free_s)[0]

    def through_the_closure_s(self) -> Floats:
        """How long each sensor must last when this opening closes: until a robot has had time to come again."""
        field = self.field
        closure_s = self._reopens_s - field.calendar.opening_at(self.now_s)[1]
        spare_s = np.maximum(field.usable_j / self.forecast.drain_w - closure_s - field.out_s, 0)
        return np.minimum(
            self._reopens_s + field.out_s + np.minimum(spare_s / 2, _AFTER_OPENING * field.trip_s), self.next_visit_s
        )

    def is_due(self, time_s: float) -> bool:
        """Whether a trip that departs then is to be sent now."""
        return time_s <= self.now_s + self.settings.lead_time_s + ROUNDING_S

    def takes_orders(self, charger: ChargerEstimate) -> bool:
        free = self.is_due(self.free_s[charger.name])
        return free and charger.trips_held < _TRIPS_IN_HAND and charger.recalled_s is None
