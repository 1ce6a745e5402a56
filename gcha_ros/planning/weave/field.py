"""A set of sensors, as the weaving sees it."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcha_ros.model import trips
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.gcha.schedulability import LONGEST_PERIOD_S
from gcha_ros.planning.weave import tuning


class Field:
    """What all runs on one set of sensors share. The station is the last row and column of `table`."""

    def __init__(self, scenario: Scenario, sensors: Sequence[int]) -> None:
        travel, each = scenario.travel, [scenario.sensors[i] for i in sensors]
        self.scenario, self.indices = scenario, np.array(sensors, dtype=np.int64)
        places = np.append(self.indices, travel.station)
        self.table = travel.many(places[:, None], places)
        self.table_into = np.ascontiguousarray(self.table.T) if travel.one_way else self.table
        self.near = travel.nearest(self.indices, tuning.NEIGHBOURS)
        self.share = np.array([sensor.load_w for sensor in each]) / scenario.charger.delivered_w
        self.life_s = np.array([min(sensor.usable_j / sensor.planned_w, LONGEST_PERIOD_S) for sensor in each])
        self.charging = float(self.share.sum()) * trips.stretch(scenario.charger).charging
        # How long each can be left, if it is a trip's first stop.
        first_s = trips.charge_starts_s(scenario.charger, trips.driving_s(scenario.charger, self.table[-1, :-1]))
        self.longest_gap_s = self.life_s - first_s
