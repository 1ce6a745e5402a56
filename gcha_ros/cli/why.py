"""gcha why"""

from __future__ import annotations

import math
from argparse import Namespace

from gcha_ros.checks import require_positive
from gcha_ros.console.history import latest_s, opened_to_read, usual_path
from gcha_ros.console.snapshots import moments
from gcha_ros.console.story import story
from gcha_ros.dispatch.times import in_words
from gcha_ros.errors import InputError, printable
from gcha_ros.model.hours import DAY_S


def run(arguments: Namespace) -> int:
    require_positive("--days", arguments.days)
    name, path = (
        arguments.sensor.encode(errors="replace").decode(),
        arguments.history or usual_path(arguments.namespace),
    )
    with opened_to_read(path) as db:
        query = "SELECT max(time_s) FROM events WHERE sensor = ? AND kind = 'empty'"
        emptied_s, until_s = db.execute(query, [name]).fetchone()[0], latest_s(db)
        since_s = (until_s if emptied_s is None else emptied_s) - arguments.days * DAY_S
        beliefs = moments(db, name, since_s, math.inf)
        is_known = bool(beliefs) or db.execute("SELECT 1 FROM events WHERE sensor = ?", [name]).fetchone()
        if not (name and is_known):
            raise InputError(f"the history {path} has nothing on a sensor {name[:40]!r}")
        lines = story(db, name, since_s, beliefs)
    emptied = "has not run empty" if emptied_s is None else f"last ran empty on {in_words(emptied_s)}"
    print(printable(f"{name} {emptied}. The history ends on {in_words(until_s)}."))
    for line in lines:
        print(printable(f"{in_words(line.time_s)}  {line.kind:9}{line.text}"))
    return 0
