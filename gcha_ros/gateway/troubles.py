"""What is wrong at a gateway that is connected, each with its cure."""

from __future__ import annotations

from collections.abc import Collection

from gcha_ros.errors import some
from gcha_ros.gateway.relay import Relay

# In s: for how long a message that was skipped is told of, and how long a topic may be quiet from the start.
_SKIPPED_S, _QUIET_S = 3600.0, 900.0
# So many devices must agree before their unit is doubted, unless the field has fewer.
_ENOUGH_DEVICES = 3
# In volts: what one cell, or a few, can show.
_LEAST_V, _MOST_V = 1.0, 4.5


def troubles(relay: Relay, listened_s: float, now_s: float) -> dict[str, str]:
    """By kind. The gateway has been connected for `listened_s`."""
    found = {}
    if relay.sensor_count is not None and relay.unmatched:
        found["unmatched"] = f"these devices match no sensor's id: {some(sorted(relay.unmatched))}"
    if now_s - relay.last_bad_s < _SKIPPED_S:
        found["skipped"] = f"{relay.last_bad} ({relay.counts['bad']:,} skipped in all)"
    if listened_s > _QUIET_S and not relay.counts["received"]:
        topics = " or ".join(relay.source.topics)
        found["quiet"] = f"no message has come on {topics}; check the parameters topic and source against the broker"
    if relay.source.unit == "percent" and len(relay.percents) >= min(relay.sensor_count or 99, _ENOUGH_DEVICES):
        found["unit"] = _doubt_of_per_cent(relay.percents.values())
    return {kind: text for kind, text in found.items() if text}


def _doubt_of_per_cent(percents: Collection[float]) -> str:
    if all(abs(percent - round(percent)) < 1e-6 for percent in percents):
        return ""
    if max(percents) <= 1:
        return "every level is between 0 and 1, and is read as per cent; if they are shares, set unit: share"
    if min(percents) >= _LEAST_V and max(percents) <= _MOST_V:
        return "every level looks like a voltage, and is read as per cent; set unit: volts, and a voltage_curve"
    return ""
