"""Goals, statuses and plans."""

from __future__ import annotations

import math
from array import array
from typing import Any

from gcha_interfaces import msg
from gcha_interfaces.action import ChargeTour

from gcha_ros.errors import InputError
from gcha_ros.ground.points import Pose
from gcha_ros.model.plan import Plan
from gcha_ros.nodes.common.convert.basics import (
    duration_message,
    header,
    point_message,
    pose_message,
    read_point,
    read_pose,
    seconds,
    time_message,
)
from gcha_ros.protocol.messages import (
    HeldTrip,
    Outcome,
    State,
    Status,
    StopReport,
    TripOrder,
    TripResult,
    Visit,
    Waypoint,
)


def goal_message(order: TripOrder, clock_s: float, shift_s: float, frame: str) -> Any:
    waypoints = [
        msg.Waypoint(
            sensor_id=waypoint.sensor,
            pose=pose_message(waypoint.pose),
            arrival=time_message(waypoint.arrive_s - shift_s),
            charge_duration=duration_message(waypoint.charge_s),
            leg_m=float(waypoint.leg_m),
            home_m=float(waypoint.home_m),
        )
        for waypoint in order.waypoints
    ]
    return ChargeTour.Goal(
        header=header(clock_s, frame),
        trip_id=order.id,
        station=point_message(order.station),
        departure=time_message(order.depart_s - shift_s),
        return_time=time_message(order.return_s - shift_s),
        waypoints=waypoints,
    )


def read_goal(goal: Any, trip_id: str, shift_s: float) -> TripOrder:
    """A time of zero is as soon as possible, on any clock."""

    def own_s(stamp: Any) -> float:
        return seconds(stamp) + shift_s if seconds(stamp) else 0.0

    station = here = read_point(goal.station)
    waypoints = []
    for waypoint in goal.waypoints:
        pose = read_pose(waypoint.pose)
        leg_m, home_m = waypoint.leg_m or math.dist(here, pose[:2]), waypoint.home_m or math.dist(station, pose[:2])
        charge_s = seconds(waypoint.charge_duration)
        waypoints.append(Waypoint(waypoint.sensor_id, pose, own_s(waypoint.arrival), charge_s, leg_m, home_m))
        here = read_point(pose)
    return TripOrder(trip_id, own_s(goal.departure), own_s(goal.return_time), station, tuple(waypoints))


def status_message(status: Status, shift_s: float, frame: str) -> msg.ChargerStatus:
    message = msg.ChargerStatus(
        header=header(status.stamp_s - shift_s, frame),
        boot_id=status.boot_id,
        state=int(status.state),
        energy_j=-1.0 if status.energy_j is None else float(status.energy_j),
        current_trip=status.trips[0].id if status.trips else "",
        free_at=time_message(status.free_s - shift_s),
        delay_s=float(status.delay_s),
        clock_offset_s=float(status.clock_offset_s),
        problem=status.problem,
    )
    if status.position:
        message.has_pose, message.pose = True, pose_message(Pose(*status.position))
    message.trips = [
        msg.HeldTrip(
            trip_id=trip.id,
            sensor_ids=[visit.sensor for visit in trip.visits],
            start_s=array("d", [visit.start_s - shift_s for visit in trip.visits]),
            end_s=array("d", [visit.end_s - shift_s for visit in trip.visits]),
        )
        for trip in status.trips
    ]
    message.reports = [
        msg.StopReport(
            sensor_id=r.sensor, start_s=r.start_s - shift_s, end_s=r.end_s - shift_s, unreachable=r.unreachable
        )
        for r in status.reports
    ]
    message.results = [
        msg.TripResult(
            trip_id=r.id, outcome=int(r.outcome), skipped=list(r.skipped), delay_s=float(r.delay_s), message=r.message
        )
        for r in status.results
    ]
    return message


def read_status(message: Any, shift_s: float) -> Status:
    times_s = [time_s for trip in message.trips for time_s in (*trip.start_s, *trip.end_s)]
    times_s += [time_s for report in message.reports for time_s in (report.start_s, report.end_s)]
    if not all(map(math.isfinite, [*times_s, message.delay_s])):
        raise InputError("a time in it is no number")
    if any(not len(trip.sensor_ids) == len(trip.start_s) == len(trip.end_s) for trip in message.trips):
        raise InputError("a trip in it has lists of different lengths")
    if message.state > max(State) or any(result.outcome > max(Outcome) for result in message.results):
        raise InputError("its state, or the outcome of a trip, is unknown")
    trips = tuple(
        HeldTrip(
            trip.trip_id,
            tuple(
                Visit(name, a + shift_s, b + shift_s)
                for name, a, b in zip(trip.sensor_ids, trip.start_s, trip.end_s, strict=True)
            ),
        )
        for trip in message.trips
    )
    position = read_point(message.pose.position)
    return Status(
        seconds(message.header.stamp) + shift_s,
        State(message.state),
        message.boot_id,
        position if message.has_pose and math.isfinite(sum(position)) else None,
        message.energy_j if message.energy_j >= 0 else None,
        seconds(message.free_at) and seconds(message.free_at) + shift_s,
        trips,
        tuple(StopReport(r.sensor_id, r.start_s + shift_s, r.end_s + shift_s, r.unreachable) for r in message.reports),
        tuple(
            TripResult(r.trip_id, Outcome(r.outcome), tuple(r.skipped), r.delay_s, r.message) for r in message.results
        ),
        message.delay_s,
        message.clock_offset_s,
        message.problem,
    )


def plan_message(plan: Plan, unservable: list[str], epoch_s: float, clock_s: float, frame: str) -> msg.Plan:
    message = msg.Plan(header=header(clock_s, frame), method=plan.method, epoch=time_message(epoch_s))
    message.fleet_size, message.lower_bound, message.unservable = plan.fleet_size, plan.lower_bound, unservable
    for schedule in plan.chargers:
        trips = [
            msg.PlannedTrip(
                depart_s=float(trip.depart_s),
                return_s=float(trip.return_s),
                sensor_ids=[stop.sensor for stop in trip.stops],
                arrive_s=array("d", [stop.arrive_s for stop in trip.stops]),
                charge_s=array("d", [stop.charge_s for stop in trip.stops]),
            )
            for trip in schedule.trips
        ]
        message.chargers.append(msg.Schedule(id=schedule.id, cycle_s=float(schedule.cycle_s), trips=trips))
    return message
