"""A topology that takes long to read. It comes over real DDS, and the test decides when its reading ends."""

from threading import Event

import pytest
from fields import field
from gcha_interfaces.msg import Sensor, Topology

from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.topology import topology_message
from gcha_ros.nodes.planner import topologies
from gcha_ros.parameters.site import Site


def with_sensors(count):
    return topology_message(field(*[(10, k, 0.1) for k in range(count)]), 0, "map")


class SlowReader:
    def __init__(self, ros, monkeypatch):
        self.complaints, self.may_finish, read = [], Event(), topologies.read_topology

        def slowly(*arguments):
            assert self.may_finish.wait(30), "the node has waited for the topology"
            return read(*arguments)

        monkeypatch.setattr(topologies, "read_topology", slowly)
        ros.node.complain = self.complaints.append
        self.dispatcher = Dispatcher(DispatchSettings())
        self.topologies = topologies.Topologies(ros.node, Site(field(), {}, False, {}), "map", lambda box: box.take())
        self.publisher = ros.node.create_publisher(Topology, names.TOPOLOGY, names.reliable())
        ros.until(self.publisher.get_subscription_count)

    def sensors(self):
        """How many the dispatcher has, after one more turn of the node."""
        self.topologies.read(self.dispatcher, 0.0)
        return len(self.dispatcher.field.scenario.sensors) if self.dispatcher.has_topology else 0


@pytest.fixture
def reader(ros, monkeypatch):
    return SlowReader(ros, monkeypatch)


def test_the_node_goes_on_with_its_old_field_while_it_reads_a_new_one(ros, reader):
    reader.may_finish.set()
    reader.publisher.publish(with_sensors(2))
    ros.until(lambda: reader.sensors() == 2)
    reader.may_finish.clear()
    reader.publisher.publish(with_sensors(3))
    ros.until(lambda: reader.sensors() == 2 and reader.topologies.is_reading)
    reader.may_finish.set()
    ros.until(lambda: reader.sensors() == 3)
    assert not reader.topologies.is_reading


def test_topologies_that_come_meanwhile_are_read_in_order_and_a_bad_one_leaves_the_last_good_one(ros, reader):
    reader.publisher.publish(with_sensors(2))
    ros.until(lambda: reader.sensors() == 0 and reader.topologies.is_reading)
    reader.publisher.publish(with_sensors(3))
    reader.publisher.publish(Topology(sensors=[Sensor(id="a"), Sensor(id="a")]))
    reader.may_finish.set()
    ros.until(lambda: reader.sensors() == 3 and reader.topologies.refusal)
    assert "repeated" in reader.complaints[-1] and "the last good one stays" in reader.complaints[-1]
