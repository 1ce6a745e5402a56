"""Algorithm 3: give tours greedily to as few chargers as possible."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gcha_ros.model.scenario import Charger
from gcha_ros.model.trips import stretch
from gcha_ros.planning.gcha.tours import Tour


@dataclass(frozen=True)
class Assignment:
    """One charger's tours, and its element period G."""

    element_period_s: float
    tours: tuple[Tour, ...]

    def conflict_ratios(self, charger: Charger) -> list[float]:
        return [tour.load.working_time_s(self.element_period_s, charger) / self.element_period_s for tour in self.tours]


def assign_tours(tours: Sequence[Tour], charger: Charger) -> list[Assignment]:
    """The paper gives a tour the smallest multiple of G that is at least its T_min.

    A multiple above 1 means w > G, which can never join. The sort makes G at most each later T_max. So the
    conflict ratio at period G is the whole test.
    """
    ordered = sorted(tours, key=lambda tour: tour.period_s)
    overhead_s = np.array([tour.load.overhead_s(charger) for tour in ordered])
    charging_share = np.array([tour.load.charging_s(1.0, charger) for tour in ordered]) * stretch(charger).charging
    waiting = np.ones(len(ordered), dtype=bool)
    assignments = []
    while waiting.any():
        joining = int(waiting.argmax())
        period_s = ordered[joining].period_s
        working_s = overhead_s + period_s * charging_share
        members, free_s = [], period_s
        while True:
            members.append(ordered[joining])
            waiting[joining] = False
            free_s -= working_s[joining]
            fits = waiting & (working_s <= free_s)
            if not fits.any():
                break
            joining = int(fits.argmax())
        assignments.append(Assignment(period_s, tuple(members)))
    return assignments
