"""What is left of a planned trip that was lost, rejected or cut short goes to a free charger as it is."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gcha_ros.dispatch.estimate.field import Call, Field
from gcha_ros.dispatch.estimate.forecast import Outlook
from gcha_ros.dispatch.policy.charges import delayed
from gcha_ros.dispatch.policy.rescue import Window


class Handover:
    """Remembers the last two planned trips sent in each slot, as a charger holds two. Each is handed over once."""

    def __init__(self) -> None:
        self._sent: dict[tuple[int, float], Sequence[Call]] = {}

    def note(self, slot: int, depart_s: float, calls: Sequence[Call]) -> None:
        for old in sorted(key for key in self._sent if key[0] == slot)[:-1]:
            del self._sent[old]
        self._sent[slot, depart_s] = calls

    def take(self, field: Field, outlook: Outlook, at_risk: np.ndarray, window: Window) -> list[Call]:
        """The calls that nobody has made or holds, as far as they fit the window and keep no other sensor waiting."""
        ledger, charger = outlook.ledger, field.charger
        open_calls = at_risk & (ledger.charge_due_s == math.inf)
        for (slot, depart_s), calls in self._sent.items():
            left = [call for call in calls if open_calls[call.sensor] and ledger.charged_s[call.sensor] < depart_s]
            if not left:
                continue
            others = at_risk.copy()
            others[[call.sensor for call in left]] = False
            until_s = min(window.until_s, (outlook.due_s - field.home_s)[others].min(initial=math.inf))
            fitting = []
            for call in delayed(field, left, window.from_s):
                start_s = call.arrive_s + charger.stop_overhead_s
                charge_s = min(call.charge_s, until_s - charger.swap_s - field.home_s[call.sensor] - start_s)
                if start_s > outlook.due_s[call.sensor] or charge_s < call.charge_s / 2:
                    break
                fitting.append(call._replace(charge_s=float(charge_s)))
            back_s = fitting[-1].arrive_s + fitting[-1].charge_s + 2 * field.home_s.max() if fitting else math.inf
            if fitting and all(outlook.due_s[call.sensor] > back_s for call in left[len(fitting) :]):
                del self._sent[slot, depart_s]
                return fitting
        return []
