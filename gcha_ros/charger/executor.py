"""Runs trips on a robot, real or simulated.

The robot's life is one generator, so that it reads in order. Each `yield` gives the latest time to be stepped again.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import TypeVar

from gcha_ros.charger.arrival import Arrival, Try
from gcha_ros.charger.forecast import Doing, forecast
from gcha_ros.charger.hardware import Battery, Coil, Drive, Navigator, Progress, TimedCoil
from gcha_ros.charger.home import Home
from gcha_ros.charger.limits import Limits
from gcha_ros.charger.log import Job, TripLog, needed_j
from gcha_ros.charger.power import Metering
from gcha_ros.charger.range import Range, with_margin
from gcha_ros.errors import some
from gcha_ros.ground.points import Point, Pose
from gcha_ros.model import trips
from gcha_ros.model.scenario import Charger
from gcha_ros.protocol.messages import THE_STATION, Outcome, State, Status, StopReport, TripOrder, TripResult, Waypoint

T = TypeVar("T")
Steps = Generator[float, None, T]
_MOST_HELD = 100
_ROUNDING_J = 1e-3
_TURNED_FOR_HOME = "turned for home while it had the energy to get there"
_NO_POWER = "too little power flowed, though the robot believed that it was within reach"
_MOVED = "the robot was moved away"
_READ_EVERY_S = 0.1
# A real battery is watched at every step. A simulated one is stepped only when something is due, so a robot asks to be
# stepped when its spare energy would be gone at this many times the expected cost.
_WATCHFUL = 4


class _HaltedError(Exception):
    """The emergency stop is on."""


class _DriveIsDownError(Exception):
    """The navigator is absent or inactive, which is no sensor's fault."""


class _TripEndsError(Exception):
    """The trip was cancelled, or the robot must turn for home."""


class TripExecutor:
    def __init__(
        self,
        charger: Charger,
        drive: Drive,
        coil: Coil,
        battery: Battery,
        limits: Limits | None = None,
        station: Point | None = None,
        boot_id: str = "",
    ) -> None:
        self._charger, self._drive, self._coil, self._battery = charger, drive, coil, battery
        self._limits, self._boot_id = limits or Limits(), boot_id
        self._navigator = drive if isinstance(drive, Navigator) else None
        self._timed = coil if isinstance(coil, TimedCoil) else None
        self.arrival, self.home = Arrival(), Home(station, self._limits.stand_tolerance_m)
        self.tell: Callable[[str], None] = lambda line: None
        self.frame_problem: Callable[[], str] = lambda: ""
        """Why the robot's map frame is not that of its trips. Empty if it is."""
        self.metering = Metering()
        self.log, self.range = TripLog(charger), Range(charger)
        self._leg: tuple[float, float] | None = None
        self.state = State.SWAPPING
        self.problem = ""
        self.remarks: list[str] = []
        """What the robot itself has to say, which stands before the problem."""
        self.halted = False
        self.wake_s = -math.inf
        self._now_s = 0.0
        self._job: Job | None = None
        self._expected_s = 0.0
        self._coil_on_s: float | None = None
        self._unpowered_s: float | None = None
        self._home_m = 0.0
        self._away = self._has_moved = self._is_off_course = False
        self._battery_due_s: float | None = None
        self._refused = False
        self._reset = False
        self._life = self._live()

    @property
    def shown_problem(self) -> str:
        remarks = [remark for remark in self.remarks if remark not in self.problem]
        return "; ".join([*remarks, self.problem] if self.problem else remarks)

    def submit(self, order: TripOrder) -> str | None:
        """Take a trip, or say why not. An id that is already known is fine, and changes nothing."""
        if self.log.job(order.id) or self.log.result(order.id):
            return None
        if self.state is State.FAULT:
            return self.problem
        if len(self.log.jobs) >= _MOST_HELD:
            return f"it already holds {_MOST_HELD} trips"
        self.log.jobs.append(Job(order))
        self.home.station = self.home.station or order.station
        return None

    def cancel(self, trip_id: str) -> None:
        if job := self.log.job(trip_id):
            job.cancelled = True
            if job is not self._job:
                self.log.finish(job, Outcome.CANCELLED)

    def reset(self) -> None:
        """An operator has dealt with a fault."""
        self._reset = True

    def step(self, now_s: float) -> list[TripResult]:
        """Do all that is due. `now_s` never goes back. Returns the trips that have ended."""
        self._now_s = now_s
        try:
            self.wake_s = next(self._life)
        except Exception as error:  # whatever a driver raises, the coil must go off
            self._life = self._after_crash(f"{type(error).__name__}: {error}")
            self.wake_s = next(self._life)
        return self.log.take_results()

    def shut_down(self, now_s: float, why: str = "the charger is shutting down") -> None:
        self._now_s = now_s
        for make_safe in (lambda: self._coil.switch(None, now_s), lambda: self._drive.stop(now_s), self._close_charge):
            with suppress(Exception):
                make_safe()
        self.state, self.problem, self._job = State.FAULT, why, None
        self.log.abort_all(why)

    def status(self, now_s: float) -> Status:
        position = energy_j = None
        with suppress(Exception):  # a broken driver must not silence the heartbeat that reports it
            position, energy_j = self._drive.position(now_s), self._battery.energy_j(now_s)
        doing = Doing(self._job, self.state, self._expected_s, self._coil_on_s)
        held, free_s, delay_s = forecast(self._charger, self.log, doing, energy_j, now_s)
        return Status(
            now_s, self.state, self._boot_id, position, energy_j, free_s, held, self.log.reports, self.log.results,
            delay_s, problem=self.shown_problem, costs=self.range.costs,
        )  # fmt: skip

    def _live(self) -> Steps[None]:
        yield from self._coil_off()
        if self.home.station and not self._battery.ready(self._now_s):
            # With no pose, only a battery that does not become ready tells of a restart in the field.
            yield from self._wait(self._now_s + self._limits.coil_timeout_s, lambda: self._battery.ready(self._now_s))
            self._away |= not (self._battery.ready(self._now_s) or self._drive.position(self._now_s))
        while True:
            yield from self._await_drive()
            self._away |= self._must_drive_home()
            yield from self._go_home()
            if (yield from self._await_battery()) and (yield from self._await_departure()):
                if self._battery_will_do() or self._battery.energy_j(self._now_s) is None:
                    yield from self._run(self.log.jobs[0])

    def _must_drive_home(self) -> bool:
        """It has started in the field, or is due to try its dock again."""
        if self._has_moved or not self.home.station or (self.log.jobs and self._battery_will_do()):
            return self._now_s >= self.home.retry_s
        position = self._drive.position(self._now_s)
        return position is not None and not self.home.is_near(position)

    def _drive_problem(self) -> str:
        return (self._navigator.problem(self._now_s) if self._navigator else "") or self.frame_problem()

    def _is_called_away(self) -> bool:
        return not self.halted and bool(self._drive_problem() or self._must_drive_home())

    def _await_drive(self) -> Steps[None]:
        if why := self._drive_problem():
            self._drive.stop(self._now_s)
            self._fault(why)
            while why := self._drive_problem():
                self.problem = why
                yield self._now_s + self._limits.retry_wait_s
            self.state, self.problem = State.SWAPPING, ""
            self.tell("it can drive again")
            # Somebody may have driven it meanwhile.
            position = self._drive.position(self._now_s)
            self._away |= bool(self.home.station and position and not self.home.is_near(position))

    def _after_crash(self, why: str) -> Steps[None]:
        self.shut_down(self._now_s, why)
        self._reset = False
        while not self._reset:
            yield self._now_s + self._limits.coil_timeout_s
            with suppress(Exception):
                if self._coil.switched(self._now_s) in (Progress.FAILED, Progress.REFUSED):
                    self._coil.switch(None, self._now_s)
        self.state, self.problem = State.SWAPPING, ""
        yield from self._live()

    def _wait(self, until_s: float, done: Callable[[], bool]) -> Steps[bool]:
        while not done():
            if self._now_s >= until_s:
                return False
            yield until_s
        return True

    def _work(self, until_s: float, done: Callable[[], bool] = lambda: False) -> Steps[bool]:
        """Wait, unless the emergency stop, a cancel or a low battery comes first."""
        while True:
            self._check_interruptions()
            if done():
                return True
            if self._now_s >= until_s:
                return False
            yield until_s

    def _check_interruptions(self) -> None:
        job = self._job
        if job and job.cancelled:
            raise _TripEndsError("")
        if self.halted:
            raise _HaltedError
        if job and job.stop < len(job.order.waypoints):
            self._require_energy(self._home_m)

    def _spare_energy_j(self, distance_m: float) -> float:
        """What is left after driving so far, at the cost that it has measured."""
        energy_j, charger = self._battery.energy_j(self._now_s), self._charger
        if energy_j is None:
            raise _TripEndsError("turned for home: its own battery is not reporting")
        j_per_m = trips.driving_j_per_m(charger)
        if self._leg and self._leg[0] - energy_j > self._leg[1] + _ROUNDING_J:
            driving = self.range.driving_at_least(self._leg[1], self._leg[0] - energy_j)
            j_per_m = max(j_per_m, with_margin(driving) * trips.driving_j_per_m(self.range.declared))
        # Plans keep the whole reserve. Half of it is the threshold here, so that noise does not end a good trip.
        return energy_j - charger.reserve_j / 2 - j_per_m * distance_m

    def _require_energy(self, distance_m: float, standing_s: float = 0.0) -> None:
        if self._spare_energy_j(distance_m) < self._charger.idle_w * standing_s - _ROUNDING_J:
            raise _TripEndsError(_TURNED_FOR_HOME)

    def _measure(self, note: Callable[[float, float], None], from_j: float | None, declared_j: float) -> None:
        if from_j is not None and (energy_j := self._battery.energy_j(self._now_s)) is not None:
            note(declared_j, from_j - energy_j)
            self._charger = self.log.charger = self.range.charger

    def _fault(self, problem: str) -> None:
        self.state, self.problem, self._job = State.FAULT, problem, None
        self.log.abort_all(problem)

    def _battery_will_do(self) -> bool:
        jobs = self.log.jobs
        return self._battery.ready(self._now_s, needed_j(self._charger, jobs[0].order) if jobs else None)

    def _await_battery(self) -> Steps[bool]:
        """Returns False if something else needs doing first, as does `_await_departure`."""

        def over() -> bool:
            return self._battery_will_do() or self._is_called_away()

        self.state = State.SWAPPING
        if self._battery_due_s is None:
            full_s = trips.ready_s(self._charger, self._now_s, self._charger.battery_j)
            self._battery_due_s = full_s + self._limits.battery_timeout_s
        if not (yield from self._wait(self._battery_due_s, over)):
            off_its_dock = self.home.why_off_its_dock if self.home.retry_s < math.inf else ""
            why = self._battery.why_not_ready(self._now_s) or off_its_dock
            self._fault("its battery did not become ready in time" + (f": {why}" if why else ""))
            yield from self._wait(math.inf, over)
        if ready := self._battery_will_do():
            self.problem, self._battery_due_s = "", None
        return ready

    def _await_departure(self) -> Steps[bool]:
        jobs = self.log.jobs
        while self.halted or not jobs or self._now_s < jobs[0].order.depart_s:
            if self._is_called_away():
                return False
            self.state = State.HALTED if self.halted else State.IDLE
            yield jobs[0].order.depart_s if jobs and not self.halted else math.inf
        return True

    def _run(self, job: Job) -> Steps[None]:
        self._job, self.home.station, self.home.retry_s, self._home_m = job, job.order.station, math.inf, 0.0
        waypoints, reached = job.order.waypoints, False
        self.range.begin_trip()
        self.tell(f"trip {job.order.id} sets out for {some([repr(each.sensor) for each in waypoints])}")
        try:
            while job.stop < len(job.order.waypoints):
                try:
                    reached |= yield from self._serve(job, job.order.waypoints[job.stop])
                    job.stop, job.charged_s = job.stop + 1, 0.0
                except _HaltedError:
                    yield from self._stand_halted()
                if self._job is None:
                    return
            yield from self._go_home()
        except _DriveIsDownError as why:
            self._fault(str(why))
        except _TripEndsError as why:
            yield from self._stand_still()
            if self._job is job:
                self._job = None
                self.log.finish(job, Outcome.CANCELLED if job.cancelled else Outcome.ABORTED, str(why))
        if self._job is job:
            self._job = None
            failed = bool(waypoints) and not reached and self._refused
            self.log.finish(job, Outcome.ABORTED if failed else Outcome.COMPLETED, job.message)

    def _serve(self, job: Job, waypoint: Waypoint) -> Steps[bool]:
        """Returns whether the sensor was charged."""
        if job.begun < job.stop:
            job.begun = job.stop
            if job.is_second_try and not self._can_afford(waypoint):
                return self._skip(job, waypoint, "its way was blocked, and the battery allows no second try")
            self._require_energy(waypoint.leg_m + waypoint.home_m, trips.docking_s(self._charger))
        left_home_m, self._home_m = self._home_m, waypoint.home_m
        start = self._drive.position(self._now_s) or self.home.station
        assert start
        tries: list[Try] = []
        why = ""
        while len(tries) < self._limits.attempts:
            self.state = State.DRIVING
            if why := (yield from self._reach(waypoint, start, tries, left_home_m)):
                break
            self._unpowered_s = None
            why = yield from self._stay(job, waypoint)
            if self._unpowered_s is None:
                return self._skip(job, waypoint, why) if why else True
            self.tell(f"attempt {len(tries)} at sensor {waypoint.sensor!r}: {why}")
            # What went wrong on the way here uses up none of the places round the sensor.
            if all(each.unpowered_s is None for each in tries):
                del tries[:-1]
            tries[-1] = tries[-1]._replace(unpowered_s=self._unpowered_s)
        self._home_m = max(left_home_m, waypoint.home_m) if self._away else 0.0
        return self._miss(job, waypoint, tries, why)

    def _can_afford(self, waypoint: Waypoint) -> bool:
        needed_j = trips.energy_j(self._charger, 0.0, waypoint.charge_s, trips.docking_s(self._charger))
        return self._spare_energy_j(waypoint.leg_m + waypoint.home_m) >= needed_j

    def _miss(self, job: Job, waypoint: Waypoint, tries: list[Try], why: str) -> bool:
        """A way that is blocked now may be clear at the end of the trip."""
        unpowered_s = next((each.unpowered_s for each in tries if each.unpowered_s is not None), None)
        if unpowered_s is not None:
            self.log.report(StopReport(waypoint.sensor, unpowered_s, self._now_s, unreachable=True, given_j=0.0))
            return self._skip(job, waypoint, _NO_POWER)
        if not self._refused:
            self.log.report(StopReport(waypoint.sensor, self._now_s, self._now_s, unreachable=True))
        is_blocked = bool(tries) and not self._refused and not any(each.stood for each in tries)
        if is_blocked and job.put_off_stop(self._charger, self._now_s):
            self.problem = f"sensor {waypoint.sensor!r} is tried again at the end of the trip: {why}"
            return False
        return self._skip(job, waypoint, why)

    def _stay(self, job: Job, waypoint: Waypoint) -> Steps[str]:
        """From the arrival until the coil is off again. Returns what went wrong, if anything."""
        job.delay_s, self.problem = max(job.delay_s, self._now_s - waypoint.arrive_s), ""
        self.state, stands = State.DOCKING, self._drive.position(self._now_s)
        self._expected_s = trips.charge_starts_s(self._charger, max(self._now_s, waypoint.arrive_s))
        yield from self._work(self._expected_s)
        if waypoint.charge_s <= job.charged_s:
            return ""
        problem = yield from self._charge(job, waypoint, stands)
        yield from self._coil_off()
        return problem

    def _reach(self, waypoint: Waypoint, start: Point, tries: list[Try], left_home_m: float) -> Steps[str]:
        """Adds to `tries`, and returns why it is not within reach. It was `_refused` if no attempt moved the robot."""
        why, self._refused = "", not tries
        driving_s = self._driving_s(waypoint.pose, 0.0 if tries else waypoint.leg_m)
        for attempt in range(len(tries), self._limits.attempts):
            yield from self._work(self._now_s + (self._limits.retry_wait_s if attempt else 0.0))
            if attempt:
                self._require_energy(left_home_m)
            if (aim := self.arrival.aim(waypoint, start, tries)) is None:
                self._refused = False
                return (
                    "the map has no room for the robot within the coil's reach; check robot_radius_m and coil_reach_m"
                )
            # Only a first attempt, from where the leg was measured, shows what driving costs.
            is_planned = not (attempt or self._is_off_course or (self._job and self._job.is_second_try))
            leg_m = waypoint.leg_m if is_planned else 0.0
            progress = yield from self._drive_to(self._drive.go, aim, driving_s, leg_m)
            self._refused &= progress is Progress.REFUSED
            stood = self._drive.position(self._now_s) if progress is Progress.DONE else None
            tries.append(Try(aim, stood))
            if progress is Progress.DONE and not self.arrival.miss(waypoint, stood):
                self.tell(f"at sensor {waypoint.sensor!r}{self.arrival.distance_in_words(waypoint, stood)}")
                return ""
            why = self.arrival.miss(waypoint, stood) or self._why_failed(progress)
            self.tell(f"attempt {attempt + 1} at sensor {waypoint.sensor!r}: {why}")
        if self._navigator and not tries[-1].stood:
            # A navigator that is being paused aborts first, and shows that it is inactive only afterwards.
            yield from self._work(self._now_s + self._limits.retry_wait_s)
            self._require_drive()
        return why

    def _skip(self, job: Job, waypoint: Waypoint, why: str) -> bool:
        job.skipped.append(waypoint.sensor)
        job.message = f"skipped sensor {waypoint.sensor!r}: {why}"
        self.problem = self.problem if self.state is State.FAULT else job.message
        return False

    def _charge(self, job: Job, waypoint: Waypoint, stands: Point | None) -> Steps[str]:
        """Returns what went wrong, if anything. The caller switches the coil off."""

        def moved() -> bool:
            position = self._drive.position(self._now_s)
            if stands is None or position is None or position == stands:
                return False
            pushed = math.dist(position, stands) > self._limits.stand_tolerance_m
            # Where the power is measured, it knows better than the pose whether the sensor is within reach.
            return pushed or (self.metering.flow is None and self.arrival.has_left(waypoint, position))

        def is_over() -> bool:
            self.metering.read(self._now_s)
            flow = self.metering.flow
            if self._timed and self._timed.confirmed().is_over:
                return True
            return moved() or (flow is not None and self._now_s >= flow.gives_up_s)

        if moved():
            return _MOVED
        if why := self.arrival.miss(waypoint, self._drive.position(self._now_s)):
            return why
        left_s = waypoint.charge_s - job.charged_s
        if why := (yield from self._coil_on(waypoint.sensor, left_s)):
            self._refused = True
            return why
        self.state, self._coil_on_s = State.CHARGING, self._now_s
        end_s = math.inf if self._timed else self._now_s + waypoint.charge_s - job.charged_s
        self.tell(f"the coil is on for sensor {waypoint.sensor!r}, for {left_s:,.1f} s")
        self.metering.begin(waypoint.sensor, self._now_s)
        flow = self.metering.flow
        # However short a charge is, it lasts until it is known to work.
        while self._now_s < (until_s := flow.gives_up_s if flow and not flow.has_begun else end_s):
            until_s = min(until_s, self._now_s + _READ_EVERY_S) if flow and not flow.has_begun else until_s
            from_s, from_j = self._now_s, self._battery.energy_j(self._now_s)
            affordable_s = trips.affordable_charge_s(
                self._charger, self._spare_energy_j(self._home_m) + _ROUNDING_J / 2
            )
            if affordable_s < min(1e-3, until_s - from_s):
                raise _TripEndsError(_TURNED_FOR_HOME)
            watch_s = affordable_s if self.range.knows_charging else affordable_s / _WATCHFUL
            try:
                if (yield from self._work(min(until_s, from_s + watch_s), is_over)):
                    break
            finally:
                self._measure(
                    self.range.charged, from_j, trips.energy_j(self.range.declared, 0.0, self._now_s - from_s)
                )
        if flow and not flow.has_begun:
            self._unpowered_s = flow.on_s
            return _NO_POWER
        if flow and self._now_s >= flow.gives_up_s:
            self.tell(f"sensor {waypoint.sensor!r} takes no more power")
            return ""
        if self._timed and self._timed.confirmed().is_over:
            return self._timed.confirmed().problem
        return _MOVED if moved() else ""

    def _coil_on(self, sensor: str, duration_s: float) -> Steps[str]:
        """Returns why it is not on."""
        if self._timed:
            self._timed.charge(sensor, duration_s, self._now_s)
            yield from self._work(math.inf, self._coil_answered)
        else:
            self._coil.switch(sensor, self._now_s)
            yield from self._work(self._now_s + self._limits.coil_timeout_s, self._coil_answered)
        if self._coil.switched(self._now_s) is Progress.DONE:
            return ""
        return self._timed.confirmed().problem if self._timed else "the coil did not switch on"

    def _coil_answered(self) -> bool:
        return self._coil.switched(self._now_s) is not Progress.RUNNING

    def _close_charge(self) -> None:
        metered = self.metering.end(self._now_s)
        if self._job and self._coil_on_s is not None and (metered is None or metered.given_j):
            on_s, off_s = self._timed.confirmed()[:2] if self._timed else (self._coil_on_s, self._now_s)
            self._job.charged_s += off_s - on_s
            if off_s > on_s or not self._timed:
                sensor = self._job.order.waypoints[self._job.stop].sensor
                self.log.report(metered or StopReport(sensor, on_s, off_s))
        self._coil_on_s, self._expected_s = None, self._now_s

    def _coil_off(self) -> Steps[None]:
        """Nothing else happens until the coil is known to be off. This is the one retry that has no end."""
        on_s, attempts = self._coil_on_s, 0
        self._close_charge()
        while True:
            self._coil.switch(None, self._now_s)
            yield from self._wait(self._now_s + self._limits.coil_timeout_s, self._coil_answered)
            if self._coil.switched(self._now_s) is Progress.DONE:
                if on_s is not None:
                    self.tell(f"the coil is off, after {self._now_s - on_s:,.1f} s")
                if attempts >= self._limits.attempts:
                    self.state, self.problem = State.SWAPPING, ""
                return
            attempts += 1
            if attempts >= self._limits.attempts:
                self._fault("the coil does not confirm that it is off")
            yield from self._wait(self._now_s + self._limits.retry_wait_s, lambda: False)

    def _stand_still(self) -> Steps[None]:
        self._drive.stop(self._now_s)
        yield from self._coil_off()

    def _stand_halted(self) -> Steps[None]:
        before, self.state = self.state, State.HALTED
        yield from self._stand_still()
        self.state = State.HALTED
        yield from self._wait(math.inf, lambda: not self.halted or bool(self._job and self._job.cancelled))
        self.state = before

    def _require_drive(self) -> None:
        if why := self._drive_problem():
            raise _DriveIsDownError(why)

    def _why_failed(self, progress: Progress) -> str:
        why = self._navigator.why_failed() if self._navigator else ""
        why = "it took too long" if progress is Progress.RUNNING else why
        outcome = "the drive was refused" if progress is Progress.REFUSED else "the drive failed"
        return f"{outcome}: {why}" if why else outcome

    def _driving_s(self, target: Pose, distance_m: float) -> float:
        """After a skipped sensor the robot is not where the leg was measured from."""
        position = self._drive.position(self._now_s)
        return trips.driving_s(self._charger, max(distance_m, math.dist(position, target[:2]) if position else 0.0))

    def _drive_to(
        self, go: Callable[[Pose, float], None], target: Pose, driving_s: float, leg_m: float = 0.0
    ) -> Steps[Progress]:
        """One attempt. RUNNING means that it ran out of time, and was stopped. With `leg_m`, its cost is measured."""

        def is_over() -> bool:
            return self._drive.progress(self._now_s) is not Progress.RUNNING or bool(self.frame_problem())

        self._require_drive()
        was_away, self._away, self._has_moved, self._is_off_course = self._away, True, True, True
        from_j = self._battery.energy_j(self._now_s) if leg_m else None
        declared_j, driving_w = trips.energy_j(self.range.declared, leg_m, 0.0), trips.driving_w(self._charger)
        go(target, self._now_s)
        self._expected_s = self._now_s + driving_s
        limit_s = self._now_s + driving_s * self._limits.drive_time_factor + self._limits.drive_grace_s
        self._leg = None if from_j is None else (from_j, declared_j)
        try:
            while True:
                watch_s = limit_s
                if self._leg and driving_w:
                    spare_j = self._spare_energy_j(self._home_m)
                    watch_s = min(limit_s, self._now_s + max(spare_j / (_WATCHFUL * driving_w), driving_s / 100, 0.1))
                if (yield from self._work(watch_s, is_over)) or self._now_s >= limit_s:
                    break
        except _TripEndsError:
            if self._leg and (energy_j := self._battery.energy_j(self._now_s)) and self._leg[0] - energy_j > declared_j:
                self._measure(self.range.drove, from_j, declared_j)
            raise
        finally:
            self._leg = None
        progress = self._drive.progress(self._now_s)
        if progress is Progress.DONE:
            self._is_off_course = False
            self._measure(self.range.drove, from_j, declared_j)
        else:
            self._drive.stop(self._now_s)
            # A drive may have several goals, of which only the last was refused.
            position = self._drive.position(self._now_s)
            has_left = position is not None and not self.home.is_near(position)
            self._away = was_away or has_left or progress is not Progress.REFUSED
            self._require_drive()
        return progress

    def _go_home(self) -> Steps[None]:
        """A robot that cannot get there is at fault, and keeps trying."""
        home = self.home
        while self._away and home.station:
            self.state = self.state if self.state is State.FAULT else State.RETURNING
            try:
                why, is_there = yield from self._dock()
            except _HaltedError:
                yield from self._stand_halted()
                continue
            except _DriveIsDownError:
                yield from self._await_drive()
                continue
            wait_s = self._limits.home_wait_s(home.failures)
            home.failures = home.failures + 1 if why else 0
            if is_there:
                self._away = False
                home.why_off_its_dock = why
                if self.state is State.FAULT:
                    self.problem = ""
                # Only a robot that recharges needs the very dock, and nobody is changing its battery meanwhile.
                home.retry_s = self._now_s + wait_s if why and self._charger.recharge_w else math.inf
                self.tell(f"it waits beside the station, since {why}" if why else "it is home")
                self._battery.begin_swap(self._now_s)
                self._expected_s = trips.ready_s(self._charger, self._now_s, 0.0)
                return
            self.log.report(StopReport(THE_STATION, self._now_s, self._now_s, unreachable=True))
            self._fault(f"it cannot drive to the station ({why}); it tries again in {wait_s:,.0f} s, or on reset")
            self._reset = False
            yield from self._wait(self._now_s + wait_s, lambda: self._reset)

    def _dock(self) -> Steps[tuple[str, bool]]:
        """Returns why it is not on a dock, and whether it is at the station all the same."""
        home, limits, why, is_there = self.home, self._limits, "", False
        go = self._navigator.go_home if self._navigator else self._drive.go
        target = home.pose(self._drive.position(self._now_s))
        driving_s, others = self._driving_s(target, self._home_m), list(home.spare_docks)
        for attempt in range(limits.attempts + len(others)):
            yield from self._work(self._now_s + (limits.retry_wait_s if attempt else 0.0))
            progress = yield from self._drive_to(go, target, driving_s)
            position = self._drive.position(self._now_s)
            docked = progress is Progress.DONE and (position is None or home.is_on(target, position))
            if docked or (not self._navigator and position and home.is_on(target, position)):
                return "", True
            why = "its dock is taken" if progress is Progress.DONE else self._why_failed(progress)
            is_there = progress is Progress.DONE or home.is_near(position)
            if others and (is_there or attempt):
                target = others.pop(0)
                self.tell(f"it tries another dock, since {why}")
            elif progress is Progress.DONE or (not others and attempt + 1 >= limits.attempts):
                break
        return why, is_there
