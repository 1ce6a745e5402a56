"""Each station's situation: which of its chargers fill its slots, and which sensors it serves."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcha_ros.arrays import Mask
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.fleet import Fleet
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.estimate.timetable import Timetable
from gcha_ros.dispatch.policy.give_up import give_up, is_tight, share_to_shed
from gcha_ros.dispatch.policy.slots import fill_slots
from gcha_ros.dispatch.settings import DispatchSettings


def situations(
    fields: Sequence[Field], estimates: SensorEstimates, fleet: Fleet, settings: DispatchSettings,
    timetable: Timetable | None, now_s: float, lean: bool,
) -> list[Situation]:  # fmt: skip
    """Also fills the slots, and sets which sensors are given up. A `lean` timetable has hardly any margin."""
    served = ~estimates.paused
    parts: list[tuple[Field, Timetable | None, Mask, bool]] = []
    for field in fields:
        free_s = {c.name: c.free_s(field.charger, now_s) for c in fleet.at(field.station.id, now_s)}
        own = timetable.homes == field.number if timetable else field.own
        followed = timetable and fill_slots(timetable, field.number, free_s, now_s, field.trip_s, settings.closed_loop)
        if settings.closed_loop:
            servable = own & field.in_range & ~estimates.paused & (estimates.drain_w < estimates.delivered_w)
            estimates.thrifty |= not followed and bool(free_s) and estimates.evidence.coils.field_is_weak
            estimates.count_on_the_margin(own, bool(followed))
            short = estimates.thrifty and (lean or not followed)
            shed = share_to_shed(field, estimates, servable, now_s) if short else 0.0
            dropped = False if followed and not shed else give_up(field, estimates, servable, len(free_s) * (1 - shed))
            estimates.given_up = np.where(own, dropped, estimates.given_up)
            served &= ~own | (servable & ~estimates.given_up & (estimates.unreachable_until_s <= now_s))
        tight = bool(estimates.only_reads_low.any()) and is_tight(field, estimates, own, len(free_s))
        parts.append((field, timetable if followed else None, own, tight))
    return [
        Situation(field, estimates, fleet, settings, its, served, own, now_s, tight) for field, its, own, tight in parts
    ]
