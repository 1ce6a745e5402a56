"""A trip in the making: which sensors it visits, in which order, and for how long each is charged."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.dispatch.estimate.belief import SLIGHT
from gcha_ros.dispatch.estimate.field import Draft, Window
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.needs import Needs
from gcha_ros.dispatch.policy.queue import LEAST_CHARGE
from gcha_ros.model import trips

# To shorten a trip, this many reversals are tried at a time, those that would save most.
_REVERSALS = 4
_ROUNDING_M = 1e-6


class _Stop(NamedTuple):
    """A sensor that runs empty at `empty_s`. A charge takes it to `aim_j` at most, and lasts `longest_s` at most."""

    sensor: int
    empty_s: float
    drain_w: float
    gain_w: float
    aim_j: float
    longest_s: float
    free_s: float
    deadline_s: float
    ends_by_s: float
    lowest_j: float
    out_s: float


class Timing(NamedTuple):
    """`over_s` is how much less charging would make the trip possible, and `ready_s` when its robot is free again.

    `needed_again_s` is when a robot must next leave for one of its sensors.
    """

    drafts: list[Draft]
    is_in_time: bool
    over_s: float
    ready_s: float
    needed_again_s: float
    length_m: float


class Route:
    """Its places are positions in `pool`, and then the station. Each sensor gets `share` of a full charge."""

    def __init__(self, now: Situation, needs: Needs, window: Window, pool: Ints, share: float, fills: bool) -> None:
        """Unless it `fills` sensors, each gets no more than it needs until its planned visit."""
        field, estimates = now.field, now.estimates
        self._charger, self._window, self._share, self._station = field.charger, window, share, len(pool)
        places = np.append(pool, field.travel.station)
        self._table_m = field.travel.many(places[:, None], places)
        self._rows_m = self._table_m.tolist()
        drain_w, delivered_w = estimates.drain_w[pool], estimates.delivered_w[pool]
        # Only a charge that is counted on keeps a sensor busy. After one that may fail, a robot must be at hand.
        busy_until_s = now.forecast.busy_until_s[pool] - now.settings.lead_time_s
        self._busy_until_s = np.where(estimates.expected_w[pool] > 0, busy_until_s, -math.inf)
        columns = (
            pool,
            needs.empty_s[pool],
            drain_w,
            np.maximum(delivered_w - drain_w, delivered_w / 10),
            now.aims.fill_j[pool],
            np.full(len(pool), math.inf) if fills else needs.most_j(pool) / delivered_w,
            needs.free_s[pool] - now.settings.lead_time_s,
            needs.deadline_s[pool],
            trips.arrival_for_s(field.charger, now.next_visit_s[pool]),
            needs.lowest_j[pool],
            field.out_s[pool],
        )
        self._stops = list(map(_Stop._make, zip(*(column.tolist() for column in columns), strict=True)))
        # A robot that is not full sets out only with a margin on what its trip takes.
        held_j = self._charger.usable_j - window.lacking_j
        self._held_j = held_j / trips.WITH_MARGIN if self._charger.recharge_w and window.lacking_j > 1 else held_j
        self._back_by_s = min(window.close_s, window.from_s + field.longest_trip_s)
        self._limits_s = (math.inf, math.inf)
        self.order: list[int] = []
        self.timing = Timing([], True, 0.0, window.from_s, math.inf, 0.0)

    def detours_m(self) -> Floats:
        """What each place would add to the trip: a row for each position at which it could be put in."""
        tour, table_m = [self._station, *self.order, self._station], self._table_m
        legs_m = table_m[tour[:-1], tour[1:]]
        return table_m[tour[:-1], :-1] + table_m.T[tour[1:], :-1] - legs_m[:, None]

    def is_free_at_its_end(self) -> Mask:
        """For each place: whether other robots have done with it, if the trip went on to it from its last stop."""
        last = self.timing.drafts[-1]
        leaves_s = trips.charge_starts_s(self._charger, last.arrive_s) + last.charge_s
        return self._busy_until_s <= leaves_s + self._table_m[self.order[-1], :-1] / self._charger.speed_mps

    def add(self, place: int, position: int, ready_by_s: float, others_free_s: float, may_be_late: bool) -> bool:
        """Puts a sensor in, if the trip can take it and its robot is still free by `ready_by_s`.

        The trip must also end before one of its own sensors needs a robot again, unless another is free by then.
        The charge is cut short for that, within reason. No sensor that is on the trip already is made late.
        """
        order, stop = [*self.order[:position], place, *self.order[position:]], self._stops[place]
        newcomer, before = place if may_be_late else -1, list(self._stops)
        timing = self._timed(order, ready_by_s, others_free_s, newcomer)
        if may_be_late and self._make_way(order[:position], timing, stop):
            timing = self._timed(order, ready_by_s, others_free_s, newcomer)
        if timing.is_in_time and timing.over_s > 0:
            wanted_s = timing.drafts[position].charge_s
            least_s = LEAST_CHARGE * wanted_s if self.order else 0.0
            if wanted_s - timing.over_s <= least_s:
                self._stops = before
                return False
            self._stops[place] = stop._replace(longest_s=wanted_s - timing.over_s)
            timing = self._timed(order, ready_by_s, others_free_s, newcomer)
        draft = timing.drafts[position]
        is_too_short = draft.charge_s * stop.gain_w <= (SLIGHT * stop.aim_j if self.order else 0.0)
        start_s = trips.charge_starts_s(self._charger, draft.arrive_s)
        # One that would run empty while others go first is left to another robot.
        is_too_late = position > 0 and self._window.from_s < stop.empty_s < start_s
        if not timing.is_in_time or timing.over_s > 1e-3 or is_too_short or is_too_late:
            self._stops = before
            return False
        self._stops[place] = self._stops[place]._replace(deadline_s=max(stop.deadline_s, start_s))
        self.order, self.timing, self._limits_s = order, timing, (ready_by_s, others_free_s)
        return True

    def untangle(self) -> None:
        """Reverses parts of the trip for as long as that shortens it, within the limits that its last stop had."""
        while shorter := self._with_a_part_reversed():
            self.order, self.timing = shorter

    def _with_a_part_reversed(self) -> tuple[list[int], Timing] | None:
        if len(self.order) < 3:
            return None
        tour, table_m = np.array([self._station, *self.order, self._station]), self._table_m
        starts, ends = tour[:-1], tour[1:]
        legs_m = table_m[starts, ends]
        # Row i and column j hold what it saves to reverse the stops between leg i and leg j.
        saved_m = legs_m[:, None] + legs_m - table_m[starts[:, None], starts] - table_m[ends[:, None], ends]
        firsts, lasts = (saved_m > _ROUNDING_M).nonzero()
        reversals = sorted(zip(saved_m[firsts, lasts].tolist(), firsts.tolist(), lasts.tolist(), strict=True))
        for i, j in [(i, j) for _, i, j in reversed(reversals) if j > i + 1][:_REVERSALS]:
            order = [*self.order[:i], *reversed(self.order[i:j]), *self.order[j:]]
            timing = self._timed(order, *self._limits_s, newcomer=-1)
            # On one-way roads, the reversed part can be longer.
            if timing.is_in_time and timing.over_s <= 1e-3 and timing.length_m < self.timing.length_m - _ROUNDING_M:
                return order, timing
        return None

    def _make_way(self, earlier: list[int], timing: Timing, stop: _Stop) -> bool:
        """Cuts the charges before a sensor short, if it would else be all but empty. Returns whether it did."""
        start_s = trips.charge_starts_s(self._charger, timing.drafts[len(earlier)].arrive_s)
        late_s = start_s - (stop.deadline_s + stop.empty_s) / 2
        charging_s = sum(draft.charge_s for draft in timing.drafts[: len(earlier)])
        if not 0 < late_s < (1 - LEAST_CHARGE) * charging_s or stop.empty_s < stop.deadline_s:
            return False
        for place, draft in zip(earlier, timing.drafts, strict=False):
            self._stops[place] = self._stops[place]._replace(longest_s=draft.charge_s * (1 - late_s / charging_s))
        return True

    def _timed(self, order: list[int], ready_by_s: float, others_free_s: float, newcomer: int) -> Timing:
        charger, window, rows_m, share = self._charger, self._window, self._rows_m, self._share
        here, time_s, length_m, charging_s = self._station, window.from_s, 0.0, 0.0
        drafts, is_in_time, again_s = [], True, math.inf
        for place in order:
            stop = self._stops[place]
            sensor, empty_s, drain_w, gain_w, aim_j, longest_s, free_s, deadline_s, ends_by_s, lowest_j, out_s = stop
            leg_m = rows_m[here][place]
            arrive_s = time_s + leg_m / charger.speed_mps
            start_s = arrive_s + charger.stop_overhead_s
            level_j = (empty_s - start_s) * drain_w if empty_s > start_s else 0.0
            charge_s = min(share * (aim_j - level_j) / gain_w, longest_s, ends_by_s - start_s)
            if charge_s <= 0 or arrive_s < free_s or (start_s > deadline_s + 1e-3 and place != newcomer):
                is_in_time = False
            drafts.append(Draft(sensor, arrive_s, charge_s))
            here, time_s, length_m, charging_s = place, start_s + charge_s, length_m + leg_m, charging_s + charge_s
            low_s = time_s + (level_j + gain_w * charge_s - lowest_j) / drain_w - out_s
            if low_s < again_s and low_s < ends_by_s:
                again_s = low_s
        length_m += rows_m[here][self._station]
        back_s = time_s + trips.driving_s(charger, rows_m[here][self._station])
        used_j = trips.energy_out_j(charger, length_m, charging_s, back_s - window.from_s)
        ready_s = trips.ready_s(charger, back_s, window.lacking_j + used_j)
        # A robot that recharges can go out again before it is full, if it must.
        free_s = trips.ready_s(charger, back_s, max(used_j - self._held_j * (1 - LEAST_CHARGE), 0.0))
        if len(order) > 1 and again_s < others_free_s:
            ready_by_s = min(ready_by_s, again_s)
        over_s = max(
            trips.affordable_charge_s(charger, used_j - self._held_j),
            (ready_s - window.until_s) / trips.stretch(charger).charging,
            free_s - ready_by_s,
            back_s - self._back_by_s,
        )
        return Timing(drafts, is_in_time, over_s, free_s, again_s, length_m)
