"""Which devices' clocks are wrong."""

from __future__ import annotations

from gcha_ros.limits import MAX_SENSORS

# In s. No message is five years on its way. Such a time comes from a clock that was never set, as in 1970 or 1980.
_NEVER_SET_S = 5 * 365 * 86_400.0
# In s: a clock is wrong if it is behind by more than the first, and by the same to within the second.
_BEHIND_S, _STEADY_S = 600.0, 60.0


class Clocks:
    """Messages that were held up are ever less late as they are caught up on. A wrong clock stays as far behind."""

    def __init__(self) -> None:
        self._first_late: dict[str, tuple[float, float]] = {}
        self.wrong_by_s: dict[str, float] = {}

    def is_wrong(self, device: str, time_s: float, came_s: float) -> bool:
        """For a message that the broker has passed on live."""
        behind_s = came_s - time_s
        if behind_s < _BEHIND_S or len(self._first_late) > 2 * MAX_SENSORS:
            self._first_late.pop(device, None)
            self.wrong_by_s.pop(device, None)
            return False
        first_behind_s, first_came_s = self._first_late.setdefault(device, (behind_s, came_s))
        is_the_same = abs(behind_s - first_behind_s) < _STEADY_S
        if not is_the_same:
            self._first_late[device] = (behind_s, came_s)
        if behind_s > _NEVER_SET_S or (is_the_same and came_s - first_came_s > 2 * _STEADY_S):
            self.wrong_by_s[device] = behind_s
            return True
        return False
