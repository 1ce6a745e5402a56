"""What a robot's state and factsheet mean, for the operator."""

from __future__ import annotations

from gcha_ros.errors import some
from gcha_ros.protocol.messages import HALTED_BY
from gcha_ros.vda5050.incoming import Factsheet, RobotState
from gcha_ros.vda5050.link import Link
from gcha_ros.vda5050.orders import LONGEST_ID

_MODES = {"MANUAL": "manual mode", "SERVICE": "service mode", "TEACHIN": "teach-in mode"}
_STOPS = {
    "AUTOACK": "its emergency stop, which ends by itself once its way is clear",
    "MANUAL": "its emergency stop, which must be released at the robot",
    "REMOTE": "the site's emergency stop",
}
_MOST_ERRORS = 3


def problem(link: Link) -> str:
    """Why the robot can be given no work at all. Empty if it can."""
    state, settings = link.state, link.settings
    if link.wrong_version:
        return link.wrong_version
    if state is None or link.is_lost:
        return link.outage
    if not state.is_under_control:
        return f"it is in {_MODES.get(state.mode, f'the mode {state.mode}')}; switch it to automatic"
    if fatal := _errors(state, are_fatal=True):
        return f"it has a fatal error: {fatal}"
    if state.is_astray:
        return "it does not know where it is; give it its position"
    if state.map_id not in ("", settings.map_id):
        return f"it is on the map {state.map_id!r}, and the parameter map_id is {settings.map_id!r}"
    return _lack(link.factsheet, settings.charge_action)


def _lack(factsheet: Factsheet, action: str) -> str:
    offer = factsheet.offer(action)
    if offer is None:
        cure = "set charge_action to the one that charges a sensor"
        return f"its factsheet lists no action {action}, only {some(sorted(factsheet.actions or ()), 20)}; {cure}"
    if not offer.allows("NODE") or (offer.blocking_types and "HARD" not in offer.blocking_types):
        return f"its factsheet does not allow {action} at a node with the blocking type HARD; ask its maker for that"
    if factsheet.takes_only_digits or 0 < factsheet.longest_id < LONGEST_ID:
        return f"its factsheet does not allow the ids of our orders, which have up to {LONGEST_ID} letters and digits"
    return ""


def remarks(link: Link, recharges: bool) -> list[str]:
    """What the operator should know besides, with the cause of a halt first."""
    state, found = link.state, []
    if state is None or link.is_lost or link.wrong_version:
        return []
    if state.emergency_stop:
        found.append(HALTED_BY + _STOPS.get(state.emergency_stop, "its emergency stop"))
    elif state.is_paused:
        found.append(HALTED_BY + "a pause, which must be ended at the robot or by whoever began it")
    if state.is_halted and (why := problem(link)):
        found.append(why)
    if link.outage:
        found.append(link.outage)
    if state.is_obstructed:
        found.append("something is in its protective field")
    if warnings := _errors(state, are_fatal=False):
        found.append(f"it warns: {warnings}")
    if recharges and link.factsheet.offer("startCharging") is None:
        found.append("its factsheet lists no action startCharging, so it must recharge by itself")
    return found


def _errors(state: RobotState, are_fatal: bool) -> str:
    """The latest few."""
    texts = list(dict.fromkeys(str(error) for error in state.errors if error.is_fatal == are_fatal))
    return ", ".join(texts[-_MOST_ERRORS:])
