"""What a simulated run comes to."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from gcha_ros.formats.files import write_text
from gcha_ros.formats.own.exports import csv_writer
from gcha_ros.model.plan import DAY_S
from gcha_ros.sim.world import ChargeLog, World


@dataclass(frozen=True)
class Summary:
    """`fleet_size` counts the chargers that were simulated, without the spares.

    `chargers_needed` is the fleet of the last plan, and `chargers_missing` how many were lacking at the end.
    That is at least one while sensors are given up.
    `min_sensor_energy_j` is None in a field with no sensors.
    The last three lists are what the planner named at the end.
    `after_hours_s` adds up the robots' time out in closures.
    """

    fleet_size: int
    depleted_sensors: int
    stranded_chargers: int
    min_sensor_energy_j: float | None
    charges: int
    travel_m: float
    days: float
    spares: int = 0
    chargers_needed: int = 0
    chargers_missing: int = 0
    lower_bound: int = 0
    replans: int = 0
    rescue_trips: int = 0
    depleted_ids: tuple[str, ...] = ()
    given_up_ids: tuple[str, ...] = ()
    not_charging: tuple[str, ...] = ()
    suspect_gauges: tuple[str, ...] = ()
    stalled: tuple[str, ...] = ()
    after_hours_s: float = 0.0

    @property
    def ok(self) -> bool:
        return not self.depleted_sensors and not self.stranded_chargers


def missing_chargers(planned: int, at_work: int, given_up: Sequence[str]) -> int:
    return max(planned - at_work, 1 if given_up else 0)


def named_parts(findings: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    return {key: tuple(names) for key, names in findings.items()}


def summarise(world: World, fleet_size: int, spares: int) -> Summary:
    """The world's side of the summary. Charges that are still running end here."""
    for name in world.bodies:
        world.switch_off(name)
    depleted = world.depleted()
    return Summary(
        fleet_size=fleet_size,
        depleted_sensors=len(depleted),
        stranded_chargers=sum(body.stranded for body in world.bodies.values()),
        min_sensor_energy_j=max(0.0, float(world.lowest_j.min())) if len(world.lowest_j) else None,
        charges=world.charges,
        travel_m=sum(world.bodies[name].odometer_m for name in sorted(world.bodies)),
        days=world.now_s / DAY_S,
        spares=spares,
        depleted_ids=tuple(depleted),
        after_hours_s=world.after_hours_s,
    )


def save_summary(summary: Summary, path: Path) -> None:
    write_text(path, json.dumps(asdict(summary), indent=1) + "\n")


def load_summary(path: Path) -> Summary:
    data = json.loads(path.read_text(encoding="utf-8"))
    return Summary(**data | {key: tuple(value) for key, value in data.items() if isinstance(value, list)})


@contextmanager
def trace_writer(path: Path | None) -> Iterator[ChargeLog | None]:
    if path is None:
        yield None
        return
    with csv_writer(path, ("charger", "sensor", "start_s", "end_s")) as write:
        yield lambda *row: write(row)
