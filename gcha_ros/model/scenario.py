"""A field of sensors, its station and the kind of charger that serves it."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from gcha_ros.checks import require_position, require_positive, require_range, require_reserve
from gcha_ros.errors import InputError, some
from gcha_ros.ground.grid import Floor
from gcha_ros.ground.points import Origin, Point, Pose
from gcha_ros.ground.roads import road_network
from gcha_ros.ground.straight import StraightLines
from gcha_ros.ground.travel import Ground, Travel
from gcha_ros.limits import MAX_DOCK_M, MAX_SENSORS, MAX_STATIONS
from gcha_ros.model.hours import Hours
from gcha_ros.model.presets import KEYS as PRESET_KEYS
from gcha_ros.model.presets import PRESETS, preset_name
from gcha_ros.model.prices import Prices
from gcha_ros.model.sensor import DEFAULT_CAPACITY_J, Sensor, require_id
from gcha_ros.model.weather import Weather

if TYPE_CHECKING:
    from gcha_ros.ground.free_paths import FreePaths


@dataclass(frozen=True)
class Charger:
    """The kind of robot that the whole fleet is made of.

    It draws `idle_w` all the time that it is out. With `recharge_w` its battery is recharged at the station, and else
    swapped. `preset` only names where the figures came from: `Charger.of` fills them in.
    """

    speed_mps: float = 5.0
    battery_j: float = 108_000.0
    reserve_j: float = 0.0
    move_j_per_m: float = 5.0
    power_w: float = 10.0
    efficiency: float = 0.5
    stop_overhead_s: float = 0.0
    swap_s: float = 0.0
    idle_w: float = 0.0
    recharge_w: float | None = None
    preset: str | None = field(default=None, compare=False, kw_only=True)

    def __post_init__(self) -> None:
        require_positive("speed_mps", self.speed_mps)
        require_reserve(self.reserve_j, "battery_j", self.battery_j)
        require_range("move_j_per_m", self.move_j_per_m, 0)
        require_positive("power_w", self.power_w)
        require_positive("efficiency", self.efficiency, 1)
        require_range("stop_overhead_s", self.stop_overhead_s, 0)
        require_range("swap_s", self.swap_s, 0)
        require_range("idle_w", self.idle_w, 0)
        if self.recharge_w is not None:
            require_positive("recharge_w", self.recharge_w)
        if self.preset is not None:
            object.__setattr__(self, "preset", preset_name(self.preset))

    @classmethod
    def of(cls, preset: str, **changes: Any) -> Charger:
        """A robot that `gcha presets` lists, with any of its figures changed."""
        return cls(**PRESETS[preset_name(preset)].values | changes, preset=preset)

    def as_preset(self, preset: str) -> Charger:
        """Another robot, with this one's coil, and the same share of its battery in reserve."""
        figures: dict[str, Any] = PRESETS[preset].values
        return replace(self, **figures, preset=preset, reserve_j=self.reserve_j / self.battery_j * figures["battery_j"])

    @property
    def delivered_w(self) -> float:
        """The paper's U: the power that arrives in a sensor."""
        return self.power_w * self.efficiency

    @property
    def usable_j(self) -> float:
        """The paper's E."""
        return self.battery_j - self.reserve_j

    def trip_energy_j(self, length_m: float, charging_s: float) -> float:
        """What driving and charging take from the battery, without the idle power."""
        return self.move_j_per_m * length_m + self.power_w * charging_s


@dataclass(frozen=True)
class Station:
    """`docks` are where its robots are swapped or recharged. With none, it has as many as it needs."""

    id: str
    x: float
    y: float
    docks: tuple[Pose, ...] = ()

    def __post_init__(self) -> None:
        require_id(self.id)
        require_position(self.x, self.y)
        object.__setattr__(self, "docks", tuple(Pose(*dock) for dock in self.docks))
        for dock in self.docks:
            require_position(dock.x, dock.y)
            require_range("a dock's yaw, in radians,", dock.yaw, -math.tau, math.tau)
        if self.farthest_dock_m > MAX_DOCK_M:
            raise InputError(f"one of its docks is {self.farthest_dock_m:,.0f} m away; the limit is {MAX_DOCK_M:g} m")

    @property
    def place(self) -> Point:
        return Point(self.x, self.y)

    @property
    def farthest_dock_m(self) -> float:
        return max((math.dist(dock[:2], self.place) for dock in self.docks), default=0.0)


@dataclass(frozen=True)
class Scenario:
    """Everything that a plan depends on, and the `prices` for sizing.

    `notices` say what was assumed while reading it. `left_open` names what its file did not give: the "station", the
    "charger", a sensor's "capacity", or the "capacity for a lifetime" that stands for a consumption.

    With `stations`, `station` is the first of them. On a `floor`, each sensor that has no approach and can be reached
    is given one. With `one_way`, each of the `roads` leads only from its first point to its last.
    """

    sensors: tuple[Sensor, ...]
    station: Point
    charger: Charger = Charger()
    sink: Point | None = None
    radio_range_m: float = 200.0
    detour_factor: float = 1.0
    roads: tuple[tuple[Point, ...], ...] = ()
    origin: Origin | None = None
    notices: tuple[str, ...] = field(default=(), compare=False)
    hours: Hours | None = None
    stations: tuple[Station, ...] = ()
    floor: Floor | None = None
    one_way: bool = False
    weather: Weather | None = None
    prices: Prices = Prices()
    left_open: frozenset[str] = field(default=frozenset(), compare=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "stations", tuple(self.stations))
        object.__setattr__(self, "sensors", tuple(self.sensors))
        object.__setattr__(self, "station", self.stations[0].place if self.stations else Point(*self.station))
        if len({station.id for station in self.stations}) < len(self.stations):
            raise InputError("stations repeat an id; give each its own")
        require_range("the number of stations", len(self.stations), 0, MAX_STATIONS)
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
        if self.floor and not all(sensor.approach for sensor in self.sensors):
            paths, places = self.free_paths(), [station.place for station in self.every_station]
            placed = (
                s if s.approach else replace(s, approach=paths.stand(Point(s.x, s.y), places)) for s in self.sensors
            )
            object.__setattr__(self, "sensors", tuple(placed))

    def free_paths(self) -> FreePaths:
        # SciPy takes longer to load than a small field on open ground takes to read.
        from gcha_ros.ground.free_paths import free_paths

        assert self.floor
        return free_paths(self.floor)

    def __getstate__(self) -> dict[str, object]:
        """Distances are worked out again in another process, not sent to it."""
        return {key: value for key, value in self.__dict__.items() if key not in ("travel", "work")}

    @cached_property
    def index(self) -> dict[str, int]:
        """Each sensor's position in `sensors`, by id."""
        return {sensor.id: i for i, sensor in enumerate(self.sensors)}

    @cached_property
    def travel(self) -> Travel:
        """The one source of driving distances."""
        ground: Ground = self.free_paths() if self.floor and not self.roads else StraightLines()
        ground = road_network(self.roads, self.one_way) if self.roads else ground
        cut_off = [i for i, sensor in enumerate(self.sensors) if not sensor.approach] if self.floor else []
        places = [station.place for station in self.every_station]
        return Travel(
            ground, [Point(*sensor.stand[:2]) for sensor in self.sensors], places, self.detour_factor, cut_off
        )

    @property
    def every_station(self) -> tuple[Station, ...]:
        return self.stations or (Station("station", *self.station),)

    def leaves_open(self, what: str) -> bool:
        """Whether it is in `left_open`, and still has its default. A program may have replaced that since."""
        if what not in self.left_open:
            return False
        if what == "station":
            return not self.stations and self.station in (
                centre_of(self.sensors),
                default_station(self.sensors, self.floor),
            )
        if what == "charger":
            return all(getattr(self.charger, key) == getattr(Charger, key) for key in PRESET_KEYS)
        return any(sensor.capacity_j == DEFAULT_CAPACITY_J for sensor in self.sensors)

    def with_stations_of(self, other: Scenario) -> Scenario:
        return replace(self, station=other.station, stations=other.stations, sink=other.sink)

    def station_number(self, station_id: str | None) -> int | None:
        """None if there is no such station. Where there is just one, it need not be named."""
        if station_id is None and len(self.stations) <= 1:
            return 0
        return next((k for k, station in enumerate(self.every_station) if station.id == station_id), None)

    def travel_from(self, station_id: str | None) -> Travel:
        return self.travel.at(self.station_number(station_id) or 0)

    def ids_without_consumption(self) -> list[str]:
        return [s.id for s in self.sensors if s.consumption_w is None and s.consumption_max_w is None]

    def require_consumption(self) -> None:
        if unknown := [repr(name) for name in self.ids_without_consumption()]:
            raise InputError(
                f"no consumption for sensor {some(unknown, 3)}; give consumption_w, lifetime_days or data_rate_bps, "
                "for example with --set sensor_defaults.consumption_w=0.02"
            )


def centre_of(sensors: Sequence[Sensor]) -> Point:
    count = max(len(sensors), 1)
    return Point(math.fsum(s.x for s in sensors) / count, math.fsum(s.y for s in sensors) / count)


def default_station(sensors: Sequence[Sensor], floor: Floor | None) -> Point:
    """The centre of the sensors, or the nearest place to it where a robot can stand."""
    if floor is None:
        return centre_of(sensors)
    from gcha_ros.ground.free_paths import free_paths

    return free_paths(floor).nearest_free(centre_of(sensors), [Point(sensor.x, sensor.y) for sensor in sensors])


def require_sensor_count(count: int) -> None:
    if count > MAX_SENSORS:
        raise InputError(f"more than the limit of {MAX_SENSORS:,} sensors; split the field")
