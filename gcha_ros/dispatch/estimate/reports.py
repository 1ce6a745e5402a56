"""What robots' reports of their stops say about the sensors, and about the robots themselves."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from gcha_ros.dispatch.estimate.belief import FAILED
from gcha_ros.dispatch.estimate.blame import Attempt
from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.estimate.fleet import Fleet
from gcha_ros.dispatch.estimate.sensors import SensorEstimates
from gcha_ros.protocol.messages import THE_STATION, StopReport


def take_reports(
    charger: ChargerEstimate,
    reports: Sequence[StopReport],
    fleet: Fleet,
    estimates: SensorEstimates,
    index: Mapping[str, int],
) -> list[str]:
    """Returns a line for the log for each sensor that was missed."""
    lines = []
    for report in reports:
        sensor, start_s, end_s, unreachable, given_j = report
        if unreachable and sensor == THE_STATION:
            charger.misses.cannot_get_home = True
        elif sensor in index and unreachable:
            lines.append(_take_miss(charger, report, fleet, estimates, index[sensor]))
        elif sensor in index:
            if end_s > estimates.charged_s[index[sensor]]:
                fleet.reached(charger.name, sensor)
                fleet.blame.note(Attempt(charger.name, sensor, end_s, None if given_j is None else given_j > 0))
            estimates.charged(index[sensor], start_s, end_s, given_j)
    charger.misses.look_at_ended_trips()
    return lines


def _take_miss(charger: ChargerEstimate, report: StopReport, fleet: Fleet, estimates: SensorEstimates, i: int) -> str:
    sensor, at_s, unpowered = report.sensor, report.end_s, report.given_j == 0
    if unpowered and estimates.energy_j(at_s)[i] > (1 - FAILED) * estimates.full_j[i]:
        estimates.charged(i, at_s, at_s)
        return f"sensor {sensor!r} took no power from {charger.name}, and may be full"
    if at_s > estimates.skipped_s[i]:
        trip = charger.status.trips[0].visits if charger.status and charger.status.trips else ()
        if fleet.reach.missed(charger.misses, sensor, any(visit.sensor == sensor for visit in trip), unpowered):
            estimates.skipped(i, at_s)
        if unpowered and not estimates.may_freeze[i]:
            fleet.blame.note(Attempt(charger.name, sensor, at_s, worked=False))
    return f"{charger.name} could {'give no power to' if unpowered else 'not reach'} sensor {sensor!r}"


def newly_stalled(fleet: Fleet, estimates: SensorEstimates, index: Mapping[str, int]) -> Iterator[ChargerEstimate]:
    """Marks them, and takes back what their failures were counted against sensors."""
    for charger in fleet:
        misses = charger.misses
        if (misses.sensors or misses.cannot_get_home) and not misses.stalled and misses.is_to_blame:
            misses.stalled = True
            for sensor in misses.held:
                if sensor in index:
                    estimates.take_back_skip(index[sensor])
            yield charger
