"""Each part that a fleet's file calls for, and whether the running graph has it."""

from __future__ import annotations

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from gcha_ros.checking.finding import Finding, mistake, note, ok
from gcha_ros.parameters.fleet_file import FileParameters, vda5050_robots
from gcha_ros.parameters.names import CHARGER, GATEWAY, PLANNER
from gcha_ros.parameters.site import read_clock_tolerance


class Graph(NamedTuple):
    """What a look at ROS has found. Namespaces have a slash at each end.

    `statuses` has the diagnostics by namespace and name, and `robots` each robot's `problem` by its namespace. Both say
    how far their clock is `ahead_s`. `served` are the services with a server, and the topics with a publisher.
    """

    statuses: dict[str, dict[str, dict[str, Any]]]
    robots: dict[str, dict[str, Any]]
    served: list[str]

    def of(self, namespace: str) -> dict[str, dict[str, Any]]:
        return self.statuses.get(_with_slashes(namespace), {})


def _with_slashes(namespace: str) -> str:
    return f"/{namespace.strip('/')}/".replace("//", "/")


def live_findings(path: Path, namespace: str, graph: Graph) -> Iterator[Finding]:
    prefix, given = _with_slashes(namespace), FileParameters(path, PLANNER)
    own, listed = graph.of(prefix), given.texts("chargers", "")
    yield _of_the_planner(prefix, graph)
    here = [place[len(prefix) : -1] for place in graph.robots if _fleet_of(place) == prefix]
    launched = vda5050_robots(path)
    for name in dict.fromkeys([*listed, *launched, *sorted(here)]):
        if name in launched and name not in here:
            yield mistake(f"robot {name}: its node is not heard; planner.launch.py starts it, so read that log")
        elif name not in here:
            yield mistake(f"robot {name}: it is not heard; start charger.launch.py with namespace:={prefix}{name}")
        elif listed and name not in listed:
            yield mistake(
                f"robot {name}: it is not among the planner's chargers; add it there, or change its namespace"
            )
        else:
            yield from _of_a_robot(path, name, f"{prefix}{name}/", graph)
    for place in graph.robots:
        if _fleet_of(place) != prefix and "plan" not in graph.of(_fleet_of(place)):
            cure = f"start it with namespace:={prefix}{place.split('/')[-2]}"
            yield mistake(f"robot {place[:-1]}: it is in the wrong namespace, where no planner looks for it; {cure}")
    if not (here or listed or launched):
        yield mistake(
            f"robots: none is heard; start charger.launch.py on each, with namespace:={prefix}charger_1 and so on"
        )
    elif "plan" in own and (missing := int(own["plan"]["chargers_missing"])):
        yield mistake(f"robots: the plan needs {missing} more in service; start them, or mend those above")
    if FileParameters(path, GATEWAY).text("broker", "", ""):
        yield _of_a_node("gateway", own.get("mqtt"))
    if "topology" in own:
        yield _of_a_node("sensor file", own["topology"])
    if "plan" in own:
        yield _of_sensors(own)
        yield from _of_clocks(prefix, here, graph, read_clock_tolerance(given))


def _fleet_of(place: str) -> str:
    return place[:-1].rpartition("/")[0] + "/"


def _of_the_planner(prefix: str, graph: Graph) -> Finding:
    if plan := graph.of(prefix).get("plan"):
        return ok(f"planner: {plan['message']}") if plan["level"] == 0 else note(f"planner: {plan['message']}")
    if elsewhere := [place for place, statuses in graph.statuses.items() if "plan" in statuses]:
        return mistake(f"planner: none is heard in {prefix}, but one is in {elsewhere[0]}; give that as --namespace")
    return mistake("planner: it is not heard; start planner.launch.py, and check ROS_DOMAIN_ID and the discovery range")


def _of_a_node(called: str, status: dict[str, Any] | None) -> Finding:
    if status is None:
        return mistake(f"{called}: it is not heard; planner.launch.py starts it, so read that log")
    return mistake(f"{called}: {status['message']}") if status["level"] else ok(f"{called}: {status['message']}")


def _of_a_robot(path: Path, name: str, place: str, graph: Graph) -> Iterator[Finding]:
    given, problem = FileParameters(path, CHARGER, place), graph.robots[place]["problem"]
    yield mistake(f"robot {name}: {problem}") if problem else ok(f"robot {name}: it is heard")
    if link := graph.of(place).get("vda5050"):
        if not link["level"]:
            yield ok(f"link of {name}: {link['message']}")
        if int(link["skipped"]):
            yield note(f"link of {name}: {link['skipped']} messages were skipped, the last on {link['last_bad']}")
        return
    parts = [("battery", "battery_topic", "battery_state", "", "its battery's driver")]
    if given.text("drive", "nav2", "") == "nav2":
        parts.append(("Nav2", "navigate_action", "navigate_to_pose", "/_action/send_goal", "Nav2"))
    if given.text("coil", "set_bool", "") == "set_bool":
        parts.append(("coil", "coil_service", "coil", "", "its coil's driver"))
    for part, parameter, usual, ending, server in parts:
        told = given.text(parameter, "", "") or usual
        full = told if told.startswith("/") else place + told
        if full + ending in graph.served:
            yield ok(f"{part} of {name}: {full}")
            continue
        others = [
            each.removesuffix(ending) for each in graph.served if each.endswith(f"/{told.split('/')[-1]}{ending}")
        ]
        others = [each for each in others if not each.startswith(tuple(graph.robots))]
        cure = f"start {server} in {place[:-1]}, or set {parameter}" + (f": {others[0]}" if others else "")
        yield mistake(f"{part} of {name}: nothing offers {full}; {cure}")


def _of_sensors(own: dict[str, dict[str, Any]]) -> Finding:
    count, heard = int(own["sensors"]["sensors"]), int(own["inputs"]["sensors_heard"])
    if not count:
        return mistake("sensors: the planner knows none; name their file as scenario, or publish the topology")
    if not own["inputs"]["never_heard"]:
        return ok(f"sensors: all {count:,} have been heard")
    first = ", ".join(own["inputs"]["never_heard"].split(", ")[:8])
    text = f"sensors: {heard:,} of {count:,} have been heard; among the others are {first}"
    cure = "if they should have reported by now, check their ids, their radios and the gateway"
    return note(f"{text}; {cure}") if heard else mistake(f"{text}; {cure}")


def _of_clocks(prefix: str, names: list[str], graph: Graph, tolerance_s: float) -> Iterator[Finding]:
    planner_s = graph.statuses[prefix]["plan"]["ahead_s"]
    ahead_s = {name: graph.robots[f"{prefix}{name}/"]["ahead_s"] - planner_s for name in names}
    wrong = {name: skew_s for name, skew_s in ahead_s.items() if abs(skew_s) > tolerance_s}
    for name, skew_s in wrong.items():
        yield mistake(f"clock of {name}: it is {skew_s:+,.1f} s from the planner's; check use_sim_time and time sync")
    if names and not wrong:
        yield ok(f"clocks: each robot's is within {tolerance_s:g} s of the planner's")
