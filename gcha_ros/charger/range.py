"""What a robot's work really takes of its battery, as its own gauge shows it."""

from __future__ import annotations

from dataclasses import dataclass, replace

from gcha_ros.model.scenario import Charger
from gcha_ros.protocol.messages import Costs

# Of what it measures beyond the declared cost, a robot allows this much more again, since legs differ.
_MARGIN = 0.05
# No cost is taken to be more than this many times the declared one. Beyond that it is the gauge that has leapt.
MOST_COST = 4.0
# Of the battery: the coarsest step that is expected of a robot's gauge.
_GAUGE_STEP = 0.05
_ROUNDING = 1e-6


@dataclass
class Tally:
    """What one kind of work should have taken, and what it took."""

    declared_j: float = 0.0
    taken_j: float = 0.0

    def add(self, declared_j: float, taken_j: float) -> None:
        self.declared_j, self.taken_j = self.declared_j + declared_j, self.taken_j + taken_j

    def factor(self, trusted_j: float) -> float:
        """The declared figure counts like `trusted_j` of measurement. No work is taken to cost less than declared."""
        factor = (self.taken_j + trusted_j) / max(self.declared_j + trusted_j, _ROUNDING)
        return min(factor, MOST_COST) if factor > 1 + _ROUNDING else 1.0


class Range:
    """`charger` is the declared one with the measured costs, in the joules of the robot's gauge.

    A gauge gives a share of what the battery really holds, so with an aged battery all work seems to cost more.
    """

    def __init__(self, declared: Charger) -> None:
        self.declared = self.charger = declared
        self.costs = Costs()
        self._driving, self._standing = (Tally(), Tally()), (Tally(), Tally())

    @property
    def knows_charging(self) -> bool:
        """Whether this trip has measured what charging takes."""
        return self._standing[0].declared_j > 0

    def begin_trip(self) -> None:
        """Each earlier trip counts half as much as the one after it."""
        for this, earlier in (self._driving, self._standing):
            earlier.declared_j, earlier.taken_j = (
                earlier.declared_j / 2 + this.declared_j,
                earlier.taken_j / 2 + this.taken_j,
            )
            this.declared_j = this.taken_j = 0.0

    def drove(self, declared_j: float, taken_j: float) -> None:
        if not self._has_leapt(declared_j, taken_j):
            self._driving[0].add(declared_j, taken_j)
            self._update(self.costs._replace(driving=self._factor(*self._driving)))

    def charged(self, declared_j: float, taken_j: float) -> None:
        if not self._has_leapt(declared_j, taken_j):
            self._standing[0].add(declared_j, taken_j)
            self._update(self.costs._replace(standing=self._factor(*self._standing)))

    def driving_at_least(self, declared_j: float, taken_j: float) -> float:
        """The cost of driving, if the leg under way has taken this much already."""
        if self._has_leapt(declared_j, taken_j):
            return self.costs.driving
        this, earlier = self._driving
        return self._factor(Tally(this.declared_j + declared_j, this.taken_j + taken_j), earlier)

    def _has_leapt(self, declared_j: float, taken_j: float) -> bool:
        return abs(taken_j) > MOST_COST * declared_j + _GAUGE_STEP * self.declared.battery_j

    def _factor(self, this: Tally, earlier: Tally) -> float:
        """A rise counts at once, and a fall once it has lasted. A coarse gauge may err by what the reserve covers."""
        trusted_j = self.declared.reserve_j / 4
        both = Tally(this.declared_j + earlier.declared_j, this.taken_j + earlier.taken_j)
        return max(this.factor(trusted_j), both.factor(trusted_j))

    def _update(self, costs: Costs) -> None:
        if costs != self.costs:
            declared, self.costs = self.declared, costs
            driving, standing = with_margin(costs.driving), costs.standing
            idle_j_per_m = declared.idle_w / declared.speed_mps
            self.charger = replace(
                declared,
                move_j_per_m=max(driving * (declared.move_j_per_m + idle_j_per_m) - standing * idle_j_per_m, 0.0),
                power_w=declared.power_w * standing,
                idle_w=declared.idle_w * standing,
                recharge_w=declared.recharge_w and declared.recharge_w * standing,
            )


def with_margin(driving: float) -> float:
    return driving + _MARGIN * (driving - 1)
