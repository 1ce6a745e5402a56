"""topology_node: publishes a scenario file as the topology, for sites with no gateway."""

from __future__ import annotations

from gcha_ros.errors import InputError
from gcha_ros.nodes.common.field_publisher import FieldPublisher
from gcha_ros.nodes.common.shell import Shell
from gcha_ros.nodes.common.troubles import TroubleReport
from gcha_ros.parameters.site import read_frame, read_input
from gcha_ros.report.words import counted


class TopologyNode(Shell):
    """Publishes again whenever the file is saved. A bad edit is reported, and the last good topology stays."""

    def __init__(self) -> None:
        super().__init__("gcha_topology")
        self._input, self._frame = read_input(self.given, ""), read_frame(self.given)
        if not self._input.path.name:
            raise InputError("give the parameter scenario, as in --ros-args -p scenario:=sensors.csv")
        self._publisher = FieldPublisher(self, self._frame)
        self._published = self._seen = self._version()
        self._status, self._troubles = TroubleReport(self, "topology"), dict[str, str]()
        self._publish()
        self.every(0.5, self._watch)

    def _version(self) -> tuple[int, int] | None:
        try:
            stat = self._input.path.stat()
        except OSError:
            return None
        return stat.st_mtime_ns, stat.st_size

    def _publish(self) -> None:
        scenario = self._input.scenario()
        for notice in scenario.notices:
            self.say(notice)
        self._publisher.publish(scenario, self.get_clock().now().nanoseconds / 1e9)
        self.say(f"published {counted(len(scenario.sensors), 'sensor')} from {self._input.path}")

    def _watch(self) -> None:
        """A file is read once it has stopped changing, so that half a save does not remove sensors."""
        before, self._seen = self._seen, self._version()
        if self._seen == before != self._published:
            self._published = self._seen
            try:
                self._publish()
                self._troubles = {}
            except InputError as error:
                self._troubles = {
                    "refused": f"an edit of the sensor file was refused, and the last good topology stays: {error}"
                }
                self.complain(self._troubles["refused"])
        self._status.publish(f"publishes {self._input.path}", self._troubles, {})
