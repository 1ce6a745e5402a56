"""Whether robots can take turns at a station that has fewer docks than robots."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from gcha_ros.model.proof.basics import MOST_OF_A_CYCLE, Failure, allowance
from gcha_ros.model.scenario import Station

# Cycles that come back into step within so many stays are followed exactly. Any others may meet in any way.
_MOST_STAYS = 200_000


class Stay(NamedTuple):
    """Every `cycle_s` from `start_s`, a robot needs a dock for `length_s`. It can afford to wait `spare_s` for one."""

    start_s: float
    length_s: float
    spare_s: float
    cycle_s: float


def overbooking(station: Station, robots: Sequence[Sequence[Stay]]) -> Failure | None:
    """The docks are enough if a robot always finds one free, or if each can wait for all the others."""
    docks, stays = len(station.docks), [stay for robot in robots for stay in robot if stay.length_s > 0]
    longest_s = [max(stay.length_s for stay in robot) for robot in robots]
    waits_s = [(math.fsum(longest_s) - own_s) / docks for own_s in longest_s]
    if all(
        stay.spare_s + allowance(stay.start_s, MOST_OF_A_CYCLE * stay.cycle_s) >= wait_s
        for robot, wait_s in zip(robots, waits_s, strict=True)
        for stay in robot
    ):
        return None
    peaks = [_peak(group, cycle_s) for cycle_s, group in _in_step(stays).items()]
    if (needed := sum(count for count, _ in peaks)) <= docks:
        return None
    load = math.fsum(stay.length_s / stay.cycle_s for stay in stays)
    text = (
        f"station {station.id!r} has {docks} dock{'' if docks == 1 else 's'}, and {needed} robots can need one at once"
    )
    if load > docks:
        text += f"; they need {load:.3g} seconds of a dock each second"
    return Failure(max(time_s for _, time_s in peaks), text)


def _in_step(stays: Sequence[Stay]) -> dict[float, list[Stay]]:
    """By the time after which they repeat together."""
    groups = defaultdict(list)
    for stay in stays:
        groups[stay.cycle_s].append(stay)
    cycles = [Fraction(cycle_s) for cycle_s in groups]
    common = Fraction(math.lcm(*(c.numerator for c in cycles)), math.gcd(*(c.denominator for c in cycles)) or 1)
    count = sum(common / cycle * len(group) for cycle, group in zip(cycles, groups.values(), strict=True))
    return {float(common): list(stays)} if stays and count <= _MOST_STAYS else groups


def _peak(stays: Sequence[Stay], cycle_s: float) -> tuple[int, float]:
    """The most that are under way at once, and a time at which that is so."""
    rounding_s, count, changes = allowance(cycle_s, MOST_OF_A_CYCLE * cycle_s), 0, []
    for stay in (stay for stay in stays if stay.length_s > rounding_s):
        for k in range(round(cycle_s / stay.cycle_s)):
            start_s = (stay.start_s + k * stay.cycle_s) % cycle_s
            end_s = start_s + stay.length_s - rounding_s
            if end_s >= cycle_s:
                count, end_s = count + 1, end_s - cycle_s
            changes += [(start_s, 1), (end_s, -1)]
    most, most_s = count, 0.0
    for time_s, change in sorted(changes):
        count += change
        if count > most:
            most, most_s = count, time_s
    return most, most_s
