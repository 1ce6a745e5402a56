"""The console's parameters."""

from __future__ import annotations

import os
from pathlib import Path
from typing import NamedTuple

from gcha_ros.console.forms import FORMS
from gcha_ros.console.history import usual_path
from gcha_ros.console.tokens import Token, read_tokens
from gcha_ros.console.webhook import require_address
from gcha_ros.parameters.given import Parameters


class ConsoleSettings(NamedTuple):
    host: str
    port: int
    history_file: Path
    history_days: float
    webhook: str
    webhook_form: str
    planner_timeout_s: float
    tokens: list[Token]


def read_console(given: Parameters, namespace: str) -> ConsoleSettings:
    url = given.text("webhook", "", "An address that is told of each alert. Empty takes GCHA_WEBHOOK.")
    if url := url or os.environ.get("GCHA_WEBHOOK", ""):
        require_address(url)
    path = given.file("tokens_file", "A line for each person: a name, a token, and then read-only or nothing.")
    tokens = read_tokens(path) if path else []
    if chosen := os.environ.get("GCHA_TOKEN", "").strip():
        tokens.append(Token("operator", chosen))
    return ConsoleSettings(
        given.text("host", "127.0.0.1", "The address to listen on. 0.0.0.0 is every network.") or "127.0.0.1",
        given.count("port", 8765, "The port to listen on."),
        given.path("history_file", "Where the history is kept. Empty is a file in ROS_HOME.") or usual_path(namespace),
        given.number("history_days", 90, "Older entries are deleted.", 1e-6),
        url,
        given.text("webhook_form", "auto", "What the webhook takes. auto goes by its address.", ("auto", *FORMS)),
        given.number("planner_timeout_s", 5, "After this long the planner counts as silent, in s.", 1),
        tokens,
    )
