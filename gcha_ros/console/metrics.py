"""The fleet in Prometheus's text format."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from gcha_ros.console.state import Console

_OF_THE_PLAN = {
    "fleet_size": "Chargers that the plan needs.",
    "chargers_working": "Chargers in service.",
    "chargers_missing": "Chargers that the plan needs beyond those in service.",
    "paused": "Whether the fleet is paused.",
}
_COUNTED = {"plans": "Plans adopted.", "trips_sent": "Trips sent.", "rescue_trips": "Trips outside the plan."}
_OF_CHARGERS = {
    "in_service": ("in_service", "Whether it can be given trips."),
    "battery": ("battery_ratio", "Its own battery, from 0 to 1."),
    "delay_s": ("delay_seconds", "How far it is behind its timetable."),
}
_OF_SENSORS = {
    "energy_j": ("energy_joules", "The estimate."),
    "empty_in_s": ("empty_in_seconds", "How long it lasts without a charge."),
}


def metrics_text(console: Console) -> str:
    """Nothing of the fleet is given while the planner is silent, so that no graph shows old values as new."""
    alerts, plan = console.alerts.listed(), console.view["plan"]
    lines = [
        *_family("planner_up", "Whether the planner is heard.", [("", console.live)]),
        *_family("alerts_open", "Open alerts.", [("", len(alerts))]),
        *_family(
            "alerts_unacknowledged", "Those that nobody has seen.", [("", sum(not a.acknowledged for a in alerts))]
        ),
        *_family(
            "webhook_failures_total",
            "Alerts not delivered.",
            [("", console.webhook.failures if console.webhook else 0)],
        ),
    ]
    if console.live:
        for key, text in (_OF_THE_PLAN | _COUNTED).items():
            lines += _family(f"{key}_total" if key in _COUNTED else key, text, [("", plan.get(key))])
        for kind, rows, keys in (
            ("charger", console.view["chargers"], _OF_CHARGERS),
            ("sensor", console.sensors(), _OF_SENSORS),
        ):
            for key, (name, text) in keys.items():
                lines += _family(f"{kind}_{name}", text, ((_label(kind, row["id"]), row[key]) for row in rows))
    return "\n".join(lines) + "\n"


def _family(name: str, text: str, samples: Iterable[tuple[str, Any]]) -> Iterator[str]:
    yield f"# HELP gcha_{name} {text}"
    yield f"# TYPE gcha_{name} {'counter' if name.endswith('_total') else 'gauge'}"
    yield from (f"gcha_{name}{label} {float(value):.12g}" for label, value in samples if value not in (None, ""))


def _label(key: str, value: str) -> str:
    escaped = value.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n")
    return f'{{{key}="{escaped}"}}'
