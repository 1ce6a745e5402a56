"""A field of sensors, its station and the kind of charger that serves it."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

from gcha_ros.checks import require_position, require_positive, require_range, require_reserve
from gcha_ros.errors import InputError, some
from gcha_ros.ground.points import Origin, Point, Pose
from gcha_ros.ground.roads import road_network
from gcha_ros.ground.straight import StraightLines
from gcha_ros.ground.travel import Travel
from gcha_ros.limits import MAX_ID_LENGTH, MAX_QUANTITY, MAX_SENSORS
from gcha_ros.model.voltage import Points, curve_of


@dataclass(frozen=True)
class Charger:
    """The kind of robot that the whole fleet is made of."""

    speed_mps: float = 5.0
    battery_j: float = 108_000.0
    reserve_j: float = 0.0
    move_j_per_m: float = 5.0
    power_w: float = 10.0
    efficiency: float = 0.5
    stop_overhead_s: float = 0.0
    swap_s: float = 0.0

    def __post_init__(self) -> None:
        require_positive("speed_mps", self.speed_mps)
        require_reserve(self.reserve_j, "battery_j", self.battery_j)
        require_range("move_j_per_m", self.move_j_per_m, 0)
        require_positive("power_w", self.power_w)
        require_positive("efficiency", self.efficiency, 1)
        require_range("stop_overhead_s", self.stop_overhead_s, 0)
        require_range("swap_s", self.swap_s, 0)

    @property
    def delivered_w(self) -> float:
        """The paper's U: the power that arrives in a sensor."""
        return self.power_w * self.efficiency

    @property
    def usable_j(self) -> float:
        """The paper's E."""
        return self.battery_j - self.reserve_j

    def trip_energy_j(self, length_m: float, charging_s: float) -> float:
        """What driving and charging take from the battery."""
        return self.move_j_per_m * length_m + self.power_w * charging_s


@dataclass(frozen=True, slots=True)
class Sensor:
    """One rechargeable sensor. `consumption_w` is None while it is unknown.

    `coil_share` is the share of a charger's rated power that arrives. `voltage_curve` is a name, or points.
    """

    id: str
    x: float
    y: float
    consumption_w: float | None = None
    capacity_j: float = 10_800.0
    reserve_j: float = 540.0
    energy_j: float | None = None
    consumption_max_w: float | None = None
    data_rate_bps: float | None = None
    data_rate_max_bps: float | None = None
    priority: float = 0.0
    approach: Pose | None = None
    coil_share: float = 1.0
    voltage_curve: str | Points | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.id, str) or not 0 < len(self.id.strip()) <= MAX_ID_LENGTH:
            raise InputError(f"id must be text of 1 to {MAX_ID_LENGTH} characters")
        if not self.id.isprintable() and any(c < " " or "\ud800" <= c <= "\udfff" for c in self.id):
            raise InputError(f"id {self.id!r} holds a control character")
        require_position(self.x, self.y)
        require_reserve(self.reserve_j, "capacity_j", self.capacity_j)
        require_range("priority", self.priority, -MAX_QUANTITY)
        if self.energy_j is not None:
            require_range("energy_j", self.energy_j, 0)
            if self.energy_j > self.capacity_j:
                raise InputError(f"energy_j ({self.energy_j:g}) is above capacity_j ({self.capacity_j:g})")
        if self.consumption_w is not None:
            require_range("consumption_w", self.consumption_w, 0)
        if self.consumption_max_w is not None:
            require_range("consumption_max_w", self.consumption_max_w, self.consumption_w or 0)
        if self.data_rate_bps is not None:
            require_range("data_rate_bps", self.data_rate_bps, 0)
        if self.data_rate_max_bps is not None:
            require_range("data_rate_max_bps", self.data_rate_max_bps, self.data_rate_bps or 0)
        if self.approach is not None:
            require_position(self.approach.x, self.approach.y)
            require_range("approach yaw, in radians,", self.approach.yaw, -math.tau, math.tau)
        require_positive("coil_share", self.coil_share, 1)
        if self.voltage_curve is not None:
            if not isinstance(self.voltage_curve, str):
                object.__setattr__(self, "voltage_curve", tuple((volts, share) for volts, share in self.voltage_curve))
            curve_of(self.voltage_curve)

    @property
    def usable_j(self) -> float:
        """The paper's B."""
        return self.capacity_j - self.reserve_j

    @property
    def planned_w(self) -> float:
        """The paper's p: the upper bound where consumption varies."""
        return self.consumption_max_w or self.consumption_w or 0.0

    @property
    def load_w(self) -> float:
        """What it takes of a charger's rated power, on average: more than it draws if its coil is weak."""
        return self.planned_w / self.coil_share

    @property
    def stand(self) -> Pose:
        """Where a robot stands to charge this sensor."""
        return self.approach or Pose(self.x, self.y)


@dataclass(frozen=True)
class Scenario:
    """Everything that a plan depends on. `notices` say what was assumed while reading it."""

    sensors: tuple[Sensor, ...]
    station: Point
    charger: Charger = Charger()
    sink: Point | None = None
    radio_range_m: float = 200.0
    detour_factor: float = 1.0
    roads: tuple[tuple[Point, ...], ...] = ()
    origin: Origin | None = None
    notices: tuple[str, ...] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "sensors", tuple(self.sensors))
        object.__setattr__(self, "station", Point(*self.station))
        require_sensor_count(len(self.sensors))
        require_position(*self.station)
        if self.sink is not None:
            require_position(*self.sink)
        require_positive("radio_range_m", self.radio_range_m)
        require_range("detour_factor", self.detour_factor, 1, 100)
        if len(self.index) < len(self.sensors):
            counts = Counter(sensor.id for sensor in self.sensors)
            repeated = [repr(name) for name, count in counts.items() if count > 1]
            raise InputError(f"repeated sensor id {some(repeated)}; give each sensor its own id")

    def __getstate__(self) -> dict[str, object]:
        """Distances are worked out again in another process, not sent to it."""
        return {key: value for key, value in self.__dict__.items() if key != "travel"}

    @cached_property
    def index(self) -> dict[str, int]:
        """Each sensor's position in `sensors`, by id."""
        return {sensor.id: i for i, sensor in enumerate(self.sensors)}

    @cached_property
    def travel(self) -> Travel:
        """The one source of driving distances."""
        ground = road_network(self.roads) if self.roads else StraightLines()
        return Travel(ground, [Point(*sensor.stand[:2]) for sensor in self.sensors], self.station, self.detour_factor)

    def require_consumption(self) -> None:
        unknown = [repr(s.id) for s in self.sensors if s.consumption_w is None and s.consumption_max_w is None]
        if unknown:
            raise InputError(
                f"no consumption for sensor {some(unknown, 3)}; give consumption_w or data_rate_bps, "
                "for example with --set sensor_defaults.consumption_w=0.02"
            )


def require_sensor_count(count: int) -> None:
    if count > MAX_SENSORS:
        raise InputError(f"more than the limit of {MAX_SENSORS:,} sensors; split the field")
