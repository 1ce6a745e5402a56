"""The answer to a buyer, and its form as JSON."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from gcha_ros.dispatch.settings import Margins
from gcha_ros.formats.files import write_text
from gcha_ros.model.plan import Plan
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.options import PlanOptions
from gcha_ros.sizing.costs import Cost
from gcha_ros.sizing.trouble import Trouble


@dataclass(frozen=True)
class StationToBuild:
    """`robots` include its `spares`. `latitude` and `longitude` are None unless the input had degrees."""

    id: str
    x: float
    y: float
    latitude: float | None
    longitude: float | None
    robots: int
    spares: int
    docks: int


@dataclass(frozen=True)
class Sizing:
    """`buy` counts all robots, and the running planner asks for all but the `spares`.

    `minimum` and `lower_bound` are those of `gcha plan`, with the stations that suit it best. `lost_ids` are the
    sensors that ran empty in a trial of this fleet. `lost_with_one_fewer` is how many did in a trial with one robot
    fewer, if there was one. `lost_with_fewer_stations` says whether some did with as many robots at fewer stations.
    `scenario` has the stations and the robots' reserve, and `plan` is the running planner's.
    """

    buy: int
    spares: int
    minimum: int
    lower_bound: int
    stations: tuple[StationToBuild, ...]
    docks: int
    trials: int
    trials_with_a_loss: int
    trial_days: float
    lost_ids: tuple[str, ...]
    lost_with_one_fewer: int | None
    lost_with_fewer_stations: bool
    trouble: Trouble
    margins: Margins
    notices: tuple[str, ...]
    cost: Cost | None
    scenario: Scenario = field(repr=False)
    plan: Plan = field(repr=False)
    options: PlanOptions = field(repr=False)

    def summary(self) -> dict[str, Any]:
        """What `gcha size --summary` writes."""
        data = {key: value for key, value in vars(self).items() if key not in ("scenario", "plan", "options", "cost")}
        data["stations"] = [
            {key: value for key, value in asdict(station).items() if value is not None} for station in self.stations
        ]
        data["trouble"], data["margins"] = asdict(self.trouble), self.margins._asdict()
        if self.cost:
            data["cost"] = asdict(self.cost)
        return data


def save_sizing(sizing: Sizing, path: Path) -> None:
    write_text(path, json.dumps(sizing.summary(), indent=1) + "\n")
