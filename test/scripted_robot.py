"""A drive, coil and battery that do as a test says, and note every command. The executor is stepped each second."""

import math

from gcha_ros import Charger, Point, Pose, Progress
from gcha_ros.charger.executor import TripExecutor
from gcha_ros.protocol.messages import TripOrder, Waypoint

HOME, A, B = Point(0, 0), Point(100, 0), Point(200, 0)
ORDER = TripOrder(
    "trip", 10, 250, HOME, (Waypoint("a", Pose(*A), 30, 100, 100, 100), Waypoint("b", Pose(*B), 160, 50, 100, 200))
)


class Robot:
    """`outcomes` says how the drive to a place ends, if not well."""

    def __init__(self, order=ORDER, limits=None, **charger):
        self.charger = Charger(**charger)
        self.trips = TripExecutor(self.charger, self, self, self, limits, HOME, "boot")
        self.events, self.results, self.states, self.outcomes = [], [], [], {}
        self.place, self.coil, self.battery_j = HOME, None, self.charger.battery_j
        self.coil_answer, self.coil_delay_s, self.ready_s = Progress.DONE, 0, 0
        self.now_s, self._target, self._arrive_s, self._switched_s = -1, None, 0, 0
        if order:
            self.trips.submit(order)

    def run(self, until_s):
        while self.now_s < until_s:
            self.now_s += 1
            self.results += self.trips.step(self.now_s)
            if self.states[-1:] != [self.state]:
                self.states.append(self.state)
        return self

    @property
    def state(self):
        return self.trips.state

    @property
    def targets(self):
        return [target for _, what, target in self.events if what == "go"]

    def _note(self, now_s, what, detail=None):
        self.events.append((float(now_s), what, detail))

    def go(self, target, now_s):
        assert self.coil is None and self.switched(now_s) is Progress.DONE, "it drives with the coil on"
        self._target = Point(*target[:2])
        self._arrive_s = now_s + math.dist(self.place or A, self._target) / self.charger.speed_mps
        self._note(now_s, "go", self._target)

    def progress(self, now_s):
        outcome = self.outcomes.get(self._target, Progress.DONE)
        if now_s < self._arrive_s and outcome is not Progress.REFUSED:
            return Progress.RUNNING
        if outcome is Progress.DONE:
            self.place = self._target
        return outcome

    def stop(self, now_s):
        self._note(now_s, "stop")

    def position(self, now_s):
        assert now_s >= 0
        return self.place

    def switch(self, sensor, now_s):
        self.coil, self._switched_s = sensor, now_s + self.coil_delay_s
        self._note(now_s, "coil", sensor)

    def switched(self, now_s):
        return self.coil_answer if now_s >= self._switched_s else Progress.RUNNING

    def energy_j(self, now_s):
        assert now_s >= 0
        return self.battery_j

    def begin_swap(self, now_s):
        self.ready_s = now_s + self.charger.swap_s
        self._note(now_s, "swap")

    def ready(self, now_s, needed_j=None):
        return now_s >= self.ready_s

    def why_not_ready(self, now_s):
        return ""
