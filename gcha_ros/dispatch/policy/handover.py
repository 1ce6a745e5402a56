"""What is left of a planned trip that was lost, rejected or cut short goes to a free charger as it is."""

from __future__ import annotations

import math
from collections.abc import Sequence

from gcha_ros.dispatch.estimate.field import Draft, Window
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.charges import delayed, longest_charge_s
from gcha_ros.model import trips

# A stop that would get less than this share of its charge is left to a rescue.
_LEAST_CHARGE = 0.5


class Handover:
    """Remembers the last two planned trips sent in each slot, as a charger holds two. Each is handed over once."""

    def __init__(self) -> None:
        self._sent: dict[tuple[int, float], Sequence[Draft]] = {}

    def note(self, slot: int, depart_s: float, stops: Sequence[Draft]) -> None:
        for old in sorted(key for key in self._sent if key[0] == slot)[:-1]:
            del self._sent[old]
        self._sent[slot, depart_s] = stops

    def take(self, now: Situation, window: Window) -> list[Draft]:
        """The stops that nobody has made or holds, as far as they fit the window and keep no other sensor waiting."""
        field, estimates, due_s = now.field, now.estimates, now.forecast.reaches_reserve_s
        waiting = now.at_risk & (estimates.charge_due_s == math.inf) & (estimates.skips == 0)
        for (slot, depart_s), stops in self._sent.items():
            left = [stop for stop in stops if waiting[stop.sensor] and estimates.charged_s[stop.sensor] < depart_s]
            if not left:
                continue
            others = now.at_risk.copy()
            others[[stop.sensor for stop in left]] = False
            until_s = min(window.until_s, (due_s - field.out_s)[others].min(initial=math.inf))
            fitting: list[Draft] = []
            for stop in delayed(field, left, window.from_s):
                start_s = trips.charge_starts_s(field.charger, stop.arrive_s)
                used_j = window.lacking_j + field.used_j(window.from_s, [*fitting, stop._replace(charge_s=0.0)])
                charge_s = min(
                    stop.charge_s,
                    longest_charge_s(
                        field, window._replace(until_s=until_s), used_j, start_s + field.home_s[stop.sensor]
                    ),
                )
                if start_s > due_s[stop.sensor] or charge_s < _LEAST_CHARGE * stop.charge_s:
                    break
                fitting.append(stop._replace(charge_s=float(charge_s)))
            back_s = (
                fitting[-1].arrive_s + fitting[-1].charge_s + 2 * field.home_s[now.own].max() if fitting else math.inf
            )
            if fitting and all(due_s[stop.sensor] > back_s for stop in left[len(fitting) :]):
                del self._sent[slot, depart_s]
                return fitting
        return []
