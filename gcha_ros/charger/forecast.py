"""A charger's heartbeat, from what its executor is doing."""

from __future__ import annotations

from typing import NamedTuple

from gcha_ros.charger.log import Job, TripLog
from gcha_ros.model import trips
from gcha_ros.model.scenario import Charger
from gcha_ros.protocol.messages import HeldTrip, State

_ROUNDING_J = 1e-3


class Doing(NamedTuple):
    """`expected_s` is when the present step should end."""

    job: Job | None
    state: State
    expected_s: float
    coil_on_s: float | None


def forecast(
    charger: Charger, log: TripLog, doing: Doing, energy_j: float | None, now_s: float
) -> tuple[tuple[HeldTrip, ...], float, float]:
    """The trips as now expected, when the charger is free after them, and how late it is."""
    job = doing.job
    next_s = max(now_s, doing.expected_s)
    if doing.coil_on_s is not None:
        next_s = trips.arrival_for_s(charger, doing.coil_on_s)
    elif doing.state is State.DOCKING:
        next_s = trips.arrival_for_s(charger, next_s)
    elif job is None and doing.state is State.RETURNING:
        next_s = trips.ready_s(charger, next_s, trips.energy_j(charger, (next_s - now_s) * charger.speed_mps, 0.0))
    elif job and doing.state is State.CHARGING:
        next_s = trips.arrival_for_s(charger, next_s)  # the coil is going off
    lacking_j = 0.0 if energy_j is None else max(charger.battery_j - energy_j - _ROUNDING_J, 0.0)
    held, free_s = log.forecast(now_s, next_s, job is not None, lacking_j)
    delay_s = 0.0
    if job and held[0].visits:
        there_s = trips.arrival_for_s(charger, held[0].visits[0].start_s) - job.charged_s
        delay_s = max(0.0, there_s - job.order.waypoints[job.stop].arrive_s)
    return held, free_s, delay_s
