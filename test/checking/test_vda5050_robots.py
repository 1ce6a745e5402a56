import json
import re
from pathlib import Path

import pytest
from fields import ROOT

from gcha_ros.parameters.fleet_file import FileParameters, vda5050_robots
from gcha_ros.parameters.names import GATEWAY, VDA5050

SOUND = """
/**:
  ros__parameters: {scenario: sensors.csv, station: [0.0, 0.0]}
/**/gcha_planner:
  ros__parameters: {roads: site.lif, chargers: [one, two]}
/**/gcha_vda5050:
  ros__parameters: {broker: "mqtt://127.0.0.1:1", manufacturer: acme}
/**/one/gcha_vda5050:
  ros__parameters: {serial_number: "007"}
/farm/two:
  gcha_vda5050:
    ros__parameters: {serial_number: r2, version: 2.1.0}
"""


def written(text, sensor_x=10):
    nodes = [{"nodeId": name, "nodePosition": {"x": x, "y": 0}} for name, x in (("a", 0), ("b", 10))]
    edges = [{"edgeId": ends, "startNodeId": ends[0], "endNodeId": ends[1]} for ends in ("ab", "ba")]
    Path("site.lif").write_text(json.dumps({"layouts": [{"nodes": nodes, "edges": edges}]}))
    Path("sensors.csv").write_text(f"id,x,y,power_w\ns1,{sensor_x},0,0.02\n")
    Path("fleet.yaml").write_text(text)
    return Path("fleet.yaml")


def test_each_robot_has_its_own_section_and_their_broker_starts_no_gateway(gcha):
    path = written(SOUND)
    status, said = gcha("check", path)
    assert status == 0 and "robot one is acme/007" in said and "robot two is acme/r2" in said and "layout" not in said
    assert vda5050_robots(path) == ["one", "two"] and not FileParameters(path, GATEWAY).text("broker", "", "")
    assert FileParameters(path, VDA5050, robot="one").text("version", "", "") == ""


def test_the_sections_shown_in_the_docs_pass(gcha):
    shown = re.search(r"```yaml\n(.*?)```", (ROOT / "docs/vda5050.md").read_text("utf-8"), re.S)[1]
    status, said = gcha("check", written(shown))
    assert status == 0 and "robot charger_2 is acme/0007" in said


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (", manufacturer: acme", "", "robot one: give the parameter manufacturer"),
        ("2.1.0", "3.0.0", "robot two: parameter version must be"),
        ("serial_number: r2", 'serial_number: "007"', "one and two are both the robot acme/007"),
        ("[one, two]", "[one]", "robot two is not among the planner's chargers"),
        ("manufacturer: acme", "manufacturer: acme, password: x", "password_file"),
        ("/one/", "/7up/", "'7up' before /gcha_vda5050 is no robot's name"),
        ("serial_number: r2", "serial_numbr: r2", "did you mean serial_number"),
    ],
)
def test_a_mistake_is_named(gcha, old, new, words):
    status, said = gcha("check", written(SOUND.replace(old, new)))
    assert status == 2 and words in said


def test_a_robot_with_no_section_of_its_own_is_a_mistake(gcha):
    status, said = gcha("check", written("/**/gcha_vda5050: {ros__parameters: {serial_number: r1}}"))
    assert status == 2 and "no node is started" in said


def test_a_sensor_at_which_the_layout_has_no_node_is_noted(gcha):
    assert "the layout has no node at s1" in gcha("check", written(SOUND, sensor_x=6))[1]


def test_so_are_roads_that_have_no_ids(gcha):
    Path("lines.yaml").write_text("roads: [[[0, 0], [10, 0]]]")
    assert "the roads have no ids" in gcha("check", written(SOUND.replace("roads: site.lif", "config: lines.yaml")))[1]
