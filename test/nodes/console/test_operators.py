"""What an operator sees of a broken set-up, and does about it, over real DDS."""

import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from fields import ROOT, field
from programs import Mosquitto, browser_page, fetch, free_port
from robot_hardware import Hardware, Navigator

import gcha_ros
from gcha_ros.nodes.main import NODES

FLEET = """
/**:
  ros__parameters: {{scenario: sensors.csv, station: [0.0, 0.0], origin: [48.1147, -1.6794], state_file: {0}/state}}
/**/gcha_mqtt_gateway:
  ros__parameters: {{broker: "mqtt://127.0.0.1:{1}", topic: site/+/battery}}
/**/gcha_console:
  ros__parameters: {{history_file: {0}/history}}
"""
SENSORS = "id,x,y,power_w\n" + "".join(f"s{k},{90 * (k % 4) - 120},{70 * (k // 4) + 40},0.02\n" for k in range(1, 13))


def gcha(ros, *words):
    process = ros.run([sys.executable, "-m", "gcha_ros", *map(str, words)], cwd=ros.folder, stdin=subprocess.DEVNULL)
    return ros.ended(process), process.log()


@pytest.fixture
def broker(ros):
    mosquitto = Mosquitto(ros.folder).start()
    (ros.folder / "sensors.csv").write_text(SENSORS)
    (ros.folder / "fleet.yaml").write_text(FLEET.format(ros.folder, mosquitto.port))
    yield mosquitto
    mosquitto.stop()


def start(ros, *executables, **options):
    return [ros.start(f"{name}_node", files=[ros.folder / "fleet.yaml"], **options) for name in executables]


def test_the_page_shows_all_four_troubles_of_a_broken_set_up(ros, broker):
    port = free_port()
    _, _, gateway = start(ros, "topology", "planner", "mqtt_gateway")
    (console,) = start(ros, "console", environment={"GCHA_TOKEN": "secret"}, port=port)
    ros.start("mock_charger_node", "/charger_1")
    ros.until(lambda: "connected to" in gateway.log() and "is at" in console.log())
    ros.until(lambda: ros.health("plan")["chargers_working"] == "1" and ros.health("plan")["plans"] == "1")
    levels = [(f"site/s{k}/battery", 3 if k <= 5 else 90) for k in range(1, 9)]
    ros.until(
        lambda: broker.publish(*levels, ("site/s9/battery", b"{oops")) or ros.health("inputs")["sensors_heard"] == "8"
    )
    (ros.folder / "sensors.csv").write_text(SENSORS + "s13,1,oops,0.02\n")
    with browser_page(address := f"http://127.0.0.1:{port}/") as page:
        page.goto(f"{address}#token=secret")
        page.set_default_timeout(60_000)
        for words in ("below their reserve", "skipped a message on 'site/s9/battery'", "the last good topology stays"):
            page.locator("#alerts", has_text=words).wait_for()
        page.locator("#summary", has_text="12 sensors, 4 never heard").wait_for()
        assert page.locator("#rows tr", has_text="unknown").count() == 4 and "never been heard" in page.inner_text(
            "#needs"
        )
        for width in (1_300, 375):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
            if folder := os.environ.get("GCHA_SCREENSHOTS"):
                page.locator("#rows button", has_text="s2").click()
                page.locator("#story li").first.wait_for()
                page.evaluate("scrollTo(0, 0)")
                page.screenshot(path=f"{folder}/console_{width}.png", full_page=True)
        (ros.folder / "sensors.csv").write_text(SENSORS)
        page.locator("#alerts li", has_text="the last good topology stays").wait_for(state="detached")


def test_check_live_lists_each_part(ros, broker):
    start(ros, "topology", "planner", "mqtt_gateway")
    node = ros.new_node("hardware", "charger_1")
    navigator = Navigator(node)
    Hardware(node, lambda: navigator.position)
    start(ros, "charger", namespace="/charger_1")
    ros.start("mock_charger_node", "/charger_2")
    ros.start("mock_charger_node", "/yard/charger_3")
    broker.publish(("farm/s1/battery", 50), retain=True)
    ros.until(
        lambda: ros.health("plan")["chargers_working"] == "2" and ros.node.count_publishers("/yard/charger_3/status")
    )
    status, said = gcha(ros, "check", "fleet.yaml", "--live")
    for line in (
        r"\w+ +planner", "ok +Nav2 of charger_1", "ok +coil of charger_1", "ok +battery of charger_1", "ok +clocks",
        "MISTAKE Nav2 of charger_2: nothing offers /charger_2/navigate_to_pose; start", "MISTAKE coil of charger_2",
        "MISTAKE robot /yard/charger_3: it is in the wrong namespace.*namespace:=/charger_3", "ok +broker: connected",
        "MISTAKE topic: nothing comes on site/./battery, and the broker carries farm/s1/battery; set",
        "MISTAKE sensors: 0 of 12 have been heard",
    ):  # fmt: skip
        assert re.search(f"^{line}", said, re.M), said
    assert status == 2


def test_a_closure_and_an_edit_outlast_a_restart_that_raises_no_alert_and_learn_writes_the_field(ros, broker):
    port, (_, planner) = free_port(), start(ros, "topology", "planner")
    (console,) = start(ros, "console", environment={"GCHA_TOKEN": "secret"}, port=port, planner_timeout_s=20)
    ros.start("mock_charger_node", "/charger_1")

    def fleet():
        wait_s = ros.now_s() + 0.1
        ros.until(lambda: ros.now_s() > wait_s and "the console is at" in console.log())
        return fetch(port, "/api/fleet")[1]

    ros.until(lambda: fleet()["settled"])
    status, said = gcha(ros, "fleet", "close", "--until", "+9d")
    assert status == 1 and "would not last: s1, s2" in said and "add --yes" in said and not fleet()["closures"]
    (ros.folder / "area.json").write_text("[[-40, 30], [-20, 30], [-20, 50], [-40, 50]]")
    status, said = gcha(ros, "fleet", "close", "--from", "+1d", "--until", "+9d", "--area", "area.json", "--yes")
    assert status == 0 and "Closure 1 closes an area" in said
    ros.until(lambda: fetch(port, "/api/add_sensor", {"name": "new", "x": 5, "y": 6, "consumption_w": 0.03})[0] != 503)
    before = ros.until(lambda: len((now := fleet())["sensors"]) == 13 and now)["field"]
    planner.kill()
    start(ros, "planner")
    after = ros.until(
        lambda: (now := fleet())["field"].split("-")[0] != before.split("-")[0] and now["settled"] and now
    )
    assert len(after["closures"]) == 1 and len(after["sensors"]) == 13
    assert [row for row in fetch(port, "/api/history?kind=alert")[1]["events"] if "never been" not in row["text"]] == []
    assert gcha(ros, "fleet", "open") == (0, "closure 1 is called off\n")
    assert gcha(ros, "learn", "-o", "learnt.yaml")[0] == 0
    assert gcha_ros.load(ros.folder / "learnt.yaml").sensors[-1].consumption_w == 0.03


def test_reset_reaches_a_real_robot_from_the_console_and_the_command(ros, broker):
    port = free_port()
    start(ros, "planner")
    start(ros, "charger", namespace="/charger_1")
    (console,) = start(ros, "console", environment={"GCHA_TOKEN": "secret"}, port=port)
    assert gcha(ros, "fleet", "reset", "charger_1", "--timeout", 60) == (0, "trying again\n")
    ros.until(lambda: "is at" in console.log())
    ros.until(lambda: fetch(port, "/api/reset", {"name": "charger_1"})[1]["message"] == "charger_1 is trying again")
    assert fetch(port, "/api/reset", {"name": "nobody"})[0] in (429, 503)


def test_the_templates_stations_draw_no_warning(ros):
    text = re.sub(r"# (stations?: [\[\"])", r"\1", (ROOT / "config/fleet.yaml").read_text())
    (ros.folder / "fleet.yaml").write_text(text)
    nodes = start(ros, "planner", "charger", environment={"HOME": str(ros.folder)})
    ros.until(lambda: ros.health("chargers")["chargers"] == "1")
    assert "\n    stations:" in text and not any("not used" in node.log() for node in nodes)


def test_the_demo_starts_a_console_that_died_again(launcher):
    gcha_ros.save(field((100, 0, 0.5)), launcher.folder / "field.yaml")
    port = free_port()
    demo = launcher.run(
        [sys.executable, "-m", "gcha_ros", "demo", "field.yaml", "--console", str(port), "--speedup", "3000"],
        cwd=launcher.folder,
    )
    token = launcher.until(lambda: re.search(r"#token=(\S+)", demo.log()))[1]
    launcher.until(lambda: fetch(port, "/api/fleet", token=token)[1].get("clock_s", 0) > 20_000)
    children = [
        pid for task in Path(f"/proc/{demo.pid}/task").iterdir() for pid in (task / "children").read_text().split()
    ]
    (console,) = (pid for pid in children if "console_node" in Path(f"/proc/{pid}/cmdline").read_text())
    os.kill(int(console), signal.SIGKILL)
    launcher.until(lambda: demo.log().count("the console is at") == 2)
    assert "console_node ended with status -9" in demo.log()


def test_status_into_a_closed_pipe_gives_no_traceback(launcher):
    launcher.ended(launcher.run(["sh", "-c", f"{sys.executable} -m gcha_ros status --once --timeout 1 | true"]))
    assert "Error" not in launcher.processes[0].log()


@pytest.mark.parametrize("executable", list(NODES)[:2])
def test_help_is_printed_and_ends_a_node(executable):
    said = subprocess.run(
        [sys.executable, "-m", "gcha_ros.nodes", executable, "--help"], capture_output=True, timeout=60
    )
    assert said.returncode == 0 and said.stdout.startswith(f"usage: {executable}".encode())
