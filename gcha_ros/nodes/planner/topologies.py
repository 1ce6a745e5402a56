"""The planner's field, from its topology topics. What is bad is logged, and the last good field stays.

Placing sensors on a map and finding the ways between them can take a minute, so a thread does that.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future, wait
from threading import Thread
from typing import NamedTuple

from gcha_interfaces.msg import SensorCells, SensorDetails, Stations, Topology

from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.edits import Edits
from gcha_ros.errors import InputError
from gcha_ros.model.scenario import Scenario, Station
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.topology import read_cells, read_details, read_stations_message, read_topology
from gcha_ros.nodes.common.inbox import Inbox, opened
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.parameters.site import Details, Site

# A serialized message begins with 4 bytes on its encoding, and ours go on with the 8 of their stamp.
_AFTER_STAMP = 12
# In s. The node waits so long for the thread, so that an ordinary topology counts from the moment that it comes.
_AT_ONCE_S = 0.2
# If topologies come faster than they can be read, only so many of the newest wait.
_MOST_WAITING = 5


class _Reading(NamedTuple):
    content: bytes
    scenario: Future[Scenario]


class Topologies:
    """`take` gives the messages of an inbox that are meant for this node. `refusal` says why the last was refused."""

    def __init__(self, node: Shell, site: Site, frame: str, take: Callable[[Inbox], list[bytes]]) -> None:
        self._node, self._site, self._frame, self._take = node, site, frame, take
        self._inbox = Inbox(node, Topology, names.TOPOLOGY, _MOST_WAITING)
        kinds = {names.SENSOR_DETAILS: SensorDetails, names.SENSOR_CELLS: SensorCells, names.STATIONS: Stations}
        self._additions = {topic: Inbox(node, kind, topic, _MOST_WAITING) for topic, kind in kinds.items()}
        self._stations: tuple[Station, ...] = ()
        self._details: Details = {}
        self._cells: Details = {}
        self._last = self._good = b""
        self._waiting: deque[bytes] = deque(maxlen=_MOST_WAITING)
        self._reading: _Reading | None = None
        self._lacks_an_addition = False
        self.refusal = ""

    @property
    def is_reading(self) -> bool:
        return self._reading is not None

    def read(self, dispatcher: Dispatcher, now_s: float) -> bool:
        """Returns whether the dispatcher was given a field."""
        for topic, inbox in self._additions.items():
            for content in self._take(inbox):
                self._take_addition(topic, content)
        for content in self._take(self._inbox):
            if content[_AFTER_STAMP:] != self._last:
                self._last = content[_AFTER_STAMP:]
                self._waiting.append(content)
        was_given = False
        while (reading := self._reading or self._begin(dispatcher)) and reading.scenario.done():
            self._reading = None
            was_given |= self._give(dispatcher, reading, now_s)
        return was_given

    def _take_addition(self, topic: str, content: bytes) -> None:
        """What Topology has no room for may come before it or after it."""
        before, refused = (self._details, self._cells, self._stations), f"refused a message on {topic}"
        try:
            if topic == names.STATIONS:
                self._stations = read_stations_message(opened(content, Stations), self._site, self._frame)
            elif topic == names.SENSOR_CELLS:
                self._cells = read_cells(opened(content, SensorCells))
            else:
                self._details = read_details(opened(content, SensorDetails))
        except InputError as error:
            self.refusal = f"{refused}: {error}"
            self._node.complain(self.refusal)
            return
        if self.refusal.startswith(refused):
            self.refusal = ""
        if before != (self._details, self._cells, self._stations) and (self._good or self._reading):
            self._lacks_an_addition = True

    def _begin(self, dispatcher: Dispatcher) -> _Reading | None:
        """Starts on the next topology, if there is one."""
        reads_again, self._lacks_an_addition = self._lacks_an_addition and bool(self._good), False
        if not (reads_again or self._waiting):
            return None
        self._reading = reading = _Reading(self._good if reads_again else self._waiting.popleft(), Future())
        details = {
            name: self._details.get(name, {}) | self._cells.get(name, {}) for name in self._details | self._cells
        }
        # Unlike those of a pool, such a thread does not keep a node from ending.
        Thread(target=self._work, args=(reading, details, self._stations, Edits(dispatcher.edits)), daemon=True).start()
        wait([reading.scenario], _AT_ONCE_S)
        return reading

    def _work(self, reading: _Reading, details: Details, stations: tuple[Station, ...], edits: Edits) -> None:
        try:
            scenario = read_topology(opened(reading.content, Topology), self._site, self._frame, details, stations)
            # The ground keeps these distances, so the dispatcher finds them ready.
            _ = edits.over(scenario).travel.table
        except Exception as error:  # the node's own thread raises it again
            reading.scenario.set_exception(error)
        else:
            reading.scenario.set_result(scenario)

    def _give(self, dispatcher: Dispatcher, reading: _Reading, now_s: float) -> bool:
        try:
            scenario = reading.scenario.result()
            dispatcher.set_scenario(dispatcher.edits.over(scenario), now_s)
        except InputError as error:
            self.refusal = f"refused a topology: {error}"
            self._node.complain(self.refusal + ("; the last good one stays" if dispatcher.has_topology else ""))
            return False
        self.refusal, self._good = "", reading.content
        for notice in scenario.notices:
            self._node.complain(notice)
        return True
