"""One annealing run of a woven timetable, for a fixed number of chargers."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from gcha_ros.arrays import Ints
from gcha_ros.model import trips
from gcha_ros.planning.records import Records, first_random
from gcha_ros.planning.weave import tuning
from gcha_ros.planning.weave.field import Field
from gcha_ros.planning.weave.moves import MOST_TAKEN, anneal, fill
from gcha_ros.planning.weave.state import OPTION, RULES, SENSOR, STOP, TRIP, State, refresh_all


class Weave:
    """A trip leaves at each step, and the chargers take the trips by turns.

    `driving_mps` is a guess at how far the fleet will drive. The step is chosen by it.
    """

    def __init__(self, field: Field, fleet: int, driving_mps: float, shape: tuning.Shape, seed: Sequence[int]) -> None:
        charger = field.scenario.charger
        self._field, self._fleet, self._random = field, fleet, np.random.default_rng(seed)
        used_w = trips.energy_j(charger, driving_mps, float(field.share.sum()))
        self._step_s = min(shape.load * charger.usable_j / used_w, shape.of_a_life * float(field.longest_gap_s.min()))
        steps = min(float(np.quantile(field.life_s, shape.outlasted)) / self._step_s, tuning.MOST_TRIPS)
        self._count = fleet * math.ceil(steps / fleet)
        self._rules = self._new_rules()
        sensors = self._new_sensors()
        room = min(len(sensors), math.ceil(tuning.ROOM_FOR_STOPS * (1 + (1 / sensors["safe_gap"]).sum())))
        all_trips, stops = np.zeros(self._count, TRIP), np.zeros((self._count, room), STOP)
        all_trips["charger"] = np.arange(self._count) % fleet
        self._state = State(
            sensors, all_trips, stops, np.zeros(fleet), np.zeros((len(sensors), self._count), bool),
            field.table, field.table_into, field.near,
            np.zeros(self._count, np.int64), all_trips.copy(), stops.copy(),
            np.zeros(self._count + 2, OPTION), np.zeros((MOST_TAKEN, 2), np.int64), np.zeros(self._count, bool),
        )  # fmt: skip

    def _new_rules(self) -> Records:
        charger, all_rules = self._field.scenario.charger, np.zeros(1, RULES)
        rules, slowly, charging_w = all_rules[0], trips.stretch(charger), trips.charging_w(charger)
        rules["step_s"], rules["speed_mps"], rules["dock_s"] = self._step_s, charger.speed_mps, trips.docking_s(charger)
        rules["slot_s"] = self._fleet * self._step_s - charger.swap_s
        rules["leeway_s"] = tuning.LEEWAY_IN_TIME * rules["slot_s"]
        rules["time_per_m"], rules["time_per_s"] = slowly.driving / charger.speed_mps, slowly.charging
        rules["time_per_stop"] = slowly.standing * trips.docking_s(charger)
        rules["battery_s"] = (1 + tuning.LEEWAY_IN_BATTERY) * charger.usable_j / charging_w
        rules["battery_per_m"] = trips.driving_j_per_m(charger) / charging_w
        rules["battery_per_stop"] = charger.idle_w * trips.docking_s(charger) / charging_w
        rules["trip_s"], rules["random"] = min(rules["battery_s"], rules["slot_s"]), first_random(self._random)
        return all_rules

    def _new_sensors(self) -> Records:
        field, sensors = self._field, np.zeros(len(self._field.indices), SENSOR)
        sensors["share"], sensors["life_s"], sensors["home_m"] = field.share, field.life_s, field.table[-1, :-1]
        safe_gap = field.longest_gap_s // self._step_s
        steps_out = min(self._fleet, math.ceil(tuning.LONGEST_TRIP * self._rules["battery_s"][0] / self._step_s))
        sensors["safe_gap"] = np.minimum(safe_gap, self._count)
        sensors["most_gap"] = np.minimum(safe_gap + steps_out, self._count)
        sensors["least_gap"] = np.clip(safe_gap // 2, 1, steps_out)
        return sensors

    @property
    def routes(self) -> list[Ints]:
        """For each trip, the numbers in the field of the sensors that it visits."""
        return [self._state.stops[k, :size]["sensor"] for k, size in enumerate(self._state.trips["size"])]

    @property
    def driving_mps(self) -> float:
        return float(self._state.trips["length_m"].mean()) / self._step_s

    @property
    def busy(self) -> float:
        """How many chargers these trips keep at work."""
        return self._fleet + float(self._state.trips["over_time_s"].mean()) / self._step_s

    def begin(self) -> bool:
        """Gives each sensor its first visits. Returns whether that was possible."""
        if self._rules["slot_s"][0] <= 0:
            return False
        self._set_penalty(1.0)
        return fill(self._state, self._rules, np.argsort(-self._state.sensors["home_m"], kind="stable"))

    def run(self, effort: float) -> Iterator[float]:
        """Yields the share of the run that is done, so that it can be stopped. Small faults may be left at the end."""
        state, penalty = self._state, 1.0
        visits = min(int(state.trips["size"].sum()), tuning.MOST_VISITS)
        moves = max(round(effort * tuning.MOVES_A_VISIT * visits / tuning.EPOCHS), 1)
        for epoch in range(tuning.EPOCHS):
            done = epoch / (tuning.EPOCHS - 1)
            mean_leg_m = state.trips["length_m"].sum() / (state.trips["size"].sum() + self._count)
            heat_m = mean_leg_m * tuning.HOT * (tuning.COLD / tuning.HOT) ** done
            for made in range(0, moves, tuning.MOVES_AT_ONCE):
                anneal(state, self._rules, self._seeds(min(moves - made, tuning.MOVES_AT_ONCE)), heat_m)
                yield done
            if done < tuning.INSIST_FROM:
                penalty = tuning.PENALTY_RISES ** (done / tuning.INSIST_FROM)
            elif state.trips["fault_s"].any() or state.over_time_s.max() > 0:
                penalty *= tuning.INSISTING
            self._set_penalty(penalty)

    def _set_penalty(self, factor: float) -> None:
        """With a factor of 1, a whole trip's overload costs a mean way out and home."""
        way_m = 2 * max(float(self._state.sensors["home_m"].mean()), 1e-3)
        self._rules["penalty"] = factor * way_m / self._rules["trip_s"]
        refresh_all(self._state, self._rules)

    def _seeds(self, count: int) -> Ints:
        seeds, faulty = self._random.integers(self._count, size=count), np.flatnonzero(self._state.trips["fault_s"])
        if len(faulty):
            at_faults = seeds[:: tuning.AT_A_FAULT_EVERY]
            at_faults[:] = self._random.choice(faulty, len(at_faults))
        return seeds
