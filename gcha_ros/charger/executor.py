"""Runs trips on a robot, real or simulated.

The robot's life is one generator, so that it reads in order. Each `yield` gives the latest time to be stepped again.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from gcha_ros.charger.hardware import Battery, Coil, Drive, Progress
from gcha_ros.charger.log import Job, TripLog, needed_j
from gcha_ros.checks import require_positive, require_range
from gcha_ros.ground.points import Point, Pose
from gcha_ros.model import trips
from gcha_ros.model.scenario import Charger
from gcha_ros.protocol.messages import THE_STATION, Outcome, State, Status, StopReport, TripOrder, TripResult, Waypoint

T = TypeVar("T")
Steps = Generator[float, None, T]
_MOST_HELD = 100
_ROUNDING_J = 1e-3


@dataclass(frozen=True)
class Limits:
    """A drive may take `drive_time_factor` times as long as at full speed, plus `drive_grace_s`."""

    attempts: int = 3
    retry_wait_s: float = 2.0
    drive_time_factor: float = 3.0
    drive_grace_s: float = 60.0
    coil_timeout_s: float = 5.0
    battery_timeout_s: float = 3600.0
    stand_tolerance_m: float = 0.5

    def __post_init__(self) -> None:
        require_range("attempts", self.attempts, 1, 100)
        for name, value in vars(self).items():
            require_positive(name, value)


class _HaltedError(Exception):
    """The emergency stop is on."""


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
        self._limits, self._station, self._boot_id = limits or Limits(), station, boot_id
        self.log = TripLog(charger)
        self.state = State.SWAPPING
        self.problem = ""
        self.halted = False
        self.dock: Pose | None = None
        self.wake_s = -math.inf
        self._now_s = 0.0
        self._job: Job | None = None
        self._expected_s = 0.0
        self._coil_on_s: float | None = None
        self._home_m = 0.0
        self._away = False
        self._refused = False
        self._reset = False
        self._life = self._live()

    def submit(self, order: TripOrder) -> str | None:
        """Take a trip, or say why not. An id that is already known is fine, and changes nothing."""
        if self.log.job(order.id) or self.log.result(order.id):
            return None
        if self.state is State.FAULT:
            return self.problem
        if len(self.log.jobs) >= _MOST_HELD:
            return f"it already holds {_MOST_HELD} trips"
        self.log.jobs.append(Job(order))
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
        job, charger = self._job, self._charger
        next_s = max(now_s, self._expected_s)
        if self._coil_on_s is not None:
            next_s = trips.arrival_for_s(charger, self._coil_on_s)
        elif self.state is State.DOCKING:
            next_s = trips.arrival_for_s(charger, next_s)
        elif job is None and self.state is State.RETURNING:
            next_s = trips.ready_s(charger, next_s, trips.energy_j(charger, (next_s - now_s) * charger.speed_mps, 0.0))
        position = energy_j = None
        with suppress(Exception):  # a broken driver must not silence the heartbeat that reports it
            position, energy_j = self._drive.position(now_s), self._battery.energy_j(now_s)
        lacking_j = 0.0 if energy_j is None else max(charger.battery_j - energy_j - _ROUNDING_J, 0.0)
        held, free_s = self.log.forecast(now_s, next_s, job is not None, lacking_j)
        delay_s = 0.0
        if job and held[0].visits:
            there_s = trips.arrival_for_s(charger, held[0].visits[0].start_s)
            delay_s = max(0.0, there_s - job.order.waypoints[job.stop].arrive_s)
        book = self.log
        return Status(
            now_s, self.state, self._boot_id, position, energy_j, free_s, held, book.reports, book.results, delay_s,
            problem=self.problem,
        )  # fmt: skip

    def _live(self) -> Steps[None]:
        yield from self._coil_off()
        if self._station and not self._battery.ready(self._now_s):
            # After a restart in the field, the battery can only become ready at the station.
            yield from self._wait(self._now_s + self._limits.coil_timeout_s, lambda: self._battery.ready(self._now_s))
            self._away = self._away or not (self._battery.ready(self._now_s) or self._at(self._station))
        while True:
            yield from self._go_home()
            yield from self._await_battery()
            yield from self._await_departure()
            if self._battery_will_do() or self._battery.energy_j(self._now_s) is None:
                yield from self._run(self.log.jobs[0])

    def _after_crash(self, why: str) -> Steps[None]:
        self.shut_down(self._now_s, why)
        self._reset = False
        while not self._reset:
            yield self._now_s + self._limits.coil_timeout_s
            with suppress(Exception):
                if self._coil.switched(self._now_s) in (Progress.FAILED, Progress.REFUSED):
                    self._coil.switch(None, self._now_s)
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
        energy_j = self._battery.energy_j(self._now_s)
        if energy_j is None:
            raise _TripEndsError("turned for home: its own battery is not reporting")
        # Plans keep the whole reserve. Half of it is the threshold here, so that noise does not end a good trip.
        return energy_j - self._charger.reserve_j / 2 - trips.energy_j(self._charger, distance_m, 0.0)

    def _require_energy(self, distance_m: float) -> None:
        if self._spare_energy_j(distance_m) < -_ROUNDING_J:
            raise _TripEndsError("turned for home while it had the energy to get there")

    def _at(self, place: Point) -> bool:
        position = self._drive.position(self._now_s)
        return position is not None and math.dist(position, place) <= self._limits.stand_tolerance_m

    def _fault(self, problem: str) -> None:
        self.state, self.problem, self._job = State.FAULT, problem, None
        self.log.abort_all(problem)

    def _battery_will_do(self) -> bool:
        jobs = self.log.jobs
        return self._battery.ready(self._now_s, needed_j(self._charger, jobs[0].order) if jobs else None)

    def _await_battery(self) -> Steps[None]:
        self.state = State.SWAPPING
        limit_s = trips.ready_s(self._charger, self._now_s, self._charger.battery_j) + self._limits.battery_timeout_s
        if not (yield from self._wait(limit_s, self._battery_will_do)):
            why = self._battery.why_not_ready(self._now_s)
            self._fault("its battery did not become ready in time" + f": {why}" * bool(why))
            yield from self._wait(math.inf, self._battery_will_do)
        self.problem = ""

    def _await_departure(self) -> Steps[None]:
        jobs = self.log.jobs
        while self.halted or not jobs or self._now_s < jobs[0].order.depart_s:
            self.state = State.HALTED if self.halted else State.IDLE
            yield jobs[0].order.depart_s if jobs and not self.halted else math.inf

    def _run(self, job: Job) -> Steps[None]:
        self._job, self._station, self._home_m = job, job.order.station, 0.0
        waypoints, reached = job.order.waypoints, False
        try:
            while job.stop < len(waypoints):
                try:
                    reached |= yield from self._serve(job, waypoints[job.stop])
                    job.stop, job.charged_s = job.stop + 1, 0.0
                except _HaltedError:
                    yield from self._stand_halted()
                if self._job is None:
                    return
            yield from self._go_home()
        except _TripEndsError as why:
            yield from self._stand_still()
            if self._job is job:
                self._job = None
                self.log.finish(job, Outcome.CANCELLED if job.cancelled else Outcome.ABORTED, str(why))
            return
        if self._job is job:
            self._job = None
            failed = bool(waypoints) and not reached and self._refused
            self.log.finish(job, Outcome.ABORTED if failed else Outcome.COMPLETED, self.problem)

    def _serve(self, job: Job, waypoint: Waypoint) -> Steps[bool]:
        """Returns whether the sensor was charged."""
        if job.begun < job.stop:
            job.begun = job.stop
            self._require_energy(waypoint.leg_m + waypoint.home_m)
        self.state, left_home_m, self._home_m = State.DRIVING, self._home_m, waypoint.home_m
        arrived = yield from self._drive_to(waypoint.pose, waypoint.leg_m, left_home_m)
        self._refused = arrived is Progress.REFUSED
        if arrived is not Progress.DONE:
            self._home_m = max(left_home_m, waypoint.home_m) if self._away else 0.0
            if not self._refused:
                self.log.report(StopReport(waypoint.sensor, self._now_s, self._now_s, unreachable=True))
            return self._skip(job, waypoint, f"the drive {'was refused' if self._refused else 'failed'}")
        job.delay_s = max(job.delay_s, self._now_s - waypoint.arrive_s)
        self.state, stands = State.DOCKING, self._drive.position(self._now_s)
        self._expected_s = trips.charge_starts_s(self._charger, max(self._now_s, waypoint.arrive_s))
        yield from self._work(self._expected_s)
        if waypoint.charge_s <= job.charged_s:
            return True
        problem = yield from self._charge(job, waypoint, stands)
        yield from self._coil_off()
        return self._skip(job, waypoint, problem) if problem else True

    def _skip(self, job: Job, waypoint: Waypoint, why: str) -> bool:
        job.skipped.append(waypoint.sensor)
        self.problem = f"skipped sensor {waypoint.sensor!r}: {why}"
        return False

    def _charge(self, job: Job, waypoint: Waypoint, stands: Point | None) -> Steps[str]:
        """Returns what went wrong, if anything. The caller switches the coil off."""

        def moved() -> bool:
            return stands is not None and self._drive.position(self._now_s) is not None and not self._at(stands)

        if moved():
            return "the robot was moved away"
        self._coil.switch(waypoint.sensor, self._now_s)
        yield from self._work(self._now_s + self._limits.coil_timeout_s, self._coil_answered)
        if self._coil.switched(self._now_s) is not Progress.DONE:
            self._refused = True
            return "the coil did not switch on"
        self.state, self._coil_on_s = State.CHARGING, self._now_s
        end_s = self._now_s + waypoint.charge_s - job.charged_s
        # A real battery is watched at every step. A simulated one is stepped only when something is due.
        affordable_s = trips.affordable_charge_s(self._charger, self._spare_energy_j(self._home_m) + _ROUNDING_J / 2)
        while self._now_s < end_s:
            if (yield from self._work(min(end_s, self._now_s + affordable_s), moved)):
                return "the robot was moved away"
            affordable_s = trips.affordable_charge_s(self._charger, self._spare_energy_j(self._home_m))
            if self._now_s < end_s and affordable_s < 1e-3:
                raise _TripEndsError("turned for home while it had the energy to get there")
        return ""

    def _coil_answered(self) -> bool:
        return self._coil.switched(self._now_s) is not Progress.RUNNING

    def _close_charge(self) -> None:
        if self._job and self._coil_on_s is not None:
            self._job.charged_s += self._now_s - self._coil_on_s
            sensor = self._job.order.waypoints[self._job.stop].sensor
            self.log.report(StopReport(sensor, self._coil_on_s, self._now_s))
        self._coil_on_s, self._expected_s = None, self._now_s

    def _coil_off(self) -> Steps[None]:
        """Nothing else happens until the coil is known to be off. This is the one retry that has no end."""
        self._close_charge()
        attempts = 0
        while True:
            self._coil.switch(None, self._now_s)
            yield from self._wait(self._now_s + self._limits.coil_timeout_s, self._coil_answered)
            if self._coil.switched(self._now_s) is Progress.DONE:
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

    def _drive_to(self, target: Pose, distance_m: float, left_home_m: float = 0.0) -> Steps[Progress]:
        """REFUSED only if no attempt moved the robot."""
        limits, outcome = self._limits, Progress.REFUSED
        position = self._drive.position(self._now_s)
        # After a skipped sensor the robot is not where the leg was measured from.
        driving_s = trips.driving_s(
            self._charger, max(distance_m, math.dist(position, target[:2]) if position else 0.0)
        )
        for attempt in range(limits.attempts):
            yield from self._work(self._now_s + (limits.retry_wait_s if attempt else 0.0))
            if attempt and self._job and self._job.stop < len(self._job.order.waypoints):
                self._require_energy(left_home_m)
            was_away, self._away = self._away, True
            self._drive.go(target, self._now_s)
            self._expected_s = self._now_s + driving_s
            limit_s = self._now_s + driving_s * limits.drive_time_factor + limits.drive_grace_s
            yield from self._work(limit_s, lambda: self._drive.progress(self._now_s) is not Progress.RUNNING)
            progress = self._drive.progress(self._now_s)
            if progress is Progress.DONE:
                return progress
            self._drive.stop(self._now_s)
            if progress is Progress.REFUSED:
                self._away = was_away
            else:
                outcome = Progress.FAILED
        return outcome

    def _home_pose(self, station: Point) -> Pose:
        """With no dock to give a heading, it stays as it arrives."""
        if self.dock and math.dist(self.dock[:2], station) <= self._limits.stand_tolerance_m:
            return self.dock
        here = self._drive.position(self._now_s) or station
        return Pose(*station, math.atan2(station.y - here.y, station.x - here.x))

    def _go_home(self) -> Steps[None]:
        while self._away and self._station:
            self.state = State.RETURNING
            try:
                arrived = yield from self._drive_to(self._home_pose(self._station), self._home_m)
            except _HaltedError:
                yield from self._stand_halted()
                continue
            if arrived is not Progress.DONE and not self._at(self._station):
                self.log.report(StopReport(THE_STATION, self._now_s, self._now_s, unreachable=True))
                self._fault("it cannot drive to the station; call its reset service once it can")
                self._reset = False
                yield from self._wait(math.inf, lambda: self._reset)
                continue
            self._away = False
            self._battery.begin_swap(self._now_s)
            self._expected_s = trips.ready_s(self._charger, self._now_s, 0.0)
