"""The talk with one robot: what it last said, and whether it can still be heard."""

from __future__ import annotations

import json
import math
import secrets
from collections import Counter
from collections.abc import Callable
from datetime import datetime, timezone
from typing import Any

from gcha_ros.errors import InputError
from gcha_ros.gateway.relay import Message
from gcha_ros.vda5050 import incoming, outgoing
from gcha_ros.vda5050.incoming import INSTANT, Factsheet, RobotState, field
from gcha_ros.vda5050.outgoing import Action
from gcha_ros.vda5050.settings import SPOKEN, Settings, release_of

# In s: a robot is lost so long after its last will, which a mere change of access point may also set off.
_AFTER_ITS_WILL_S = 5.0
# In s: a robot is asked for its state after so long a silence, when it has an order and when it has none. The standard
# has it send one every 30 s. Each question stays in its list of actions until its next order, so they are kept few.
_BUSY_SILENCE_S, _IDLE_SILENCE_S = 10.0, 35.0
_ASK_EVERY_S = 3.0
# In s: the wait for a factsheet. Many robots have none.
_FACTSHEET_S = 3.0


class Link:
    """Its times are by `steady_s`, since a broker and a robot follow no simulated clock.

    `counts` has the messages by what became of them. `wrong_version` is what is wrong with the robot's, if anything.
    """

    def __init__(
        self, settings: Settings, publish: Callable[[str, bytes], None], steady_s: Callable[[], float]
    ) -> None:
        self.settings, self._publish, self.steady_s = settings, publish, steady_s
        self.state: RobotState | None = None
        self.factsheet = Factsheet()
        self.version, self.wrong_version, self.last_bad = settings.version, "", ""
        self.counts = dict.fromkeys(("states", "skipped"), 0)
        self._broker_problem = ""
        self._is_current = self._is_offline = False
        self._heard_s = self._asked_s = -math.inf
        self._will_s = self._introduced_s = math.inf
        self._wants_factsheet = True
        self._sent: Counter[str] = Counter()
        self._own_id, self._ids = secrets.token_hex(2), 0

    def hear(self, message: Message) -> RobotState | None:
        """Returns the state that it holds, if that is a sound and new one."""
        try:
            data, kind = incoming.decoded(message.payload), message.topic.rpartition("/")[2]
            sender = f"{field(data, 'manufacturer', str)}/{field(data, 'serialNumber', str)}"
            if sender != self.settings.robot:
                raise InputError(f"it is from the unknown robot {sender}")
            if kind == "connection":
                self._hear_connection(data, message)
            elif kind == "factsheet":
                self.factsheet, self._introduced_s = incoming.read_factsheet(data), -math.inf
            elif not message.retained:
                return self._hear_state(data)
        except InputError as error:
            self.counts["skipped"] += 1
            self.last_bad = f"{message.topic}: {error}"
        return None

    def _hear_connection(self, data: dict[str, Any], message: Message) -> None:
        is_online = incoming.is_online(data)
        # What a broker has retained may be from before the robot's last upgrade.
        if message.retained and message.topic != self.settings.topic("connection") and self.state:
            return
        if is_online:
            self._note_version(field(data, "version", str))
            self._wants_factsheet, self._asked_s = True, -math.inf
        # Until the next state, nothing is known of what it has done meanwhile.
        self._is_current, self._is_offline = False, not is_online
        self._will_s = math.inf if is_online or message.retained else self.steady_s()

    def _hear_state(self, data: dict[str, Any]) -> RobotState | None:
        version = field(data, "version", str)
        state = incoming.read_state(data) if release_of(version) in SPOKEN else None
        self._note_version(version)
        if self.wrong_version:
            return None
        self.state, self._heard_s, self._will_s = state, self.steady_s(), math.inf
        self._is_current, self._is_offline = True, False
        self.counts["states"] += 1
        return state

    def _note_version(self, version: str) -> None:
        told, self.wrong_version = self.settings.version, ""
        if release_of(version) not in SPOKEN:
            cure = f"only {' and '.join(SPOKEN)} are spoken here"
        elif told and release_of(told) != release_of(version):
            cure = f"the parameter version is {told}, so change that"
        else:
            self.version = version
            return
        self.wrong_version = f"{self.settings.robot} speaks VDA 5050 {version}, and gets no orders: {cure}"

    def note_broker(self, problem: str) -> None:
        """A broker that shuts down may send the last will of robots that are well."""
        self._broker_problem = problem
        if problem:
            self._is_current, self._will_s, self._asked_s = False, math.inf, -math.inf

    @property
    def current(self) -> RobotState | None:
        """The last state, if nothing suggests that a later one was missed."""
        return self.state if self._is_current and not (self.is_lost or self.wrong_version) else None

    @property
    def is_lost(self) -> bool:
        now_s = self.steady_s()
        return now_s - self._heard_s > self.settings.silence_s or now_s - self._will_s > _AFTER_ITS_WILL_S

    @property
    def outage(self) -> str:
        """For people: why the robot cannot be heard. Empty if it can, as far as is known."""
        robot = self.settings.robot
        if self._broker_problem:
            return f"it has no broker: {self._broker_problem}"
        if self._is_offline:
            return f"{robot} is offline, says the broker; check its power and its network"
        if self.state is None:
            cure = "check the robot, and the parameters manufacturer, serial_number and interface_name"
            return f"no sound state has come on {self.settings.topic('state')}; {cure}"
        return f"{robot} has sent no sound state for {self.settings.silence_s:g} s" if self.is_lost else ""

    @property
    def is_introduced(self) -> bool:
        """Whether its state is known, and its factsheet has come or had the time to."""
        return self.state is not None and self.steady_s() >= self._introduced_s

    def ask(self) -> None:
        """For the state and the factsheet, where they are due."""
        now_s, state = self.steady_s(), self.current
        if self._broker_problem or self.wrong_version or not self.version:
            return
        if state and self._wants_factsheet:
            self._wants_factsheet, self._introduced_s = False, min(self._introduced_s, now_s + _FACTSHEET_S)
            self.request(Action("factsheetRequest", blocking="NONE"))
        silence_s = _BUSY_SILENCE_S if state and state.has_order else _IDLE_SILENCE_S
        is_silent = now_s - self._heard_s > min(silence_s, self.settings.silence_s * 0.6)
        if (state is None or is_silent) and now_s - self._asked_s > _ASK_EVERY_S:
            self._asked_s = now_s
            self.request(Action("stateRequest", blocking="NONE"))

    def new_id(self, prefix: str) -> str:
        """No earlier life of this node has used it."""
        self._ids += 1
        return f"{prefix}{self._own_id}.{self._ids}"

    def request(self, action: Action) -> str:
        """Sends an instant action, and returns its id."""
        action_id = self.new_id(INSTANT)
        self.send("instantActions", outgoing.instant_action(action, action_id, self.version))
        return action_id

    def send(self, topic: str, body: dict[str, Any]) -> None:
        header = {
            "headerId": self._sent[topic],
            "timestamp": datetime.now(timezone.utc).isoformat(timespec="milliseconds").replace("+00:00", "Z"),
            "version": self.version,
            "manufacturer": self.settings.manufacturer,
            "serialNumber": self.settings.serial_number,
        }
        self._sent[topic] += 1
        self._publish(self.settings.topic(topic), json.dumps(header | body, allow_nan=False).encode())
