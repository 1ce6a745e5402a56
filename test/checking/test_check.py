"""Each mistake in a fleet's file is named, with its cure."""

from pathlib import Path

import pytest
from fields import RELEASES, ROOT

from gcha_ros import InputError
from gcha_ros.checking.fleet_file import require_sound
from gcha_ros.checking.live import Graph, live_findings

SOUND = """
/**:
  ros__parameters:
    origin: [48.1147, -1.6794]
    scenario: sensors.csv
    station: [10.0, 0.0]
    charger: {preset: jackal}
/**/gcha_planner:
  ros__parameters:
    consumption_margin: 0.1
    chargers: [charger_1]
/**/gcha_charger:
  ros__parameters:
    drive: nav2
/**/gcha_mqtt_gateway:
  ros__parameters:
    broker: mqtt://127.0.0.1:1
    source: chirpstack
/**/amcl:
  ros__parameters:
    max_particles: 500
"""


def written(text):
    Path("sensors.csv").write_text("id,lat,lon,power_w\na,48.1150,-1.6790,0.02\nb,48.1140,-1.6799,0.02\n")
    Path("fleet.yaml").write_text(text)
    return "fleet.yaml"


def test_a_sound_file_passes(gcha):
    status, said = gcha("check", written(SOUND))
    assert status == 0 and said.endswith("fleet.yaml can run a fleet\n") and "sensors.csv has 2 sensors" in said


@pytest.mark.parametrize("folder", [ROOT / "config", *RELEASES], ids=lambda path: path.name)
def test_so_do_the_templates(gcha, folder):
    assert gcha("check", folder / "fleet.yaml")[0] == 0


MISTAKES = [
    ("gcha_planner", "gcha_planer", "no node is called gcha_planer", "write /**/gcha_planner"),
    ("gcha_planner", "planner_node", "no node is called planner_node", "write /**/gcha_planner"),
    ("ros__parameters:\n    drive", "ros_parameters:\n    drive", "under /**/gcha_charger", "`ros__parameters:`"),
    ("margin: 0.1", "margin: 10", "10 means 1,000%", "write 0.1"),
    ("consumption_margin: 0.1", "speed_margin: 20", "20 means 2,000%", "write 0.2"),
    ("consumption_margin", "consumtion_margin", "consumtion_margin in", "did you mean consumption_margin?"),
    ("drive: nav2", "stale_after_s: 9", "not read by that node", "move it to /**/gcha_planner"),
    ("charger: {preset: jackal}", "preset: jackal", "preset in /** is not read", "must be charger.preset"),
    ("[10.0, 0.0]", "[48.1148, -1.6794]", "is in degrees", "that place is [0.0, 11.1]"),
    ("[10.0, 0.0]", "[-1.6794, 48.1148]", "is in degrees", "that place is [0.0, 11.1]"),
    ("[10.0, 0.0]", "[598000.0, 5330000.0]", "out of the robots' range", "in the sensors' frame"),
    ("[10.0, 0.0]", "[10, 0.5]", "whole numbers beside others", "write 0.0"),
    ("    station: [10.0, 0.0]\n", "", "no station is given", "give station: [x, y]"),
    ("chirpstack", "chirpstack\n    value_path: object.BatV", "is read as per cent", "set unit: volts"),
    ("chirpstack", "chirpstack\n    value_path: object.vbat_mv", "is read as per cent", "set unit: millivolts"),
    ("chirpstack", "chirpstack\n    value_path: battery_fraction", "is read as per cent", "set unit: share"),
    ("chirpstack", "chirpstack\n    topic: application/+/device/+/rx", "publishes nothing on", "leave topic out"),
    ("chirpstack", "tts\n    topic: v3/+/device/+/up", "publishes nothing on", "v3/+/devices/+/up"),
    ("mqtt://127.0.0.1:1", "127.0.0.1", "broker must be like", "mqtt://host:1883"),
    ("/**/gcha_charger", "/gcha_charger", "does not reach a robot", "write /**/gcha_charger"),
    ("/**/gcha_charger", "/robot_1/gcha_charger", "gets no trips", "namespace of one of charger_1"),
    ("sensors.csv", "sensor.csv", "sensor.csv", "no such"),
]  # fmt: skip


@pytest.mark.parametrize(("old", "new", "named", "cure"), MISTAKES)
def test_each_mistake_is_named_with_its_cure(gcha, old, new, named, cure):
    status, said = gcha("check", written(SOUND.replace(old, new)))
    (line,) = (line for line in said.splitlines() if line.startswith("MISTAKE"))
    assert status == 2 and named in line and cure.lower() in line.lower()


def test_all_mistakes_are_listed_at_once_and_stop_a_launch(gcha):
    text = (
        SOUND.replace("margin: 0.1", "margin: 10").replace("gcha_charger", "gcha_chargr").replace("chirpstack", "lora")
    )
    assert gcha("check", written(text))[1].endswith("3 mistakes to mend\n")
    with pytest.raises(InputError, match=r"(?s)check:=false.*gcha_chargr.*consumption_margin.*lora"):
        require_sound("fleet.yaml")


def test_a_launch_only_warns_of_what_may_be_meant_and_a_robot_needs_no_sensor_file(gcha, capsys):
    require_sound(written(SOUND.replace("    station: [10.0, 0.0]\n", "")))
    assert "no station is given" in capsys.readouterr().err
    Path("sensors.csv").unlink()
    require_sound("fleet.yaml", only_a_robot=True)


def test_a_robots_clock_and_its_own_section_are_gone_by(gcha):
    own = "/a/charger_1/gcha_charger:\n  ros__parameters:\n    coil_service: /pad\n"
    plan = {"level": 0, "message": "", "chargers_missing": "0", "ahead_s": 1}
    statuses = {"plan": plan, "sensors": {"sensors": "2"}, "inputs": {"sensors_heard": "2", "never_heard": ""}}
    graph = Graph({"/a/": statuses}, {"/a/charger_1/": {"problem": "", "ahead_s": -8}}, ["/pad", "/battery_state"])
    said = "\n".join(map(str, live_findings(Path(written(SOUND + own)), "a", graph)))
    assert "ok      coil of charger_1: /pad" in said and "or set battery_topic: /battery_state" in said
    assert "MISTAKE clock of charger_1: it is -9.0 s from the planner's; check use_sim_time" in said
    assert "but one is in /a/; give that as --namespace" in str(next(live_findings(Path("fleet.yaml"), "/", graph)))
