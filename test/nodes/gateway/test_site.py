"""What a real site runs: the shipped parameters, the topology node, the gateway example and the security policy."""

import re
import subprocess
import sys
from fnmatch import fnmatchcase
from xml.etree import ElementTree

import pytest
from fields import RELEASE, RELEASES, ROOT
from gcha_interfaces.msg import Topology
from programs import free_port
from robot_hardware import Hardware, Navigator

from gcha_ros.nodes.common import names

ACTION_PARTS = {
    "call": {"request": ("send_goal", "cancel_goal", "get_result"), "subscribe": ("feedback", "status")},
    "execute": {"reply": ("send_goal", "cancel_goal", "get_result"), "publish": ("feedback", "status")},
}


def allowed(profile):
    namespace = profile.get("ns").rstrip("/")
    for group in profile:
        (verb,) = group.attrib
        for name in (item.text.replace("~", profile.get("node")) for item in group):
            name = name if name.startswith("/") else f"{namespace}/{name}"
            if verb in ACTION_PARTS:
                yield from ((v, f"{name}/_action/{part}") for v, parts in ACTION_PARTS[verb].items() for part in parts)
            else:
                yield verb, name


def used(node, profile):
    queries = {"publish": "publisher", "subscribe": "subscriber", "reply": "service", "request": "client"}
    who = profile.get("node"), profile.get("ns")
    if who not in node.get_node_names_and_namespaces():
        return set()
    return {
        (verb, name)
        for verb, kind in queries.items()
        for name, _ in getattr(node, f"get_{kind}_names_and_types_by_node")(*who)
    }


@pytest.mark.parametrize(
    "fleet", [folder / "fleet.yaml" for folder in (ROOT / "config", *RELEASES)], ids=lambda path: path.parent.name
)
def test_one_file_runs_a_real_fleet_and_the_policy_allows_just_what_it_uses(ros, fleet):
    sensors = ros.folder / "sensors.csv"
    sensors.write_text("id,x,y,power_w,approach_x,approach_y\na,3,0,0.1,2,0\n")
    node = ros.new_node("hardware", "charger_1")
    navigator = Navigator(node)
    coil = Hardware(node, lambda: navigator.position)
    ros.start("topology_node", files=[fleet], scenario=str(sensors), station=[1, 1])
    ros.start("planner_node", environment={"HOME": str(ros.folder)}, files=[fleet])
    ros.start("charger_node", "/charger_1", files=[fleet])
    ros.start("mqtt_gateway_node", files=[fleet], source="tts", broker=f"mqtt://127.0.0.1:{free_port()}")
    absent = {"broker": f"mqtt://127.0.0.1:{free_port()}", "manufacturer": "acme", "serial_number": "r1"}
    ros.start("vda5050_charger_node", "/charger_2", files=[fleet], **absent)
    ros.start("console_node", files=[fleet], port=0, history_file=str(ros.folder / "history"))
    ros.until(lambda: coil.on)
    assert coil.places == [(2, 0)] and (ros.folder / ".ros/gcha_state.json").is_file()

    profiles = list(ElementTree.parse(ROOT / "config/sros2_policy.xml").iter("profile"))
    assert len(profiles) == 6
    for profile in profiles:
        rules = set(allowed(profile))

        def matches(profile=profile, rules=rules):
            return {
                (rule, use)
                for rule in rules
                for use in used(ros.node, profile)
                if rule[0] == use[0] and fnmatchcase(use[1], rule[1])
            }

        needed = {rule for rule in rules if "/tf" not in rule[1]}  # TF is read only where tf2_ros is installed
        ros.until(lambda needed=needed, matches=matches: {rule for rule, _ in matches()} >= needed)
        assert {use for _, use in matches()} == used(ros.node, profile)

    assert ros.trigger("pause").success
    ros.until(lambda: not coil.on and navigator.position == (1, 1))


def test_the_topology_node_follows_its_file_and_survives_a_bad_edit(ros):
    path = ros.folder / "sensors.csv"
    path.write_text("id,x,y\na,1,2\n")
    process, messages = (
        ros.start("topology_node", scenario=str(path)),
        ros.collect(Topology, "topology", names.latched()),
    )
    assert ros.until(lambda: messages)[0].sensors[0].consumption_w == -1
    path.write_text("id,x,y\na,1,oops\n")
    ros.until(lambda: "last good topology stays" in process.log())
    path.write_text("id,x,y\na,1,2\nb,3,4\n")
    ros.until(lambda: len(messages) == 2)
    assert [sensor.id for sensor in messages[1].sensors] == ["a", "b"]


@pytest.mark.parametrize("root", [ROOT, RELEASE], ids=["shipped", "released"])
def test_the_gateway_example_feeds_the_planner(ros, root):
    ros.start("planner_node")
    gateway = ros.run([sys.executable, str(root / "examples/gateway.py")], stdin=subprocess.PIPE)
    gateway.stdin.write(b"nonsense\ns1 90\n")
    gateway.stdin.flush()
    ros.until(lambda: ros.health("sensors").get("nearest_to_empty") == "s1")
    gateway.stdin.close()
    assert ros.ended(gateway) == 0


def test_every_field_has_a_comment_with_its_unit():
    files = [*ROOT.glob("gcha_interfaces/msg/*"), *ROOT.glob("gcha_interfaces/action/*")]
    fields = [line for file in files for line in file.read_text().splitlines() if re.match(r"[\w/\[\]]+ [a-z]", line)]
    assert len(fields) > 50
    assert [
        line for line in fields if not re.search(r"# (no unit|stamp in s|bit/s|degC|chargers|[smJW]\b)", line)
    ] == []
