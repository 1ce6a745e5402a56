"""Each station's situation: which sensors it serves, at which levels, and whether it follows the timetable."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from gcha_ros.arrays import Mask
from gcha_ros.dispatch.estimate.closures import Closures
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.fleet import Fleet
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.estimate.situation import Aims, Situation
from gcha_ros.dispatch.estimate.timetable import Timetable
from gcha_ros.dispatch.policy.driving import allowed_driving, balance_after, worth_its_driving
from gcha_ros.dispatch.policy.filling_up import disturbs
from gcha_ros.dispatch.policy.floors import care, field_spread, fills_j, floors_j, in_season, nights_j
from gcha_ros.dispatch.policy.give_up import give_up, is_shortage_sure, least_share, share_to_shed, time_shares
from gcha_ros.dispatch.policy.modes import needs_the_timetable, prefers_the_timetable, timetable_loses_a_sensor
from gcha_ros.dispatch.policy.slots import fill_slots
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.limits import MAX_CHARGERS
from gcha_ros.protocol.messages import TripOrder, TripResult


class Stations:
    """What the policy remembers from one review to the next.

    The stations with the numbers in `left_the_timetable` have made trips by need in its place. They go back
    only if they must, since it is slow work to bring sensors into step with a timetable again.
    `balance_m` is what is left of the budget for driving, and `driven_m` what was driven since that was worked out.
    """

    def __init__(self, settings: DispatchSettings) -> None:
        self._settings = settings
        self.left_the_timetable: set[int] = set()
        self.balance_m = self.driven_m = 0.0
        self.closures = Closures()
        self.situations: list[Situation] = []
        self.given_up: Mask = np.zeros(0, dtype=bool)
        self._balanced_s = math.nan
        self._out: dict[str, TripOrder] = {}
        self._aims: list[Aims] = []
        self._aims_of: object = None

    def sent(self, order: TripOrder, now: Situation) -> None:
        if now.timetable is None and now.spares > -math.inf:
            self.left_the_timetable.add(now.field.number)
        self._out[order.id] = order
        if len(self._out) > MAX_CHARGERS:
            del self._out[next(iter(self._out))]

    def ended(self, result: TripResult, now_s: float) -> tuple[float, float]:
        """How long the trip took, and how far it went. One that was cut short is taken to have driven its share."""
        if (order := self._out.pop(result.id, None)) is None:
            return 0.0, 0.0
        driven_m = order.length_m * (1 - len(result.skipped) / (len(order.waypoints) + 1))
        self.driven_m += driven_m
        return (now_s - order.depart_s, driven_m) if now_s > order.depart_s else (0.0, 0.0)

    def look(
        self,
        fields: Sequence[Field],
        estimates: SensorEstimates,
        fleet: Fleet,
        timetable: Timetable | None,
        now_s: float,
    ) -> list[Situation]:
        """Also fills the slots of each timetable that is followed."""
        settings, working = self._settings, fleet.in_service(now_s)
        crews = [[charger for charger in working if charger.station == field.station.id] for field in fields]
        # The aims change only with these, so most reviews use them again.
        aims_of = (estimates, estimates.version, timetable, [len(crew) for crew in crews], estimates.paused.tobytes())
        if aims_of != self._aims_of:
            self._aims_of = aims_of
            self._set_aims(fields, estimates, timetable, [len(crew) for crew in crews], now_s)
        self.situations = []
        for field, crew, aims in zip(fields, crews, self._aims, strict=True):
            spares = len(crew) - len(timetable.slots_at(field.number)) if timetable else -math.inf
            shut = self.closures.at(field, now_s)
            now = Situation(field, estimates, fleet, settings, None, aims, crew, spares, now_s, shut)
            now = self._under_the_timetable(now, timetable) if timetable else now
            self.situations.append(now)
        return self.situations

    def _under_the_timetable(self, by_need: Situation, timetable: Timetable) -> Situation:
        """The same situation with the timetable in force, unless the station is to work by need."""
        field, now_s, closed_loop = by_need.field, by_need.now_s, self._settings.closed_loop
        if closed_loop and by_need.estimates.season.matters:
            return by_need  # the timetable is that of the worst season, and does not stop for a frost
        if closed_loop and disturbs(by_need.shut, field, now_s):
            return by_need
        must, has_left = (
            not closed_loop or needs_the_timetable(by_need, timetable),
            field.number in self.left_the_timetable,
        )
        if not must and (has_left or not prefers_the_timetable(by_need)):
            return by_need
        if has_left:
            self.left_the_timetable.remove(field.number)
            timetable.resume_at(max(by_need.full_s.values(), default=now_s), field.number)
        fill_slots(timetable, field.number, by_need.full_s, now_s, field.trip_s, closed_loop)
        planned = replace(by_need, timetable=timetable)
        return planned if must or not timetable_loses_a_sensor(planned) else by_need

    def _set_aims(
        self,
        fields: Sequence[Field],
        estimates: SensorEstimates,
        timetable: Timetable | None,
        robots: Sequence[int],
        now_s: float,
    ) -> None:
        share = 1.0
        if timetable:
            spread, passed_s = field_spread(estimates, ~estimates.paused), np.nan_to_num(now_s - self._balanced_s)
            allowed = allowed_driving(spread, min((aims.care for aims in self._aims), default=0.0))
            self.balance_m = balance_after(self.balance_m, timetable.plan, allowed, float(passed_s), self.driven_m)
            self._balanced_s, self.driven_m = now_s, 0.0
            share = worth_its_driving(self.balance_m, timetable.plan)
        # That many sensors are low after a closure is no sign of too few robots.
        was_closed = any(each.from_s + fields[0].calendar.offset_s <= now_s for each in self.closures.listed)
        may_shed = set() if was_closed else self.left_the_timetable
        found = [
            _aims(field, estimates, timetable, count, share, now_s, field.number in may_shed)
            for field, count in zip(fields, robots, strict=True)
        ]
        if not self._settings.closed_loop:
            found = [(aims._replace(served=~estimates.paused), np.zeros_like(dropped)) for aims, dropped in found]
        self._aims, self.given_up = [aims for aims, _ in found], np.any([dropped for _, dropped in found], axis=0)


def _aims(
    field: Field,
    estimates: SensorEstimates,
    timetable: Timetable | None,
    robots: int,
    share: float,
    now_s: float,
    may_shed: bool,
) -> tuple[Aims, Mask]:
    """Also which sensors are given up. `share` is how much of the cushion is worth its driving."""
    own = timetable.homes == field.number if timetable else field.own
    dropped = np.zeros(len(own), dtype=bool)
    servable = own & field.in_range & ~estimates.paused & (estimates.mean_w < estimates.delivered_w)
    shares = np.where(servable, time_shares(field, estimates.mean_w, estimates.delivered_w), 0.0)
    # A plan proves what its fleet can do, which an estimate must not overrule. And it runs sensors low on purpose.
    is_staffed = timetable is not None and robots >= len(timetable.slots_at(field.number))
    shed = share_to_shed(field, estimates, servable, now_s) if may_shed else 0.0
    if shed or (not is_staffed and is_shortage_sure(field, estimates, servable, robots, now_s)):
        dropped = give_up(estimates, shares, robots * (1 - shed))
    load, served = float(shares[~dropped].sum()), servable & ~dropped
    idle = 1 - load / max(robots, 1)
    night_j = nights_j(estimates, idle)
    floor_j = floors_j(field, estimates, own, share, night_j, now_s)
    if estimates.season.matters:
        floor_j = in_season(estimates, floor_j, estimates.season.needs_j(now_s, shares, robots))
    fill_j = fills_j(estimates, served, floor_j, idle, now_s)
    least = least_share(field, estimates, served, load, robots)
    return Aims(own, served, night_j, floor_j, fill_j, load, least, care(estimates, own, idle, now_s)), dropped
