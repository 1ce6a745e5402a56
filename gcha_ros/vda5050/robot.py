"""One robot: the trip executor, with a drive, a coil and a battery that are all reached through the broker."""

from __future__ import annotations

from gcha_ros.charger.arrival import Arrival
from gcha_ros.charger.battery import GaugedBattery, Readiness
from gcha_ros.charger.executor import TripExecutor
from gcha_ros.charger.limits import Limits
from gcha_ros.errors import InputError
from gcha_ros.gateway.relay import Message
from gcha_ros.ground.layout import Layout
from gcha_ros.ground.points import Point
from gcha_ros.model.scenario import Charger
from gcha_ros.protocol.messages import State
from gcha_ros.vda5050 import words
from gcha_ros.vda5050.coil import OrderedCoil
from gcha_ros.vda5050.drive import OrderedDrive
from gcha_ros.vda5050.incoming import RobotState
from gcha_ros.vda5050.link import Link
from gcha_ros.vda5050.orders import Orders, tag_of
from gcha_ros.vda5050.outgoing import Node
from gcha_ros.vda5050.recharging import Recharging
from gcha_ros.vda5050.routes import Routes

# In s: a robot that leaves so soon is not asked to recharge, since starting and stopping would only delay it.
_LEAVES_SOON_S = 5.0


class Robot:
    """Each turn of its owner is `hear` for each message, `before_trips`, a step of `trips`, and `after_trips`."""

    def __init__(
        self,
        link: Link,
        layout: Layout | None,
        charger: Charger,
        limits: Limits,
        arrival: Arrival,
        readiness: Readiness,
        station: Point | None = None,
        boot_id: str = "",
    ) -> None:
        self.link, self.routes, self._charger, self._orders = link, Routes(layout), charger, Orders(link)
        if layout:
            arrival.stands_clear = False  # the layout's nodes say where it stands
        reach_m, on_dock_m = arrival.usual_reach_m, limits.stand_tolerance_m
        drive = OrderedDrive(link, self._orders, self.routes, self._place, reach_m, on_dock_m)
        self._coil = OrderedCoil(link, self._orders, self._standing)
        self._recharging = Recharging(link, self._orders, self._standing)
        self.battery = GaugedBattery(charger, readiness)
        self.trips = TripExecutor(charger, drive, self._coil, self.battery, limits, station, boot_id)
        self.trips.arrival = arrival
        self._inherited: str | None = None

    def _place(self, state: RobotState) -> Point:
        """A robot that says nothing of where it is has not left its station."""
        place = self.routes.position(state) or self.trips.home.station
        assert place
        return place

    def _standing(self, state: RobotState) -> list[Node]:
        return [self.routes.standing(self._place(state), state.last_node)]

    def hear(self, message: Message, now_s: float) -> None:
        if state := self.link.hear(message):
            if self._inherited is None:
                self._inherited = state.order_id[: len(self._orders.tag)]
                # The way home bears the same tag, so that it outlasts a second restart too.
                if self._inherited.endswith("."):
                    self._orders.tag = self._inherited
            self._orders.follow(state)
            self._coil.follow(state, now_s)

    def require_new(self, trip_id: str) -> None:
        if tag_of(trip_id) == self._inherited:
            raise InputError("the robot began it before this node restarted, and no trip is run twice")

    def before_trips(self, now_s: float, is_stopped: bool = False) -> None:
        """`is_stopped` is an emergency stop of our own, beside the robot's."""
        link, state = self.link, self.link.state
        if link.current and link.current.battery_share is not None:
            self.battery.note(link.current.battery_share * self._charger.battery_j, now_s)
        self.trips.halted = is_stopped or (state is not None and state.is_halted and not link.is_lost)
        self.trips.remarks = words.remarks(link, recharges=bool(self._charger.recharge_w))

    def after_trips(self, now_s: float) -> None:
        trips, state = self.trips, self.link.current
        next_trip = trips.log.jobs[0].order if trips.log.jobs else None
        if trips.state in (State.DRIVING, State.DOCKING, State.CHARGING, State.RETURNING):
            self._recharging.leave()
            if next_trip and trips.state is not State.RETURNING:
                self._orders.tag = tag_of(next_trip.id)
        elif state and trips.home.station and trips.home.is_near(self._place(state)):
            leaves_soon = trips.state is State.IDLE and next_trip and next_trip.depart_s < now_s + _LEAVES_SOON_S
            is_fit = self.link.is_introduced and state.is_under_control and not (trips.halted or state.is_astray)
            if is_fit and not leaves_soon:
                self._recharging.wait_at_the_station(state)
        self.link.ask()
        self._orders.step()

    def is_at_rest(self) -> bool:
        """After a shut-down of its trips. It ends what the robot still does, and is called until that is so."""
        self._orders.want(None)
        self._orders.step()
        state = self.link.current
        return state is None or not (state.has_order or self._orders.is_in_doubt)
