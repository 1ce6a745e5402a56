"""charger_node, with a test navigator, coil and battery round it."""

from gcha_interfaces.action import ChargeTour
from gcha_interfaces.msg import ChargerStatus, SensorPlaces
from moving_navigator import MovingNavigator
from rclpy.action import ActionClient
from robot_hardware import Hardware, Navigator

from gcha_ros import Point, Pose
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.trips import goal_message
from gcha_ros.protocol.messages import TripOrder, Waypoint

A, B, HOME = (2.0, 0.0), (2.0, 1.0), (0.0, 0.0)
MOVES = "moves"
QUICK = {"retry_wait_s": 0.1, "status_period_s": 0.1, "drive_grace_s": 30}


class Robot:
    def __init__(self, ros, behaviour=lambda target: "succeed", habits=None, name="charger_1", **parameters):
        """With `MOVES` for a behaviour, it has a navigator that moves over time."""
        self.ros, self.name, self._parameters = ros, name, QUICK | parameters
        self.node = ros.new_node("hardware", name)
        if behaviour == MOVES:
            self.navigator = MovingNavigator(self.node, **habits or {})
        else:
            self.navigator = behaviour and Navigator(self.node, behaviour, **habits or {})
        self.coil = Hardware(self.node, lambda: self.navigator and self.navigator.position)
        self.statuses = ros.collect(ChargerStatus, f"{name}/status")
        self.client = ActionClient(ros.node, ChargeTour, f"{name}/charge_tour")
        self.feedback = []
        self.start()

    def start(self):
        self.process = self.ros.start("charger_node", f"/{self.name}", **self._parameters)

    def reaches(self, state):
        return self.ros.until(lambda: self.statuses and self.statuses[-1].state == state and self.statuses[-1])

    def send(
        self, charge_s=0.6, trip_id="trip", behind_s=0.0, frame="map", ready=ChargerStatus.IDLE, home=HOME, **places
    ):
        if ready is not None:
            self.reaches(ready)
        self.ros.until(self.client.server_is_ready)
        now_s = self.ros.now_s() - behind_s
        stops = tuple(
            Waypoint(name, Pose(*place, 1.0), now_s + 0.2, charge_s, 0, 0)
            for name, place in (places or {"a": A, "b": B}).items()
        )
        goal = goal_message(TripOrder(trip_id, now_s, now_s + 3, Point(*home), stops), now_s, 0.0, frame)
        self.handle = self.ros.answer(self.client.send_goal_async(goal, self.feedback.append))
        return self

    def knows(self, **places):
        """As the planner tells it where the sensors themselves are."""
        x, y = ([float(place[k]) for place in places.values()] for k in (0, 1))
        publisher = self.ros.node.create_publisher(SensorPlaces, "sensor_places", names.latched())
        publisher.publish(SensorPlaces(ids=list(places), x=x, y=y))
        return self.has_heard(publisher)

    def has_heard(self, publisher):
        self.ros.until(lambda: publisher.get_subscription_count() and self.statuses)
        heard = len(self.statuses)
        self.ros.until(lambda: len(self.statuses) > heard + 8)
        return self

    def result(self):
        answer = self.ros.answer(self.handle.get_result_async())
        assert not self.coil.on
        return answer.status, answer.result

    def charging(self):
        self.send(charge_s=600)
        self.reaches(ChargerStatus.CHARGING)
        assert self.coil.on
        return self


def full(*places, charge_s=0.6):
    """The durations have no upper limit that a loaded machine could break."""
    return [(place, AtLeast(charge_s)) for place in places]


class AtLeast(float):
    def __eq__(self, other):
        return other >= self - 0.01
