"""One annealing run of a woven timetable, for a fixed number of chargers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Ints
from gcha_ros.model import trips
from gcha_ros.model.plan import Trip
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.cycles import Cycle, timed_trip
from gcha_ros.planning.records import Records, first_random
from gcha_ros.planning.weave import tuning
from gcha_ros.planning.weave.moves import MOST_TAKEN, anneal, fill
from gcha_ros.planning.weave.state import OPTION, RULES, SENSOR, STOP, TRIP, State, refresh_all

# The search keeps this far inside every limit, so that rounding cannot take a plan past one.
_INSIDE = 1 - 1e-9


class Field:
    """What all runs on one set of sensors share. `driving_mps` is a guess at how far the fleet will drive."""

    def __init__(self, scenario: Scenario, sensors: Sequence[int], driving_mps: float) -> None:
        travel, each = scenario.travel, [scenario.sensors[i] for i in sensors]
        self.scenario, self.indices, self.driving_mps = scenario, np.array(sensors, dtype=np.int64), driving_mps
        places = np.append(self.indices, travel.station)
        self.table = travel.many(places[:, None], places)
        self.table_into = np.ascontiguousarray(self.table.T) if travel.one_way else self.table
        self.near = travel.nearest(self.indices, tuning.NEIGHBOURS)
        self.share = np.array([sensor.load_w for sensor in each]) / scenario.charger.delivered_w
        self.life_s = _INSIDE * np.array([sensor.usable_j / sensor.planned_w for sensor in each])
        self.charging = float(self.share.sum()) * trips.stretch(scenario.charger).charging
        # How long each can be left, if it is a trip's first stop.
        first_s = trips.charge_starts_s(scenario.charger, trips.driving_s(scenario.charger, self.table[-1, :-1]))
        self.longest_gap_s = self.life_s - first_s


class _Best(NamedTuple):
    length_m: float
    sizes: list[int]
    stops: Records


class Weave:
    """A trip leaves at each step, and the chargers take the trips by turns."""

    def __init__(self, field: Field, fleet: int, shape: tuning.Shape, seed: Sequence[int]) -> None:
        charger = field.scenario.charger
        self._field, self.fleet, self._random = field, fleet, np.random.default_rng(seed)
        used_w = trips.energy_j(charger, field.driving_mps, float(field.share.sum()))
        self._step_s = min(shape.load * charger.usable_j / used_w, shape.of_a_life * float(field.longest_gap_s.min()))
        steps = min(float(np.quantile(field.life_s, shape.outlasted)) / self._step_s, tuning.MOST_TRIPS)
        self._count = fleet * math.ceil(steps / fleet)
        self._rules = self._new_rules()
        sensors = self._new_sensors()
        room = min(len(sensors), math.ceil(tuning.ROOM_FOR_STOPS * (1 + (1 / sensors["most_gap"]).sum())))
        all_trips, stops = np.zeros(self._count, TRIP), np.zeros((self._count, room), STOP)
        self._state = State(
            sensors, all_trips, stops, np.zeros((len(sensors), self._count), bool),
            field.table, field.table_into, field.near,
            np.zeros(self._count, np.int64), all_trips.copy(), stops.copy(),
            np.zeros(self._count + 2, OPTION), np.zeros((MOST_TAKEN, 2), np.int64), np.zeros(self._count, bool),
        )  # fmt: skip
        self._best: _Best | None = None
        self.busy = math.inf

    def _new_rules(self) -> Records:
        charger, all_rules = self._field.scenario.charger, np.zeros(1, RULES)
        rules, slowly, charging_w = all_rules[0], trips.stretch(charger), trips.charging_w(charger)
        rules["step_s"], rules["speed_mps"], rules["dock_s"] = self._step_s, charger.speed_mps, trips.docking_s(charger)
        rules["slot_s"] = _INSIDE * self.fleet * self._step_s - charger.swap_s
        rules["time_per_m"], rules["time_per_s"] = slowly.driving / charger.speed_mps, slowly.charging
        rules["time_per_stop"] = slowly.standing * trips.docking_s(charger)
        rules["battery_s"] = _INSIDE * charger.usable_j / charging_w
        rules["battery_per_m"] = trips.driving_j_per_m(charger) / charging_w
        rules["battery_per_stop"] = charger.idle_w * trips.docking_s(charger) / charging_w
        rules["trip_s"], rules["random"] = min(rules["battery_s"], rules["slot_s"]), first_random(self._random)
        return all_rules

    def _new_sensors(self) -> Records:
        """Each visit ends before the next trip that may visit the sensor leaves, so no two robots meet there."""
        field, sensors = self._field, np.zeros(len(self._field.indices), SENSOR)
        sensors["step_s"], sensors["life_s"] = field.share * self._step_s, field.life_s
        sensors["home_m"] = field.table[-1, :-1]
        most_gap = field.longest_gap_s // self._step_s
        steps_out = min(self.fleet, math.ceil(tuning.LONGEST_TRIP * self._rules["battery_s"][0] / self._step_s))
        sensors["most_gap"] = np.minimum(most_gap, self._count)
        sensors["least_gap"] = np.clip(most_gap // 2, 1, steps_out)
        sensors["ends_by_s"] = _INSIDE * sensors["least_gap"] * self._step_s
        return sensors

    @property
    def driving_mps(self) -> float:
        """Of the best timetable so far that breaks no rule. Infinite if there is none."""
        return self._best.length_m / (self._count * self._step_s) if self._best else math.inf

    def run(self, effort: float) -> Iterator[float]:
        """Yields the share of the run that is done, so that it can be stopped."""
        state, rules = self._state, self._rules
        if rules["slot_s"][0] <= 0:
            return
        first_penalty = 2 * max(float(state.sensors["home_m"].mean()), 1e-3) / float(rules["trip_s"][0])
        self._set_penalty(first_penalty)
        if not fill(state, rules, np.argsort(-state.sensors["home_m"], kind="stable")):
            return
        visits = min(int(state.trips["size"].sum()), tuning.MOST_VISITS)
        moves = max(round(effort * tuning.MOVES_A_VISIT * visits / tuning.EPOCHS), 1)
        for epoch in range(tuning.EPOCHS):
            done = epoch / (tuning.EPOCHS - 1)
            mean_leg_m = state.trips["length_m"].sum() / (state.trips["size"].sum() + self._count)
            for _ in range(math.ceil(moves / tuning.MOVES_AT_ONCE)):
                heat_m = mean_leg_m * tuning.HOT * (tuning.COLD / tuning.HOT) ** done
                anneal(state, rules, self._seeds(min(moves, tuning.MOVES_AT_ONCE)), heat_m)
                self._keep_if_best()
                yield done
            if done < tuning.INSIST_FROM:
                self._set_penalty(first_penalty * tuning.PENALTY_RISES ** (done / tuning.INSIST_FROM))
            elif state.trips["fault_s"].any():
                self._set_penalty(tuning.INSISTING * float(rules["penalty"][0]))

    def _set_penalty(self, penalty: float) -> None:
        self._rules["penalty"] = penalty
        refresh_all(self._state, self._rules)

    def _seeds(self, count: int) -> Ints:
        seeds, faulty = self._random.integers(self._count, size=count), np.flatnonzero(self._state.trips["fault_s"])
        if len(faulty):
            at_faults = seeds[:: tuning.AT_A_FAULT_EVERY]
            at_faults[:] = self._random.choice(faulty, len(at_faults))
        return seeds

    def _keep_if_best(self) -> None:
        all_trips = self._state.trips
        self.busy = self.fleet + float(all_trips["over_time_s"].mean()) / self._step_s
        length_m = float(all_trips["length_m"].sum())
        if not all_trips["fault_s"].any() and (self._best is None or length_m < self._best.length_m):
            self._best = _Best(length_m, all_trips["size"].tolist(), self._state.stops.copy())

    def cycles(self) -> list[Cycle]:
        """The timetable of each charger that has any work."""
        assert self._best
        field = self._field
        fleet: list[list[Trip]] = [[] for _ in range(self.fleet)]
        for k, size in enumerate(self._best.sizes):
            stops = self._best.stops[k, :size]
            if size:
                sensors = field.indices[stops["sensor"]].tolist()
                charges_s = (stops["gap"] * field.share[stops["sensor"]] * self._step_s).tolist()
                fleet[k % self.fleet].append(timed_trip(field.scenario, sensors, charges_s, k * self._step_s))
        return [Cycle(self._count * self._step_s, tuple(its)) for its in fleet if its]
