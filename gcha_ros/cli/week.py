"""gcha week"""

from __future__ import annotations

from argparse import Namespace

from gcha_ros.checks import require_range
from gcha_ros.console.history import latest_s, opened_to_read, usual_path
from gcha_ros.console.week import WEEK_S, week, week_in_words
from gcha_ros.dispatch.times import in_words
from gcha_ros.errors import printable


def run(arguments: Namespace) -> int:
    require_range("--ago", arguments.ago, 0, 1000)
    with opened_to_read(arguments.history or usual_path(arguments.namespace)) as db:
        summary = week(db, max(latest_s(db) - arguments.ago * WEEK_S, 0.0))
    print(f"From {in_words(summary['since_s'])} until {in_words(summary['until_s'])}:")
    print("\n".join(map(printable, week_in_words(summary))))
    return 0
