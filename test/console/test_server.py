"""The console's server over HTTP, fed by a real dispatcher."""

import csv
import re
import socket

import pytest
from console_site import HOSTILE, Site
from programs import browser_page, until

from gcha_ros.console import alerts, guard
from gcha_ros.console.routes import Routes


@pytest.mark.parametrize("token", [None, "", "secre", "secret2"])
def test_no_route_gives_data_or_acts_without_the_token(site, token):
    routes = Routes(site.console, None, []).application().router.routes()
    statuses = {}
    for route in (route for route in routes if route.method != "HEAD"):
        path, body = route.resource.canonical, {"name": "charger_1", "data": False} if route.method == "POST" else None
        statuses[path], content = site.fetch(f"{path}?token=secret", body, token)
        assert "charger_1" not in str(content) and "onerror" not in str(content)
    assert {status for path, status in statuses.items() if path.startswith(("/api", "/metrics"))} == {401}
    assert len(statuses) == 32 and not site.calls


def test_the_api_gives_the_fleet_and_passes_controls_on(site):
    fleet = site.tell()
    assert [each["id"] for each in (*fleet["chargers"], *fleet["sensors"])] == ["charger_1", "charger_2", *HOSTILE]
    assert fleet["live"] and fleet["alerts"] == [] and fleet["sensors"][0]["next_visit_in_s"] > 0
    assert site.fetch("/api/set_in_service", {"name": "charger_1", "data": False})[0] == 200
    assert site.fetch("/api/recall", {"name": "nobody"}) == (
        409,
        {"success": False, "message": "there is no charger 'nobody'"},
    )
    assert site.fetch("/api/pause", b"")[0] == 200 and site.tell()["plan"]["paused"]


@pytest.mark.parametrize(
    ("path", "body", "status"),
    [
        ("/api/recall", b"{", 400), ("/api/recall", b"[" * 4_000, 400), ("/api/recall", {}, 400),
        ("/api/recall", {"name": []}, 400), ("/api/set_in_service", {"name": "charger_1", "data": "perhaps"}, 400),
        ("/api/recall", {"name": "x" * 5_000}, 413), ("/api/pause", None, 405), ("/api/history?since=soon", None, 400),
        ("/api/sensor?id=nobody", None, 404), ("/api/acknowledge", {"id": "0"}, 404), ("/../setup.py", None, 404),
    ],
)  # fmt: skip
def test_a_bad_request_is_answered_and_does_nothing(site, path, body, status):
    assert site.fetch(path, body)[0] == status and not site.calls


def test_a_malformed_request_logs_nothing_and_a_stranger_cannot_use_up_an_operators_rate(site, caplog, monkeypatch):
    with socket.create_connection(("127.0.0.1", site.server.port)) as raw:
        raw.sendall(b"\x16\x03 nonsense\r\n\r\n")
        assert b"400" in raw.recv(99) and not caplog.records
    for kind in ("stranger", "act"):
        monkeypatch.setitem(guard.RATES, kind, (1e-6, 3))
    assert [site.fetch("/api/fleet", token="guess")[0] for _ in range(4)] == [401, 401, 401, 429]
    assert [site.fetch("/api/resume", {})[0] for _ in range(4)] == [200, 200, 200, 429]


def test_ids_stay_text_in_the_metrics_and_the_csv(site):
    assert 'gcha_sensor_energy_joules{sensor="=cmd|\\"x\\"\\\\} 1"} ' in site.fetch("/metrics")[1]
    rows = until(lambda: list(csv.DictReader(site.fetch("/api/history.csv?kind=charge")[1].splitlines())))
    assert {row["sensor"] for row in rows} == {HOSTILE[0], "'" + HOSTILE[1]}


def test_ids_stay_text_on_the_page_which_says_when_it_is_not_live(site):
    site.desk.dispatcher.estimates.given_up[:] = True
    site.tell()
    with browser_page(address := f"http://127.0.0.1:{site.server.port}/") as page:
        page.goto(address)
        page.fill("#token", "secret")
        page.click("text=Open")
        page.locator("#lowest button", has_text=HOSTILE[0]).click()
        for where in ("#alerts", "#sensor", "#history"):
            page.locator(where, has_text=HOSTILE[0]).wait_for()
        assert page.evaluate("window.hacked") is None and not page.locator("main img").count()
        page.set_viewport_size({"width": 340, "height": 700})
        assert page.evaluate("document.documentElement.scrollWidth") <= 340 and "Live" in page.inner_text("#pulse")
        site.console._heard_s -= 250
        site.console._started_s -= 250
        page.locator("#alerts", has_text="The planner is silent").wait_for()
        assert re.match(r"Not live: the planner is not heard. What you see is [4-6] min old", page.inner_text("#pulse"))
        assert "gcha_planner_up 0" in (metrics := site.fetch("/metrics")[1]) and "gcha_sensor" not in metrics
        page.route("**/api/**", lambda route: route.abort())
        page.locator("#pulse", has_text="the console does not answer").wait_for()


def test_an_alert_is_announced_once_acknowledged_kept_over_a_restart_and_closed(tmp_path, hook, monkeypatch):
    site, hook.statuses = Site(tmp_path, hook.url), [503]
    site.desk.dispatcher.pause(True)
    (alert,) = site.tell()["alerts"]
    until(lambda: site.tell()["alerts"][0]["announced"])
    assert [each["id"] for each in hook.heard] == [alert["id"]] * 2
    assert site.fetch("/api/acknowledge", {"id": alert["id"]})[0] == 200
    site.server.close()
    site = Site(tmp_path, hook.url)
    assert [(each["id"], each["acknowledged"]) for each in site.tell()["alerts"]] == [(alert["id"], True)]
    monkeypatch.setattr(alerts, "CLOSES_AFTER_S", 0)
    until(lambda: site.tell()["alerts"] == [])
    until(lambda: len(site.fetch("/api/history?kind=alert")[1]["events"]) == 2)
    until(lambda: len(hook.heard) == 3)
    site.server.close()
    assert [(each["id"], each["state"]) for each in hook.heard[1:]] == [(alert["id"], "open"), (alert["id"], "closed")]


def test_a_webhook_that_keeps_failing_is_given_up_without_its_address_in_the_log(tmp_path, hook):
    site, hook.statuses = Site(tmp_path, hook.url), [500] * 9
    site.desk.dispatcher.pause(True)
    until(lambda: site.tell()["alerts"][0]["announced"])
    site.server.close()
    assert len(hook.heard) == 3 and "status 500" in site.complaints[0] and "/key" not in site.complaints[0]
