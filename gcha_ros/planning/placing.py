"""Where stations should stand, and how many it takes to reach every sensor. This goes by distances, with no plan."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import count as counting

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.checks import require_range
from gcha_ros.errors import InputError
from gcha_ros.ground.points import Point
from gcha_ros.limits import MAX_STATIONS
from gcha_ros.model import trips
from gcha_ros.model.scenario import Scenario, Station
from gcha_ros.planning.tanks import as_tanks

# So many starts are tried, and fewer for many stations, so that all starts together place at most the second number.
_STARTS, _PLACED_IN_ALL, _STEPS = 8, 64, 100
# On roads a station stands at the best of this many sensors that are nearest to the middle.
_CANDIDATES = 30
# Beyond this share of its reach, a sensor counts as nearly lost. Its pull then grows so steeply that it outweighs all.
_EDGE, _STEEP = 0.95, 1e4
# A larger field is thinned to about this many places, by merging the sensors in each cell of a grid.
_MOST_PLACES = 2_500


class _Demand:
    """The places that need visits, how often, and from how far away each can be served."""

    def __init__(self, scenario: Scenario) -> None:
        self.xy = scenario.travel.xy[: len(scenario.sensors)]
        visits = np.array([sensor.planned_w / sensor.usable_j for sensor in scenario.sensors]) + 1e-18
        self.weights = visits / visits.sum()
        self.reach_m = _reach_m(scenario)

    def cost(self, gaps_m: Floats, sensors: Ints | slice = slice(None)) -> tuple[Floats, Floats]:
        """Of serving each sensor from this far, and its slope.

        The nearer a sensor is to the end of the range, the less a trip has left for charging, and the more trips it
        takes. That multiplies the driving by 1 / (1 - distance / reach).
        """
        weights, reach_m = self.weights[sensors], self.reach_m[sensors]
        near, beyond = np.minimum(gaps_m / reach_m, _EDGE), np.maximum(gaps_m / reach_m - _EDGE, 0.0)
        slope = weights / (1 - near) ** 2
        cost = reach_m * (weights * near / (1 - near) + slope * beyond + _STEEP * beyond**2)
        return cost, slope + 2 * _STEEP * beyond

    def thin(self) -> None:
        """Each cell keeps one of its sensors, with the visits of all, and a reach that allows for the others."""
        if len(self.xy) <= _MOST_PLACES:
            return
        cell_m = max(float(np.ptp(self.xy, axis=0).max()), 1e-9) / math.sqrt(_MOST_PLACES)
        _, first, cells = np.unique(self.xy // cell_m, axis=0, return_index=True, return_inverse=True)
        off_m, reach_m = np.hypot(*(self.xy - self.xy[first][cells.ravel()]).T), np.full(len(first), math.inf)
        np.minimum.at(reach_m, cells.ravel(), np.maximum(self.reach_m - off_m, self.reach_m / 2))
        self.xy, self.weights, self.reach_m = self.xy[first], np.bincount(cells.ravel(), self.weights), reach_m


def _reach_m(scenario: Scenario) -> Floats:
    """On the map: what the robot's battery, the hours and each sensor's own battery allow."""
    charger = scenario.charger
    reach_m = charger.usable_j / max(2 * trips.driving_j_per_m(charger), 1e-12)
    if scenario.hours:
        reach_m = min(reach_m, charger.speed_mps * scenario.hours.length_s / 2)
    lasts_s = np.array([sensor.usable_j / max(sensor.planned_w, 1e-18) for sensor in scenario.sensors])
    return np.minimum(reach_m, charger.speed_mps * lasts_s) / scenario.detour_factor


def with_placed_stations(scenario: Scenario, count: int, kept: Sequence[Station] = ()) -> Scenario:
    """With `count` stations in all, of which those that are `kept` stay where they are."""
    require_station_count(scenario, count - len(kept))
    scenario.require_consumption()
    demand, random = _Demand(scenario), np.random.default_rng(0)
    demand.thin()
    if len(np.unique(demand.xy, axis=0)) < count:
        demand = _Demand(scenario)
    fixed = np.array([station.place for station in kept]).reshape(-1, 2)

    def rank(centres: Floats) -> tuple[int, float]:
        gaps_m = _gaps_m(demand.xy, np.vstack([fixed, centres])).min(axis=1)
        return int((gaps_m >= demand.reach_m).sum()), float(demand.cost(gaps_m)[0].sum())

    tries = range(min(max(_PLACED_IN_ALL // count, 1), _STARTS))
    starts = (_spread_out(demand, fixed, count - len(kept), random, farthest=k % 2 == 0) for k in tries)
    centres = min((_descended(demand, fixed, _means(demand, fixed, start)) for start in starts), key=rank)
    # The busiest comes first, since spares are dealt round the stations in their order.
    homes = _gaps_m(demand.xy, np.vstack([fixed, centres])).argmin(axis=1)
    visits = np.bincount(homes, demand.weights, count)[len(kept) :].round(9)
    places = [Point(round(x, 2), round(y, 2)) for x, y in centres[np.lexsort((centres[:, 0], -visits))].tolist()]
    if not scenario.travel.straight:
        places = _on_the_ground(scenario, fixed, np.array(places))
    names = (name for k in counting(1) if (name := f"station_{k}") not in {station.id for station in kept})
    stations = (*kept, *(Station(name, *place) for place, name in zip(places, names, strict=False)))
    return replace(scenario, stations=stations, sink=scenario.sink or (None if scenario.stations else scenario.station))


def require_station_count(scenario: Scenario, count: int) -> None:
    require_range("the number of stations to place", count, 1, MAX_STATIONS)
    if count > (places := count_places(scenario)):
        raise InputError(f"cannot place {count} stations among sensors at {places} places")


def count_places(scenario: Scenario) -> int:
    return len({sensor.stand[:2] for sensor in scenario.sensors})


def with_fewest_stations(scenario: Scenario, kept: Sequence[Station] = (), relays: bool = True) -> Scenario | None:
    """With as few more stations as serve every sensor. None if no number does."""

    def served(more: int) -> Scenario | None:
        placed = with_placed_stations(scenario, len(kept) + more, kept)
        unservable = as_tanks(placed, relays).unservable
        return None if unservable else placed

    most = min(count_places(scenario), MAX_STATIONS - len(kept))
    enough = max(_least_count(scenario) - len(kept), 1)
    if enough > most or not _is_a_matter_of_distance(scenario, relays):
        return None
    too_few = enough - 1
    while (best := served(enough)) is None:
        if enough == most:
            return None
        too_few, enough = enough, min(2 * enough, most)
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        if found := served(middle):
            best, enough = found, middle
        else:
            too_few = middle
    return best


def _least_count(scenario: Scenario) -> int:
    """Sensors that are too far apart to share a station need one each. This counts up to one more than are allowed."""
    demand, count = _Demand(scenario), 0
    left = np.array([sensor.planned_w > 0 and not sensor.panel_w for sensor in scenario.sensors], dtype=bool)
    while left.any() and count <= MAX_STATIONS:
        i, count = int(np.where(left, demand.xy[:, 0], math.inf).argmin()), count + 1
        left &= _gaps_m(demand.xy, demand.xy[i : i + 1])[:, 0] > demand.reach_m + demand.reach_m[i]
    return count


def _is_a_matter_of_distance(scenario: Scenario, relays: bool) -> bool:
    """Whether every sensor could be served if a station stood right beside it."""
    if scenario.floor and not all(sensor.approach for sensor in scenario.sensors):
        return False
    here = tuple(replace(sensor, x=0.0, y=0.0, approach=None) for sensor in scenario.sensors)
    together = Scenario(here, Point(0.0, 0.0), scenario.charger, hours=scenario.hours, weather=scenario.weather)
    return not as_tanks(together, relays).unservable


def _gaps_m(xy: Floats, centres: Floats) -> Floats:
    return np.hypot(xy[:, None, 0] - centres[:, 0], xy[:, None, 1] - centres[:, 1])


def _spread_out(demand: _Demand, fixed: Floats, count: int, random: np.random.Generator, farthest: bool) -> Floats:
    """Each further start is the `farthest` sensor from those so far, or else is drawn by distance and visits."""
    xy, centres = demand.xy, fixed
    while len(centres) < len(fixed) + count:
        pull = _gaps_m(xy, centres).min(axis=1) + 1e-9 if len(centres) else np.ones(len(xy))
        if farthest and len(centres):
            chosen = int(pull.argmax())
        else:
            chosen = int(random.choice(len(xy), p=pull * demand.weights / (pull @ demand.weights)))
        centres = np.vstack([centres, xy[chosen]])
    return centres[len(fixed) :]


def _means(demand: _Demand, fixed: Floats, centres: Floats) -> Floats:
    """Each goes to the middle of the sensors that are nearest to it, since no slope leads away from a sensor."""
    homes = _gaps_m(demand.xy, np.vstack([fixed, centres])).argmin(axis=1) - len(fixed)
    owns = (homes == k for k in range(len(centres)))
    return np.array([demand.xy[own].mean(axis=0) if own.any() else at for own, at in zip(owns, centres, strict=True)])


def _descended(demand: _Demand, fixed: Floats, centres: Floats) -> Floats:
    """Down the slope of the cost, with each sensor served from the centre that is nearest at the time."""
    from scipy.optimize import minimize

    xy, scale_m = demand.xy, max(float(np.ptp(demand.xy, axis=0).max()), 1.0)

    def cost_and_slope(flat: Floats) -> tuple[float, Floats]:
        every = np.vstack([fixed, flat.reshape(-1, 2) * scale_m])
        homes = _gaps_m(xy, every).argmin(axis=1)
        away = every[homes] - xy
        # A little is added, so that the slope has a direction at a sensor's own place.
        gaps_m = np.sqrt((away**2).sum(axis=1) + (1e-4 * scale_m) ** 2)
        costs, slopes = demand.cost(gaps_m)
        pulls = [np.bincount(homes, slopes * axis / gaps_m, len(every)) for axis in away.T]
        # The logarithm keeps the steps in proportion, while a sensor that is out of range outweighs all others.
        return math.log(costs.sum()), np.column_stack(pulls)[len(fixed) :].ravel() * scale_m / costs.sum()

    options = {"maxiter": _STEPS}
    found = minimize(cost_and_slope, centres.ravel() / scale_m, jac=True, method="L-BFGS-B", options=options)
    return found.x.reshape(-1, 2) * scale_m


def _on_the_ground(scenario: Scenario, fixed: Floats, centres: Floats) -> list[Point]:
    """A straight-line middle may be far from any road, so each station moves to the best sensor's place near it."""
    travel, demand = scenario.travel, _Demand(scenario)
    gaps_m = _gaps_m(demand.xy, np.vstack([fixed, centres]))
    places = []
    for k in range(len(fixed), gaps_m.shape[1]):
        own, near = (gaps_m.argmin(axis=1) == k).nonzero()[0], np.argsort(gaps_m[:, k], kind="stable")[:_CANDIDATES]
        ways_m = np.minimum(travel.table[np.ix_(near, own)], 1e12) / scenario.detour_factor
        places.append(travel.points[int(near[demand.cost(ways_m, own)[0].sum(axis=1).argmin()])])
    return places
