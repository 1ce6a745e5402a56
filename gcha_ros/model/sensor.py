"""A rechargeable sensor, as its owner declares it."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.checks import require_position, require_positive, require_range, require_reserve
from gcha_ros.errors import InputError
from gcha_ros.ground.points import Pose
from gcha_ros.limits import MAX_ID_LENGTH, MAX_QUANTITY
from gcha_ros.model.cell import CELLS, Cell, cell_name
from gcha_ros.model.voltage import Points, curve_of
from gcha_ros.model.weather import COLDEST_C, HOTTEST_C

# Between the start of its taper and `charge_to`, a charge is planned to end at one of so many steps.
_TOPS = 8
DEFAULT_CAPACITY_J = 10_800.0
CELL_KEYS = ("cell", "max_charge_w", "taper_from", "min_charge_c", "charge_to", "panel_w", "panel_share")
# This very object is the default, so that a `taper_from` of 1 that was given can be told from it.
_NO_TAPER = float("1")


@dataclass(frozen=True, slots=True)
class Sensor:
    """One rechargeable sensor. `consumption_w` is None while it is unknown.

    `coil_share` is the share of a charger's rated power that arrives. `voltage_curve` is a name, or points.

    Its cell takes at most `max_charge_w`, ever less above the share `taper_from` of its capacity, and nothing in air
    that is colder than `min_charge_c`. `cell` names a preset that fills in those three. No robot charges it beyond the
    share `charge_to`. Of a panel's rating `panel_w`, the share `panel_share` reaches the battery.
    """

    id: str
    x: float
    y: float
    consumption_w: float | None = None
    capacity_j: float = DEFAULT_CAPACITY_J
    reserve_j: float = 540.0
    energy_j: float | None = None
    consumption_max_w: float | None = None
    data_rate_bps: float | None = None
    data_rate_max_bps: float | None = None
    priority: float = 0.0
    approach: Pose | None = None
    coil_share: float = 1.0
    voltage_curve: str | Points | None = None
    max_charge_w: float | None = None
    taper_from: float = _NO_TAPER
    charge_to: float = 1.0
    min_charge_c: float | None = None
    cell: str | None = None
    panel_w: float = 0.0
    panel_share: float = 0.75

    def __post_init__(self) -> None:
        require_id(self.id)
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
        self._fill_in_its_cell()
        self._check_its_cell()

    def _fill_in_its_cell(self) -> None:
        if self.cell is None:
            return
        object.__setattr__(self, "cell", cell_name(self.cell))
        for key, value in self.figures_of_its_cell().items():
            if getattr(self, key) is None or getattr(self, key) is _NO_TAPER:
                object.__setattr__(self, key, value)

    def _check_its_cell(self) -> None:
        if self.max_charge_w is not None:
            require_positive("max_charge_w", self.max_charge_w)
        if self.min_charge_c is not None:
            require_range("min_charge_c", self.min_charge_c, COLDEST_C, HOTTEST_C)
        if (self.taper_from, self.charge_to, self.panel_w, self.panel_share) == (1, 1, 0, 0.75):
            return
        require_range("taper_from, a share of the capacity,", self.taper_from, 0, 1)
        require_positive("charge_to, a share of the capacity,", self.charge_to, 1)
        require_range("panel_w", self.panel_w, 0)
        require_range("panel_share", self.panel_share, 0, 1)
        if self.usable_j <= 0:
            raise InputError(f"charge_to ({self.charge_to:g}) must leave more than reserve_j ({self.reserve_j:g})")

    def figures_of_its_cell(self) -> dict[str, float]:
        """What those keys are where they are not given."""
        if self.cell is None:
            return {"taper_from": 1.0}
        preset = CELLS[self.cell]
        return {
            "max_charge_w": preset.max_charge_w(self.capacity_j),
            "taper_from": preset.taper_from,
            "min_charge_c": preset.min_charge_c,
        }

    @property
    def is_ideal(self) -> bool:
        """Whether it takes all that its coil gives, for as long as a robot charges it."""
        return self.max_charge_w is None and self.taper_from >= self.charge_to

    def share_of(self, rated_w: float) -> float:
        """Of a charger's rated power, what its coil and its cell let through."""
        return min(self.coil_share, (self.max_charge_w or math.inf) / rated_w)

    def cell_under(self, rated_w: float) -> Cell:
        capacity_j = self.capacity_j
        return Cell(
            capacity_j, rated_w * self.share_of(rated_w), self.taper_from * capacity_j, self.charge_to * capacity_j
        )

    def tops(self) -> list[float]:
        """The shares of its capacity at which a charge may be planned to end, lowest first."""
        step = (self.charge_to - self.taper_from) / _TOPS
        return [*(self.taper_from + k * step for k in range(_TOPS if step > 0 else 0)), self.charge_to]

    def sun_w(self, sun: Floats) -> Floats:
        """What its panel gives, where `sun` is the share of its rating that it gets."""
        return np.minimum(self.panel_w * self.panel_share * sun, self.max_charge_w or math.inf)

    @property
    def usable_j(self) -> float:
        """The paper's B."""
        return self.capacity_j * self.charge_to - self.reserve_j

    def capacity_for(self, usable_j: float) -> float:
        return (self.reserve_j + usable_j) / self.charge_to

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


def require_id(name: str) -> None:
    if not isinstance(name, str) or not 0 < len(name.strip()) <= MAX_ID_LENGTH:
        raise InputError(f"id must be text of 1 to {MAX_ID_LENGTH} characters")
    if not name.isprintable() and any(c < " " or "\ud800" <= c <= "\udfff" for c in name):
        raise InputError(f"id {name!r} holds a control character")
