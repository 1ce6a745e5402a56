"""What a robot's meter has shown, joined to the reports in its status."""

from __future__ import annotations

import math
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.protocol.messages import StopReport

_SAME_S = 1e-3


def read_metered(message: Any) -> list[StopReport]:
    """Their times are those of the robot's clock."""
    columns = (message.sensor_ids, message.start_s, message.end_s, message.given_j)
    if len(set(map(len, columns))) > 1:
        raise InputError("its lists have different lengths")
    if not all(0 <= value < math.inf for column in columns[1:] for value in column):
        raise InputError("a time or an energy in it is negative or no number")
    return [StopReport(name, a, b, given_j=given_j) for name, a, b, given_j in zip(*columns, strict=True)]


def with_joules(report: StopReport, metered: list[StopReport], shift_s: float) -> StopReport:
    """The two come on different topics, so the end of a charge may be missing. It is taken to be like the rest."""
    for sensor, start_s, end_s, _, given_j in metered:
        if sensor == report.sensor and abs(start_s + shift_s - report.start_s) < _SAME_S:
            if report.unreachable:
                return report._replace(given_j=0.0)
            if given_j and end_s > start_s:
                return report._replace(given_j=given_j * (report.end_s - report.start_s) / (end_s - start_s))
    return report
