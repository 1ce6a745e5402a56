"""Merged routes: a charger goes straight on from one trip to the next, where its battery lasts for both."""

from __future__ import annotations

from collections.abc import Sequence

from gcha_ros.model.plan import Trip, trip_energy_j
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.trips import energy_out_j


def merged(scenario: Scenario, trips: Sequence[Trip]) -> list[Trip]:
    """The merges that save the most driving. Every stop keeps its time, since the straight way is never longer.

    A robot that recharges needs its time at the station, so its trips stay apart.
    """
    if len(trips) < 2 or scenario.charger.recharge_w:
        return list(trips)
    charger, travel = scenario.charger, scenario.travel
    tours = [[scenario.index[stop.sensor] for stop in trip.stops] for trip in trips]
    needs_j = [trip_energy_j(scenario, trip) for trip in trips]
    # For the first k trips: the most metres that can be saved, and where their last merged run starts.
    best = [(0.0, 0)]
    for last in range(len(trips)):
        best.append((best[last][0], last))
        saved_m, used_j = 0.0, needs_j[last]
        for first in range(last - 1, -1, -1):
            a, b = tours[first][-1], tours[first + 1][0]
            shortcut_m = float(travel.back_m[a] + travel.out_m[b]) - travel.between(a, b)
            # It is out, and idles, for the time that it would have been at the station.
            saved_j = energy_out_j(charger, shortcut_m, 0.0, trips[first].return_s - trips[first + 1].depart_s)
            saved_m, used_j = saved_m + shortcut_m, used_j + needs_j[first] - saved_j
            if used_j > charger.usable_j or shortcut_m < 0:
                break
            best[-1] = max(best[-1], (best[first][0] + saved_m, first))
    runs, end = [], len(trips)
    while end:
        run, end = trips[best[end][1] : end], best[end][1]
        runs.append(Trip(run[0].depart_s, run[-1].return_s, tuple(stop for trip in run for stop in trip.stops)))
    return runs[::-1]
