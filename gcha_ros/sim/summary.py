"""What a simulated run comes to."""

from __future__ import annotations

from dataclasses import dataclass

from gcha_ros.model.plan import DAY_S
from gcha_ros.sim.world import World


@dataclass(frozen=True)
class Summary:
    """`fleet_size` counts the chargers that were simulated, without the spares.

    `chargers_needed` is the fleet of the last plan, and `min_sensor_energy_j` is None in a field with no sensors.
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
    lower_bound: int = 0
    replans: int = 0
    rescue_trips: int = 0
    depleted_ids: tuple[str, ...] = ()
    given_up_ids: tuple[str, ...] = ()

    @property
    def ok(self) -> bool:
        return not self.depleted_sensors and not self.stranded_chargers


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
    )
