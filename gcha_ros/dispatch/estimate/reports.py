"""What robots' reports of their stops say about the sensors, and about the robots themselves."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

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
    for sensor, start_s, end_s, unreachable in reports:
        if unreachable and sensor == THE_STATION:
            charger.misses.cannot_get_home = True
        elif sensor in index and unreachable:
            if end_s > estimates.skipped_s[index[sensor]] and fleet.reach.missed(charger.misses, sensor):
                estimates.skipped(index[sensor], end_s)
            lines.append(f"{charger.name} could not reach sensor {sensor!r}")
        elif sensor in index:
            if end_s > estimates.charged_s[index[sensor]]:
                fleet.reached(charger.name, sensor)
            estimates.charged(index[sensor], start_s, end_s)
    charger.misses.look_at_ended_trips()
    return lines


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
