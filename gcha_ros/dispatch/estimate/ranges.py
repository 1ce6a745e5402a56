"""The robots' range as they have measured it, which the planner goes by in place of the declared one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from gcha_ros.charger.range import with_margin
from gcha_ros.model import trips
from gcha_ros.model.scenario import Charger
from gcha_ros.protocol.messages import Costs

# What is added to a measured cost, so that the next small rise needs no new plan.
_HEADROOM = 0.01
# A cost must have fallen by this share before that is worth a new plan.
_FALL = 0.1


def costs_to_plan_for(planned: Costs, measured: Sequence[Costs], declared: Charger) -> Costs:
    """Any robot may be given any trip, so the worst counts. A rise that the reserve covers well changes nothing."""
    if not measured:
        return planned
    worst = Costs(max(1.0, *(each.driving for each in measured)), max(1.0, *(each.standing for each in measured)))
    covered = declared.reserve_j / declared.battery_j / 4
    if all(old * (1 - _FALL) <= new <= old * (1 + covered) for old, new in zip(planned, worst, strict=True)):
        return planned
    return Costs(*(new * (1 + _HEADROOM) if new > 1 + covered else 1.0 for new in worst))


def as_measured(declared: Charger, costs: Costs) -> Charger:
    """If standing costs more, the battery is taken to be smaller. What driving costs beyond that is the driving's."""
    if costs == Costs():
        return declared
    driving_j_per_m = trips.driving_j_per_m(declared) * with_margin(costs.driving) / costs.standing
    return replace(
        declared,
        battery_j=declared.battery_j / costs.standing,
        reserve_j=declared.reserve_j / costs.standing,
        move_j_per_m=max(driving_j_per_m - declared.idle_w / declared.speed_mps, declared.move_j_per_m),
    )


def in_words(costs: Costs) -> str:
    """Empty if they are as declared."""
    parts = []
    if costs.standing > 1:
        parts.append(f"a robot's battery holds {1 / costs.standing:.0%} of the declared energy")
    if costs.driving > costs.standing * (1 + _HEADROOM):
        parts.append(f"driving takes {costs.driving / costs.standing:.2f} times the declared energy")
    return ", and ".join(parts)
