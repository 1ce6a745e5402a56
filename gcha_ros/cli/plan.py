"""gcha plan"""

from __future__ import annotations

import signal
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event, current_thread, main_thread

from gcha_ros.cli.inputs import read_input
from gcha_ros.cli.progress import progress_bar
from gcha_ros.errors import some
from gcha_ros.formats.own.exports import save_routes, save_timetable
from gcha_ros.formats.own.plan_file import save_plan
from gcha_ros.model.plan import Plan
from gcha_ros.model.presets import PRESETS
from gcha_ros.planning.service import short_starts
from gcha_ros.report.words import (
    counted,
    duration,
    headline,
    least_driving,
    listed_shares,
    margin_words,
    minimality,
    place_words,
    where_it_goes,
)

_LISTED_CHARGERS = 12


def run(arguments: Namespace) -> int:
    outputs = [(arguments.output, save_plan), (arguments.timetable, save_timetable), (arguments.routes, save_routes)]
    if arguments.picture:
        from gcha_ros.report.picture import save_picture

        outputs.append((arguments.picture, save_picture))
    given = read_input(arguments, *(path for path, _ in outputs), uses_a_plan=False)
    with progress_bar() as progress, _first_ctrl_c(given.options.method == "gcha-plus") as enough:
        plan = given.new_plan(progress, enough)
    for path, save in outputs:
        if path:
            save(plan, path)
    print_plan(plan)
    if given.margins and any(given.margins):
        print(f"This plan allows for {margin_words(given.margins)}. gcha size says how many spares to add.")
    else:
        print("This is the minimum, if nothing ever goes wrong. gcha size says how many robots to buy.")
    if short := short_starts(plan):
        print(
            f"warning: the starting energy of {some([repr(name) for name in short])} would not last until the first "
            "visit. A plan assumes full sensors; a running fleet rescues these first, and gcha simulate shows if it can"
        )
    for path in (path for path, _ in outputs if path):
        print(f"wrote {path}")
    return 0


@contextmanager
def _first_ctrl_c(ends_the_search: bool) -> Iterator[Event]:
    """It sets the event. A second one interrupts, as usual."""
    enough, usual = Event(), signal.getsignal(signal.SIGINT)

    def note(*_: object) -> None:
        enough.set()
        signal.signal(signal.SIGINT, usual)

    if ends_the_search and usual is signal.default_int_handler and current_thread() is main_thread():
        signal.signal(signal.SIGINT, note)
    try:
        yield enough
    finally:
        if signal.getsignal(signal.SIGINT) is note:
            signal.signal(signal.SIGINT, usual)


def print_plan(plan: Plan) -> None:
    for notice in plan.notices:
        print(f"note: {notice}")
    print(f"{headline(plan)} ({minimality(plan)})")
    total_w = sum(sensor.planned_w for sensor in plan.scenario.sensors)
    print(f"  method    {plan.method}, verified")
    print(f"  sensors   draw {total_w:,.4g} W; a charger delivers {plan.scenario.charger.delivered_w:g} W")
    print(f"  a day     {plan.travel_m_per_day / 1000:,.1f} km of driving, {plan.energy_j_per_day / 3.6e6:,.2f} kWh")
    if plan.least_travel_m_per_day:
        print(f"  driving   {least_driving(plan)}")
    scenario, (time_shares, energy_shares) = plan.scenario, where_it_goes(plan)
    if time_shares:
        print(f"  its day   {listed_shares(time_shares)}\n  energy    {listed_shares(energy_shares)}")
    if scenario.charger.preset:
        print(f"  robot     {PRESETS[scenario.charger.preset].robot}, with figures that are partly estimated")
    if scenario.hours:
        print(f"  hours     {scenario.hours}")
    if scenario.weather:
        print("  weather   these figures are for the hardest weeks; gcha report shows the year")
    for station in scenario.stations[:_LISTED_CHARGERS]:
        count = sum(schedule.station == station.id for schedule in plan.chargers)
        print(f"  station   {station.id}, at {place_words(scenario, station.place)}: {counted(count, 'charger')}")
    print(f"  busy time differs by {100 * plan.busy_spread:.1f} points between chargers")
    for schedule, load in zip(plan.chargers[:_LISTED_CHARGERS], plan.workloads, strict=False):
        cycle = f"{counted(len(schedule.trips), 'trip')} every {duration(schedule.cycle_s)}"
        print(f"  {schedule.id}: {cycle}, busy {load.busy_share:.0%}, {load.travel_m_per_day / 1000:,.1f} km a day")
    if plan.fleet_size > _LISTED_CHARGERS:
        print(f"  and {plan.fleet_size - _LISTED_CHARGERS:,} more")
