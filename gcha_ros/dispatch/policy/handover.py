"""Whether a new timetable can take over from the one that is running."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.estimate.timetable import Timetable
from gcha_ros.dispatch.policy.modes import is_tight


def loses_more_sensors(new: Timetable, stations: Sequence[Situation]) -> bool:
    """Whether more sensors would run empty before their first visit in it than before their next one now.

    A timetable begins with full batteries, and the running one has left some low. A fleet with idle time charges
    those in between, so only a tight one counts.
    """
    first_visit_s, more = new.next_visits_s(new.cursors), 0
    for now in stations:
        if now.timetable and is_tight(now):
            served = now.own & now.served
            empty_s = now.forecast.falls_to_s(0.0)[served]
            more += int(np.count_nonzero(empty_s < first_visit_s[served]))
            more -= int(np.count_nonzero(empty_s < now.next_visit_s[served]))
    return more > 0
