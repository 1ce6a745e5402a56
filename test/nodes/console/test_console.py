"""The console and the controls over real DDS."""

import re
import sys

from fields import field
from programs import browser_page, fetch, free_port

import gcha_ros

FIELD = field((100, 0, 1.0), (0, 100, 0.5), (-100, 0, 0.5))


def gcha(ros, *words):
    return ros.run([sys.executable, "-m", "gcha_ros", *map(str, words)], cwd=ros.folder)


def test_from_the_page_a_robot_is_taken_out_its_spare_takes_over_and_a_dead_coil_is_acknowledged(launcher):
    gcha_ros.save(FIELD, launcher.folder / "field.yaml")
    port = free_port()
    demo = gcha(
        launcher, *f"demo field.yaml --console {port} --spares 1 --dead-coil s1@0 --days 99 --speedup 6000".split()
    )
    address = launcher.until(lambda: re.search(r"the console is at (\S+#token=(\S+))", demo.log()))
    assert fetch(port, "/api/fleet")[0] == 401
    with browser_page(f"http://127.0.0.1:{port}/") as page:
        page.goto(address[1])
        first = page.locator("#robots li", has_text="charger_1")
        first.get_by_text("Take out").click()
        page.locator("#answer", has_text="the others take over its work").wait_for()
        first.filter(has_text="taken out of service by an operator").wait_for()
        page.locator("#history", has_text="charger_2 charged").wait_for()
        alert = page.locator("#alerts li", has_text=re.compile(r"s1 has taken no charge in \d+ visits: check its coil"))
        alert.get_by_role("button").click()
        alert.filter(has_text="✓ Acknowledged").wait_for()
        with page.expect_download() as download:
            page.click("#export")
        assert all(words in download.value.path().read_text() for words in ("set_in_service", "acknowledged: s1"))
        assert "token" not in page.url
    again = gcha(launcher, "demo", "field.yaml", "--console", port)
    assert launcher.ended(again) == 2 and "the console cannot have port" in again.log()


def test_gcha_fleet_answers_and_its_orders_outlast_kill_9_which_the_console_tells_of(launcher):
    gcha_ros.save(FIELD, launcher.folder / "field.yaml")
    launcher.start("topology_node", scenario=str(launcher.folder / "field.yaml"))
    launcher.start("mock_charger_node", "/charger_1")
    planner, port = launcher.start("planner_node", state_file=str(launcher.folder / "state.json")), free_port()
    settings = {"port": port, "history_file": str(launcher.folder / "history"), "planner_timeout_s": 2}
    console = launcher.start("console_node", environment={"GCHA_TOKEN": "secret"}, **settings)

    def fleet():
        wait_s = launcher.now_s() + 0.1
        launcher.until(lambda: launcher.now_s() > wait_s and "the console is at" in console.log())
        return fetch(port, "/api/fleet")[1]

    launcher.until(lambda: fleet()["chargers"] and fleet()["sensors"])
    orders = [
        gcha(launcher, "fleet", *words)
        for words in (["out-of-service", "charger_1"], ["pause-sensor", "s2"], ["charge-now", "007"])
    ]
    assert [launcher.ended(order) for order in orders] == [0, 0, 1] and "there is no sensor '007'" in orders[2].log()
    planner.kill()
    # The alert may still be open from a planner that was slow to start.
    launcher.until(
        lambda: not (now := fleet())["live"] and "planner_silent" in [alert["kind"] for alert in now["alerts"]]
    )
    assert fetch(port, "/api/resume", {})[0] == 503
    launcher.start("planner_node", state_file=str(launcher.folder / "state.json"))
    launcher.until(lambda: fleet()["live"])
    assert fleet()["chargers"][0]["withdrawn"] and [sensor["paused"] for sensor in fleet()["sensors"]] == [
        False,
        True,
        False,
    ]
    assert "secret" not in console.log()
