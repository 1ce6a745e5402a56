"""Which part to name for what has gone wrong: a sensor's coil, its gauge, the way to it, or a robot."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Mask
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.findings import is_erratic, not_charging, suspect_gauges
from gcha_ros.dispatch.estimate.fleet import Fleet
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.errors import some

_ROBOT = "check its localisation and its coil"


class Parts(NamedTuple):
    """The sensors whose coils are named, and those whose gauges are."""

    coils: Mask
    gauges: Mask


def _mask(field: Field, names: Iterable[str]) -> Mask:
    index = field.scenario.index
    mask = np.zeros(len(index), dtype=bool)
    mask[[index[name] for name in names if name in index]] = True
    return mask


def named_parts(estimates: SensorEstimates, fleet: Fleet, field: Field) -> Parts:
    """No sensor is named for the failures of a robot that is in doubt, while another robot can still try it."""
    belief, gauge = estimates.beliefs.all, estimates.gauges.all
    frost_s = np.where(estimates.may_freeze, estimates.season.frost_s, 0.0)
    coils, gauges = not_charging(belief, frost_s, estimates.outage_s), suspect_gauges(belief, gauge)
    if fleet.reach.unpowered:
        is_often = estimates.skips >= fleet.settings.attempts
        coils |= _mask(field, fleet.reach.unpowered) & is_often & ~estimates.may_freeze
    for name, doubt in fleet.blame.doubts.items():
        its_own = _mask(field, doubt.sensors)
        gauges &= ~its_own | is_erratic(gauge)
        if name in fleet and (doubt.is_proven or not fleet.works_alone(fleet[name])):
            coils &= ~its_own
    return Parts(coils & ~estimates.paused, gauges & ~estimates.paused)


def failing_chargers(fleet: Fleet) -> dict[str, str]:
    """The robots whose charges give nothing, each with the words for it. One that works alone shares the blame."""
    words = {}
    for charger in fleet:
        name, misses, doubt = charger.name, charger.misses, fleet.blame.doubts.get(charger.name)
        is_unpowered = misses.stalled and misses.are_mostly_unpowered
        sensors = sorted(misses.unpowered) if is_unpowered else doubt.sensors if doubt else []
        if doubt and doubt.is_proven:
            words[name] = f"{name} fails to charge {some(doubt.cleared)}, which other robots charge well: {_ROBOT}"
        elif sensors and fleet.works_alone(charger):
            words[name] = (
                f"{name} fails to charge {some(sensors)}, and no other robot can try them: "
                f"{_ROBOT}, and then the coils of those sensors and whether they are too cold"
            )
        elif is_unpowered:
            words[name] = f"{name} gives no power to {some(sensors)}: {_ROBOT}"
    return words


def missed_sensors(estimates: SensorEstimates, fleet: Fleet, field: Field, attempts: int) -> tuple[list[str], ...]:
    """Those that a robot has missed, which is known at once, and apart from them those that surely cannot be reached.

    A sensor becomes the latter only at a further miss, so no alarm comes after its way has cleared.
    """
    is_missed = (estimates.skips > 0) & ~estimates.paused
    is_sure = (estimates.skips >= attempts) | _mask(field, fleet.reach.confirmed)
    is_unreachable = is_missed & is_sure & ~_mask(field, fleet.reach.unpowered)
    return field.ids(is_missed & ~is_unreachable), field.ids(is_unreachable)
