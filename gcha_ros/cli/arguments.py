"""Every flag of the gcha command. This imports nothing heavy, so that help is quick."""

from __future__ import annotations

from argparse import SUPPRESS, ArgumentParser, RawDescriptionHelpFormatter
from pathlib import Path

from gcha_ros import __version__
from gcha_ros.planning.options import METHODS, ORDERS, TSP_SOLVERS

_EXAMPLES = {
    "size": (
        "gcha size sensors.csv --volts 3.7 --set charger.preset=jackal",
        "gcha size field.yaml --set prices.robot=20000 --set prices.battery_swap=15 --set prices.years=5",
    ),
    "plan": ("gcha plan example", "gcha plan sensors.csv --set sensor_defaults.consumption_w=0.02 -o plan.json"),
    "verify": ("gcha verify plan.json",),
    "simulate": ("gcha simulate example --days 30 --noise 0.2 --spares 1 --fail charger_1@10",),
    "report": ("gcha report sensors.xlsx -o report.html",),
    "demo": ("gcha demo --days 3",),
    "status": ("gcha status --once",),
    "check": ("gcha check fleet.yaml", "gcha check fleet.yaml --live"),
    "fleet": (
        "gcha fleet out-of-service charger_2",
        'gcha fleet close --from "thu 06:00" --until +1d --reason spraying',
    ),
    "why": ("gcha why s17",),
    "week": ("gcha week",),
    "learn": ("gcha learn -o measured.yaml",),
    "presets": ("gcha presets", "gcha plan example --set charger.preset=jackal"),
    "generate": ("gcha generate --sensors 300 --seed 1 -o field.yaml",),
    "reproduce": ("gcha reproduce --quick",),
}
# For each: the planner's service, its flag, what it names, and what it does.
FLEET_ACTIONS = {
    "out-of-service": ("set_in_service", False, "CHARGER", "call a robot home, and give it no more trips"),
    "in-service": ("set_in_service", True, "CHARGER", "put a robot back"),
    "recall": ("recall", True, "CHARGER", "call a robot home, once"),
    "charge-now": ("charge_now", True, "SENSOR", "send the first free robot to a sensor"),
    "pause-sensor": ("set_sensor_paused", True, "SENSOR", "leave out a sensor that is away for repair"),
    "resume-sensor": ("set_sensor_paused", False, "SENSOR", "serve it again"),
    "pause": ("pause", True, "", "call every robot home"),
    "resume": ("resume", True, "", "carry on after a pause"),
    "replan": ("replan", True, "", "make a new plan now"),
    "reset": ("reset", True, "CHARGER", "tell a robot that is at fault to try again"),
    "close": ("close", True, "", "keep the robots out of the field, or out of an area, for a time"),
    "open": ("open", True, "", "end a closure, or call it off"),
}
_EXIT = "exit status: 0 success; 1 no valid plan, or a sensor or charger ran empty; 2 bad input"


def parser() -> ArgumentParser:
    examples = "".join(f"  {line}\n" for lines in _EXAMPLES.values() for line in lines)
    top = ArgumentParser(
        prog="gcha",
        description="How few charger robots keep every sensor alive for ever?",
        epilog=f"examples:\n{examples}\n{_EXIT}",
        formatter_class=RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"gcha {__version__}")
    commands = top.add_subparsers(dest="command", metavar="COMMAND")

    def command(name: str, text: str) -> ArgumentParser:
        epilog = "examples:\n" + "".join(f"  {line}\n" for line in _EXAMPLES[name])
        return commands.add_parser(
            name, help=text, description=text, epilog=epilog, formatter_class=RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )  # fmt: skip

    _sizing(command("size", "say how many robots, stations and docks to buy"))

    plan = command("plan", "find the mathematical minimum of robots, and make its timetable")
    _input(plan)
    plan.add_argument("-o", "--output", type=Path, metavar="PLAN", help="write the plan as JSON")
    plan.add_argument("--timetable", type=Path, metavar="CSV", help="write the timetable, a row for each stop")
    plan.add_argument("--routes", type=Path, metavar="GEOJSON", help="write the sensors and the routes")
    plan.add_argument("--picture", type=Path, metavar="PNG", help="draw the tours")
    _planning(plan)
    _margin(plan, "none, or a fleet file's")

    command("verify", "prove that a plan works for ever").add_argument("plan", type=Path, metavar="PLAN")

    simulate = command("simulate", "run the fleet without ROS")
    _input(simulate)
    _trial(simulate, 30)

    report = command("report", "write an HTML report that works offline")
    _input(report)
    report.add_argument("-o", "--output", type=Path, default=Path("report.html"), help="default: report.html")
    _planning(report)
    _margin(report, "none, or a fleet file's")

    demo = command("demo", "run planner, mock chargers and world as ROS 2 processes")
    _input(demo, optional=True)
    _trial(demo, 3)
    demo.add_argument(
        "--speedup", type=float, default=0, help="simulated seconds a second (default: flat out, or 60 with a console)"
    )
    demo.add_argument("--console", type=int, metavar="PORT", help="show the fleet on a live page, such as on 8765")
    demo.add_argument("--on-network", action="store_true", help="let other machines, and real robots, hear this fleet")
    demo.add_argument("--picture", type=Path, metavar="PNG", help="draw the tours")

    status = command("status", "print the live fleet")
    status.add_argument("--once", action="store_true", help="print once and end")
    _planner(status, "how long --once waits for a planner")

    check = command("check", "find the mistakes in a fleet's file, before any robot moves")
    check.add_argument("file", type=Path, metavar="FLEET", help="the fleet's parameter file")
    check.add_argument("--live", action="store_true", help="also look for each part in the running ROS graph")
    _planner(check, "how long --live listens")

    _fleet(command("fleet", "tell a running fleet what to do"))

    why = command("why", "tell a sensor's story, from the history")
    why.add_argument("sensor", metavar="SENSOR")
    why.add_argument("--days", type=float, default=7, metavar="D", help="before it last ran empty, or now (default 7)")
    _history(why)

    week = command("week", "sum up the last seven days of the history")
    week.add_argument("--ago", type=int, default=0, metavar="N", help="so many weeks earlier")
    _history(week)

    learn = command("learn", "write the scenario that the running fleet has measured")
    learn.add_argument("-o", "--output", type=Path, required=True, metavar="SCENARIO", help="YAML, or .json")
    _planner(learn, "how long to wait")

    command("presets", "list the robots that charger.preset knows, with their sources")

    generate = command("generate", "draw a random, connected network of the paper's kind")
    generate.add_argument("--sensors", type=int, required=True, metavar="N")
    generate.add_argument("--seed", type=int, default=0, metavar="S")
    generate.add_argument("-o", "--output", type=Path, required=True, metavar="SCENARIO", help="YAML, or .json")
    generate.add_argument("--rates", type=float, nargs=2, default=(1, 34), metavar=("LOW", "HIGH"), help="in kb/s")
    generate.add_argument("--side", type=float, default=1000, metavar="M", help="of the square (default 1000)")
    generate.add_argument("--range", type=float, default=200, metavar="M", help="of the radio (default 200)")

    reproduce = command("reproduce", "run the paper's evaluation, and write CSV and figures")
    reproduce.add_argument("-o", "--output", type=Path, default=Path("out/reproduce"), help="default: out/reproduce")
    reproduce.add_argument("--quick", action="store_true", help="fewer and smaller networks")
    reproduce.add_argument("--seed", type=int, default=0, metavar="S")
    return top


def _planner(command: ArgumentParser, timeout: str, has_defaults: bool = True) -> None:
    command.add_argument("--namespace", default="/" if has_defaults else SUPPRESS, help="the planner's namespace")
    command.add_argument("--timeout", type=float, default=10 if has_defaults else SUPPRESS, metavar="S", help=timeout)


def _history(command: ArgumentParser) -> None:
    command.add_argument("--history", type=Path, metavar="FILE", help="the console's history_file, if it was given one")
    command.add_argument("--namespace", default="/", help="the console's namespace")


def _fleet(fleet: ArgumentParser) -> None:
    _planner(fleet, "how long to wait")
    actions, parsers = fleet.add_subparsers(dest="action", metavar="ACTION", required=True), {}
    for action, (_, _, named, text) in FLEET_ACTIONS.items():
        parsers[action] = actions.add_parser(action, help=text, description=text)
        _planner(parsers[action], "how long to wait", has_defaults=False)
        if named:
            parsers[action].add_argument("name", metavar=named)
    parsers["open"].add_argument("name", metavar="CLOSURE", nargs="?", default="", help="default: those in force")
    add = parsers["close"].add_argument
    add(
        "--from",
        dest="start",
        default="",
        metavar="TIME",
        help="such as '2027-03-14 08:00' or 'tue 08:00' (default: now)",
    )
    add("--until", required=True, metavar="TIME", help="the same, or a span from the start, such as +36h")
    add("--area", type=Path, metavar="FILE", help="GeoJSON polygons (default: the whole field)")
    add("--reason", default="", metavar="TEXT", help="for the console and the history")
    add("--yes", action="store_true", help="close it even if some sensors would not last")


def _input(command: ArgumentParser, optional: bool = False) -> None:
    text = "a table, a spreadsheet, a GIS or GPS file, a scenario, a plan or a fleet file; or the word 'example'"
    command.add_argument(
        "input", type=Path, metavar="INPUT", nargs="?" if optional else None, default="example", help=text
    )
    add = command.add_argument_group("reading the input").add_argument
    add("--config", type=Path, metavar="FILE", help="a scenario without sensors, laid over the input")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="such as charger.speed_mps=1; repeatable")
    add("--column", action="append", default=[], metavar="KEY=NAME", help="such as consumption_w=Load; repeatable")
    add("--encoding", help="of a text file, such as cp1251")
    add("--decimal", metavar="MARK", help="the decimal mark, . or ,")
    add("--sheet", metavar="NAME", help="of a workbook; also a layer, or the key that holds the sensors")
    add("--crs", metavar="SYSTEM", help="the coordinate system of the positions, such as EPSG:25832")
    add("--positions", choices=("metres", "lat-lon", "lon-lat"), help="what two numbers are, where no header says so")
    add("--volts", type=float, metavar="V", help="of the batteries, for columns in mAh or mA")
    add("--skip-unplaced", action="store_true", help="leave out sensors that have no position, and name them")


def _planning(command: ArgumentParser, seed: str = "of the search (default 0)") -> None:
    add = command.add_argument_group("planning").add_argument
    add("--method", choices=METHODS, help="gcha is the paper's (default: gcha-plus)")
    add("--tsp", choices=TSP_SOLVERS, default="auto", help="gcha's Hamilton cycle (auto: LKH up to 1,000 sensors)")
    add("--seed", type=int, default=0, metavar="N", help=seed)
    add("--time-limit", type=float, metavar="S", help="then take the best valid plan so far")
    add("--place-stations", type=int, metavar="K", help="choose where up to K stations stand, in place of the input's")
    add("--effort", type=float, default=1.0, metavar="F", help="multiplies the search's moves (default 1)")
    add("--anchor", type=float, default=1.0, metavar="F", help="gcha's period, from 0 (T_min) to 1 (T_max, default)")
    add("--order", choices=ORDERS, default="hamilton", help="in which gcha takes the sensors")


def _margin(command: ArgumentParser, default: str) -> None:
    text = f"plan for this share more consumption and less speed (default: {default})"
    command.add_argument("--margin", type=float, metavar="F", help=text)


def _sizing(command: ArgumentParser) -> None:
    _input(command)
    add = command.add_argument
    add("-o", "--output", type=Path, metavar="YAML", help="write the file that runs this fleet, and its sensors")
    add("--summary", type=Path, metavar="JSON", help="write the answer for other programs")
    add("--report", type=Path, metavar="HTML", help="write a page for whoever signs the order")
    _margin(command, "10%% and 20%%, or a fleet file's")
    add("--place-stations", type=int, metavar="K", help="choose where up to K stations stand, in place of the input's")
    add("--effort", type=float, default=1.0, metavar="F", help="multiplies the search's moves (default 1)")
    add = command.add_argument_group("the trials").add_argument
    add("--trials", type=int, metavar="N", help="how many a fleet must pass (default 24, and more after close calls)")
    add("--days", type=float, metavar="D", help="of each trial (default: by how long the batteries last)")
    add("--trouble", action="append", default=[], metavar="KEY=VALUE", help="such as down_days=7; repeatable")
    add("--seed", type=int, default=0, metavar="N", help="of the trials (default 0)")
    add("--jobs", type=int, metavar="N", help="processes to run them in (default: one for each core)")


def _trial(command: ArgumentParser, days: int) -> None:
    command.add_argument("--days", type=float, default=days, metavar="D", help=f"to simulate (default {days})")
    command.add_argument("--start", metavar="MM-DD", help="the day of the weather to begin on (default: its first)")
    command.add_argument("--summary", type=Path, metavar="JSON", help="write the summary")
    command.add_argument("--trace", type=Path, metavar="CSV", help="write a row for each charge")
    add = command.add_argument_group("the fleet and its faults").add_argument
    add("--chargers", type=int, metavar="N", help="default: what the plan needs")
    add("--spares", type=int, default=0, metavar="K", help="chargers on top of those")
    add("--noise", type=float, default=0.0, metavar="F", help="consumption and speed wander within F either way")
    _margin(command, "a fleet file's, or else the noise")
    add("--fail", action="append", default=[], metavar="CHARGER@DAY", help="it stops dead; repeatable")
    add("--surge", action="append", default=[], metavar="SENSOR@DAY", help="its consumption doubles; repeatable")
    add("--report-loss", type=float, default=0.0, metavar="F", help="the share of battery reports that is lost")
    add("--start-energy", type=float, nargs=2, metavar=("LOW", "HIGH"), help="random shares of capacity, as in 0.2 1")
    add("--report-period", type=float, default=120.0, metavar="S", help="between battery reports (default 120)")
    add("--open-loop", action="store_true", help="run the bare timetable, for comparison")
    add("--stall", action="append", default=[], metavar="CHARGER@DAY", help="it stays online, and every drive fails")
    add("--drive-cost", type=float, default=1.0, metavar="F", help="each metre takes F times the declared energy")
    add("--robot-battery", type=float, default=1.0, metavar="F", help="a robot's battery holds F times the declared")
    add = command.add_argument_group("gauges and coils; F is a share of capacity").add_argument
    add("--gauge-step", type=float, default=0.0, metavar="F", help="readings come in steps of F")
    add("--gauge-noise", type=float, default=0.0, metavar="F", help="readings have a normal error of deviation F")
    add("--gauge-glitch", type=float, default=0.0, metavar="F", help="this share of readings says empty or full")
    add("--gauge-bias", type=float, default=0.0, metavar="F", help="each is off by up to F, and F higher when charged")
    add("--stuck", action="append", default=[], metavar="SENSOR@DAY[=SHARE]", help="its gauge stays; repeatable")
    add("--coil-share", type=float, nargs=2, metavar=("LOW", "HIGH"), help="random shares of the rated power")
    add("--dead-coil", action="append", default=[], metavar="SENSOR@DAY", help="it takes no more charge; repeatable")
    _planning(command, "of the faults (default 0)")
