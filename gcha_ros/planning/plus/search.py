"""One annealing run for a fixed number of chargers."""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from threading import Event

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.ground.travel import nearest_points
from gcha_ros.model import trips as model_trips
from gcha_ros.model.plan import DAY_S
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.gcha.assignment import Assignment
from gcha_ros.planning.plus import annealing, tuning, upkeep
from gcha_ros.planning.plus.frames import Layout, tour_from
from gcha_ros.planning.plus.polish import polished
from gcha_ros.planning.plus.state import BINARY_FRAMES, CHARGER, FRAMES, RULES, SENSOR, TRIP
from gcha_ros.planning.records import NONE, first_random
from gcha_ros.planning.service import lone_period_s

# The search keeps this far inside every limit, so that rounding cannot take a plan past one.
_INSIDE = 1 - 1e-9


class Problem:
    """What all runs on one set of sensors share."""

    def __init__(self, scenario: Scenario, sensors: Sequence[int], opening_s: float = 0.0) -> None:
        charger, travel = scenario.charger, scenario.travel
        self.charger, self.factor, self.opening_s, self.one_way = charger, travel.factor, opening_s, travel.one_way
        self.frames = BINARY_FRAMES if opening_s or len(sensors) > tuning.LARGE_FROM_SENSORS else FRAMES
        self.travel = travel
        self.indices = np.array(sensors, dtype=np.int64)
        places = np.append(self.indices, travel.station)
        self.table = travel.table_of(places)
        self.sensors = np.zeros(len(places), dtype=SENSOR)
        self.sensors["x"], self.sensors["y"] = travel.xy[places].T
        self.sensors["trip"] = NONE
        self.share = np.array([scenario.sensors[i].load_w for i in sensors]) / charger.delivered_w
        self.limit_s = np.array([lone_period_s(scenario, i, opening_s) for i in sensors]) * (
            1.0 if opening_s else _INSIDE
        )
        self.charging = float(self.share.sum()) * model_trips.stretch(charger).charging
        self.home_m = travel.from_station_m[self.indices]
        for name, values in (("share", self.share), ("limit", self.limit_s), ("home", self.home_m)):
            self.sensors[name][:-1] = values
        self.sensors["back"][:-1] = travel.back_m[self.indices]
        self.has_one_period = bool(self.limit_s.max() < 2 * self.limit_s.min())
        self.by_need = np.argsort(self.limit_s, kind="stable")
        self.near = self._neighbours(travel.nearest(self.indices, tuning.NEAR_IN_PLACE), travel.xy[self.indices])
        frequency = 1 / self.limit_s
        self.attention = np.cumsum(frequency / frequency.sum() + 1 / len(sensors)) / 2

    def _neighbours(self, in_place: Ints, xy: Floats) -> Ints:
        """Sensors that are close, and sensors that are fairly close and need a visit about as often."""
        if in_place.shape[1] == len(xy) - 1:
            return in_place
        spacing_m = float(np.hypot(*(xy - xy[in_place[:, -1]]).T).mean())
        need = np.log2(self.limit_s) * max(spacing_m, 1e-3) * tuning.TWICE_THE_LIFE
        in_need = nearest_points(np.column_stack([xy, need]), min(tuning.NEAR_IN_NEED, len(xy) - 1))
        half = in_need.shape[1] // 2
        return np.ascontiguousarray(np.hstack([in_need[:, :half], in_place, in_need[:, half:]]))


@dataclass(frozen=True)
class Gauge:
    """The state of a fleet, in chargers."""

    driving: float
    busy: float
    overload: float


class Search:
    """`fill` below 1 gives more of the chargers a short base period, which hungry sensors need.

    Given `start`, the search begins from the paper's solution, which must have `fleet` chargers.
    """

    def __init__(
        self, problem: Problem, fleet: int, seed: Sequence[int], fill: float, start: Sequence[Assignment] = ()
    ) -> None:
        self.problem = problem
        self.best: Layout | None = None
        self._random = np.random.default_rng(seed)
        self._sensors = problem.sensors.copy()
        self._trips = np.zeros(len(problem.sensors) + FRAMES, dtype=TRIP)
        self._trips["charger"] = NONE
        self._trips["next_free"] = np.arange(1, len(self._trips) + 1)
        self._chargers = np.zeros(fleet, dtype=CHARGER)
        self._rules = np.zeros(1, dtype=RULES)
        charger, slowly = problem.charger, model_trips.stretch(problem.charger)
        rules = self._rules[0]
        rules["speed"], rules["dock"] = (
            charger.speed_mps / slowly.driving,
            model_trips.docking_s(charger) * slowly.standing,
        )
        rules["swap"], rules["slowly"], rules["opening"] = charger.swap_s, slowly.charging, problem.opening_s
        rules["move"], rules["power"] = model_trips.driving_j_per_m(charger), model_trips.charging_w(charger)
        rules["berth"], rules["battery"] = charger.idle_w * model_trips.docking_s(charger), charger.usable_j
        rules["factor"], rules["fleet"], rules["penalty"] = problem.factor, fleet, 1.0
        rules["frames"], rules["one_way"] = problem.frames, problem.one_way
        divisors = [k if k > 0 and problem.frames % k == 0 else 0 for k in range(FRAMES + 1)]
        rules["shorter"] = np.maximum.accumulate(divisors)
        rules["random"] = first_random(self._random)
        if start:
            self._start_from(start)
        else:
            self._choose_base_periods(fill, halved=seed[-1] == 1)
        self._run(problem.by_need[: 0 if start else None], 0.0)

    def _start_from(self, start: Sequence[Assignment]) -> None:
        position = {sensor: k for k, sensor in enumerate(self.problem.indices.tolist())}
        tours = [(c, tour) for c, assignment in enumerate(start) for tour in assignment.tours]
        stops = np.array(
            [(position[i], t, c) for t, (c, tour) in enumerate(tours) for i in tour.sensors], dtype=np.int64
        )
        self._chargers["base"] = [assignment.element_period_s * _INSIDE for assignment in start]
        self._sensors["band"][stops[:, 0]] = stops[:, 2]
        upkeep.seat_tours(self._sensors, self._trips, self._chargers, self.problem.table, self._rules, stops)

    @property
    def fleet(self) -> int:
        return len(self._chargers)

    def _choose_base_periods(self, fill: float, halved: bool) -> None:
        """Deal the sensors, hungriest first, into bands of equal load. A band's first sensor sets its period."""
        problem = self.problem
        room = fill * problem.share.sum() / self.fleet
        bases_s: list[float] = []
        lightest: list[tuple[float, int]] = []
        bands = []
        for share, limit_s in zip(problem.share[problem.by_need], problem.limit_s[problem.by_need], strict=True):
            if not lightest or (lightest[0][0] + share > room and len(bases_s) < self.fleet):
                heapq.heappush(lightest, (0.0, len(bases_s)))
                bases_s.append(limit_s)
            load, band = lightest[0]
            heapq.heapreplace(lightest, (load + share, band))
            bands.append(band)
        self._sensors["band"][problem.by_need] = bands
        bases_s += [bases_s[0]] * (self.fleet - len(bases_s))
        if halved and problem.frames == FRAMES and not problem.has_one_period:
            charging_s = problem.charger.usable_j / model_trips.charging_w(problem.charger)
            roomy_s = tuning.ROOMY_FRAME * charging_s * model_trips.stretch(problem.charger).charging
            bases_s = [base_s / min(math.ceil(base_s / roomy_s), 3) for base_s in bases_s]
        self._chargers["base"] = np.minimum(bases_s, problem.opening_s or math.inf)

    def add_chargers(self, count: int) -> None:
        """New chargers take the base periods of the most overloaded ones, whose trips can then move over."""
        worst = np.argsort(-self._loads().max(axis=1), kind="stable")
        added = np.zeros(count, dtype=CHARGER)
        added["base"] = self._chargers["base"][np.resize(worst, count)]
        self._chargers = np.concatenate([self._chargers, added])
        self._rules["fleet"] = self.fleet

    def drop_chargers(self, count: int) -> None:
        """Empty the lightest chargers into the others. The quickest one stays, since it suits every sensor."""
        busy = self._chargers["busy"].copy()
        busy[self._chargers["base"].argmin()] = math.inf
        kept = np.sort(np.argsort(busy, kind="stable")[count:])
        number = np.full(self.fleet + 1, NONE)
        number[kept] = np.arange(len(kept))
        by_need = self.problem.by_need
        out = by_need[number[self._trips["charger"][self._sensors["trip"][by_need]]] == NONE]
        upkeep.unseat(self._sensors, self._trips, self._chargers, self.problem.table, self._rules, out)
        self._chargers, self._trips["charger"] = self._chargers[kept], number[self._trips["charger"]]
        bands = number[self._sensors["band"]]
        self._sensors["band"] = np.where(bands == NONE, self._chargers["base"].argmin(), bands)
        self._rules["fleet"] = self.fleet
        self.insist()
        self._run(out, 0.0)

    def advance(self, moves_to_try: int, heat: float, stop: Event) -> None:
        """Search at one temperature, then make overload dearer if there is any, and cheaper if not."""
        for done in range(0, moves_to_try, tuning.MOVES_AT_ONCE):
            drawn = self._random.random(min(moves_to_try - done, tuning.MOVES_AT_ONCE))
            seeds, strained = np.searchsorted(self.problem.attention, drawn * (1 - 1e-9)), self._strained_sensors()
            if len(strained):
                at_overloads = seeds[:: tuning.AT_AN_OVERLOAD_EVERY]
                at_overloads[:] = self._random.choice(strained, len(at_overloads))
            self._run(seeds, heat)
            if stop.is_set():
                break
        factor = tuning.PENALTY_RISES if self.gauge.overload else tuning.PENALTY_FALLS
        self._rules["penalty"] = np.clip(factor * self._rules["penalty"], tuning.LEAST_PENALTY, tuning.MOST_PENALTY)

    def polish(self, kicks_a_stop: float, stop: Event) -> None:
        """Shorten each long trip by itself."""
        problem, sizes = self.problem, self._trips["size"]
        if not len(long := np.flatnonzero(sizes >= tuning.POLISHED_FROM)):
            return
        upkeep.join_trips(
            self._sensors, self._trips, self._chargers, problem.table, self._rules, long, np.flatnonzero(sizes)
        )
        after = self._sensors["after"].tolist()
        for t in np.flatnonzero(self._trips["size"] >= tuning.POLISHED_FROM).tolist():
            stops = np.array(tour_from(after, int(self._trips["first"][t])))
            places = np.append(problem.indices[stops], problem.travel.station)
            order = polished(problem.travel, places, round(kicks_a_stop * len(stops)), self._random, stop)
            upkeep.reorder(self._sensors, self._trips, problem.table, self._rules, t, stops[order])
        self._run(np.zeros(0, dtype=np.int64), 0.0)

    @property
    def is_one_tour(self) -> bool:
        """If no sensor could do with fewer visits, nothing is then left to choose but the order."""
        return (
            int(self._trips["size"].max()) == len(self.problem.indices) >= tuning.POLISHED_FROM
            and self.problem.has_one_period
        )

    @property
    def best_m_per_day(self) -> float:
        return DAY_S * float((self.best.trips["length"] / self.best.trips["period"]).sum()) if self.best else math.inf

    def insist(self) -> None:
        """From here on, ending any overload is worth a lot of driving."""
        self._rules["penalty"] = max(float(self._rules["penalty"][0]), tuning.INSISTING_PENALTY)

    def _loads(self) -> Floats:
        """Of each frame, as shares of its length."""
        chargers = self._chargers
        return (chargers["load"][:, : self.problem.frames] + chargers["floor"][:, None]) / chargers["base"][:, None]

    def _strained_sensors(self) -> Ints:
        if not self.gauge.overload:
            return np.zeros(0, dtype=np.int64)
        frames, trips = np.arange(self.problem.frames), self._trips[: self._sensors["trip"].max() + 1]
        runs = frames % np.maximum(trips["every"], 1)[:, None] == trips["offset"][:, None]
        return np.flatnonzero(((self._loads() > 1)[trips["charger"]] & runs).any(axis=1)[self._sensors["trip"][:-1]])

    def _run(self, seeds: Ints, heat: float) -> None:
        problem, chargers = self.problem, self._chargers
        state = (self._sensors, self._trips, chargers)
        annealing.anneal(*state, problem.table, self._rules, problem.near, seeds, heat, annealing.scratch_space())
        upkeep.settle(*state, self._rules, np.zeros(self.fleet))
        # A stretched charger may have become too slow for its band. The quickest one suits every sensor.
        bands = self._sensors["band"][:-1]
        bands[chargers["base"][bands] > problem.limit_s] = chargers["base"].argmin()
        trips = self._trips[self._trips["size"] > 0]
        driving = float((trips["length"] / trips["period"]).sum()) / float(self._rules["speed"][0])
        overload = np.maximum(self._loads() - 1, 0).mean(axis=1).sum()
        self.gauge = Gauge(driving, float(chargers["busy"].sum()), float(overload))
        self._rules["balance"] = tuning.BALANCE * max(driving, 1e-9) / self.fleet
        if not overload:
            used = len(np.unique(trips["charger"]))
            score = (
                used,
                driving
                + float(self._rules["balance"][0]) * math.fsum((chargers["busy"] - chargers["busy"].mean()) ** 2),
            )
            if self.best is None or score < self.best.score:
                self.best = Layout(
                    score,
                    problem.indices,
                    self._sensors["after"].copy(),
                    trips,
                    chargers["base"].copy(),
                    bool(problem.opening_s),
                )
