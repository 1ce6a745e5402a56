"""An alert in the form that each kind of receiver takes. Whatever an id holds, it stays plain text in all of them."""

from __future__ import annotations

import html
import json
import re
from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from typing import NamedTuple
from urllib.parse import urlsplit

from gcha_ros.console.alerts import Alert

# Discord takes 2,000 characters and ntfy 4,096 bytes. This many fit both, even if each is escaped or takes four bytes.
_LONGEST = 900
# Discord's flag against previews of links.
_SUPPRESS_EMBEDS = 4
# Alertmanager ends an alert by itself at the time that it was given. A console that has died must not end any soon.
_STANDS = timedelta(days=30)


class Post(NamedTuple):
    body: bytes
    headers: dict[str, str]


def _as_json(data: object) -> Post:
    return Post(json.dumps(data).encode(), {"Content-Type": "application/json"})


def _title(alert: Alert) -> str:
    return "Over" if alert.is_over else "Urgent" if alert.urgent else "Warning"


def _line(alert: Alert) -> str:
    return f"{_title(alert)}: {alert.text}"[:_LONGEST]


def _plain(alert: Alert) -> Post:
    keys = ("id", "kind", "subject", "urgent", "text", "opened_s", "sensors")
    return _as_json({key: getattr(alert, key) for key in keys} | {"state": "closed" if alert.is_over else "open"})


def _slack(alert: Alert) -> Post:
    return _as_json({"text": html.escape(_line(alert), quote=False), "mrkdwn": False, "unfurl_links": False})


def _discord(alert: Alert) -> Post:
    content = re.sub(r"([\\*_~`|<>\[\]#@])", r"\\\1", _line(alert))
    return _as_json({"content": content, "allowed_mentions": {"parse": []}, "flags": _SUPPRESS_EMBEDS})


def _ntfy(alert: Alert) -> Post:
    priority = "low" if alert.is_over else "high" if alert.urgent else "default"
    headers = {"Title": f"Charger fleet: {_title(alert)}", "Priority": priority, "Content-Type": "text/plain"}
    return Post(alert.text[:_LONGEST].encode(errors="replace"), headers)


def _alertmanager(alert: Alert) -> Post:
    labels = {"alertname": f"gcha_{alert.kind}", "severity": "critical" if alert.urgent else "warning"}
    labels |= {"subject": alert.subject} if alert.subject else {}
    now = datetime.now(timezone.utc)
    # It keeps the earliest start that it is told. With none, it would take the end for that.
    times = {"startsAt": now.isoformat(), "endsAt": (now if alert.is_over else now + _STANDS).isoformat()}
    return _as_json([{"labels": labels, "annotations": {"summary": alert.text}, **times}])


FORMS: dict[str, Callable[[Alert], Post]] = {
    "json": _plain,
    "slack": _slack,
    "discord": _discord,
    "ntfy": _ntfy,
    "alertmanager": _alertmanager,
}


def form_for(url: str) -> str:
    """By what the address looks like."""
    parts = urlsplit(url)
    host, path = parts.hostname or "", parts.path.rstrip("/")
    if host == "hooks.slack.com" or (host.endswith(("discord.com", "discordapp.com")) and path.endswith("/slack")):
        return "slack"
    if host.endswith(("discord.com", "discordapp.com")):
        return "discord"
    if host.startswith("ntfy."):
        return "ntfy"
    return "alertmanager" if path.endswith("/api/v2/alerts") else "json"
