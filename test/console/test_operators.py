"""Who may do what, and what the past tells."""

import re

import pytest
from console_site import HOSTILE, Site, hostile_desk
from fields import field
from programs import browser_page, until

import gcha_ros
from gcha_ros import InputError
from gcha_ros.console.routes import Routes
from gcha_ros.console.tokens import Token, read_tokens
from gcha_ros.ground.points import Origin
from gcha_ros.protocol.messages import State
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial


def test_a_read_only_token_reads_everything_and_can_act_on_no_route(site):
    site.desk.dispatcher.pause(True)
    body = {"name": "charger_1", "data": False, "until": "+1h", "x": 0, "y": 0, "id": site.tell()["alerts"][0]["id"]}
    for route in Routes(site.console, None, []).application().router.routes():
        path = route.resource.canonical
        for method in ("POST", "PUT", "PATCH", "DELETE"):
            assert site.fetch(path, body, "only-looking", method)[0] == 403
        assert route.method != "GET" or site.fetch(path, token="only-looking")[0] in (200, 404)
    assert not site.calls and not site.tell()["alerts"][0]["acknowledged"]


def test_the_history_says_who_did_what(site):
    site.fetch("/api/close", {"until": "+1h", "reason": "=1+1;=2+2", "confirmed": True})
    site.fetch("/api/remove_sensor", {"name": "nobody"})
    site.fetch("/api/reset", {"name": "charger_1"})
    rows = until(lambda: len(found := site.fetch("/api/history?kind=action")[1]["events"]) == 3 and found)
    assert {(row["text"].split()[0], row["who"]) for row in rows} == {
        (what, "ana") for what in ("close:", "remove_sensor", "reset:")
    }
    assert re.search(r',"close: [^"]*\(=1\+1;=2\+2\)[^"]*",', site.fetch("/api/history.csv")[1])


@pytest.mark.parametrize(
    ("text", "why"),
    [
        ("", "holds no token"), ("ana", "line 1 must be"), ("ana hunter2hunter2 readonly", "line 1 must be"),
        ("ana hunter2", "at least 12"), ("a hunter2hunter2\nb hunter2hunter2 read-only", "line 2 repeats"),
    ],
)  # fmt: skip
def test_a_bad_file_of_tokens_is_refused_without_repeating_one(tmp_path, text, why):
    (tmp_path / "tokens").write_text(text)
    with pytest.raises(InputError, match=why) as refusal:
        read_tokens(tmp_path / "tokens")
    assert "hunter2" not in str(refusal.value)


def test_a_good_one_is_read(tmp_path):
    (tmp_path / "tokens").write_text(f"\ufeff# people\r\nana {'a' * 12}\r\n\r\nwall\t{'b' * 12} read-only")
    assert read_tokens(tmp_path / "tokens") == [Token("ana", "a" * 12), Token("wall", "b" * 12, False)]


def test_after_a_dead_coil_and_a_restart_of_the_console_why_tells_the_story(tmp_path, gcha):
    scenario = field((100, 0, 0.1), (0, 100, 0.2), (-100, 0, 0.2))
    run = Simulation(scenario, gcha_ros.plan(scenario), Trial(2, faults=Faults(dead_coil=["s1@0"]), spares=1))
    run.now_s = 0.0
    for hours in (range(1, 28), range(33, 37)):
        site = Site(tmp_path, desk=run)
        for run.now_s in (3_600.0 * hour for hour in hours):
            run.run_until(run.now_s)
            site.hear()
        story = site.fetch("/api/sensor?id=s1")[1]
        site.server.close()
    status, said = gcha("why", "s1", "--history", tmp_path / "history")
    assert status == 0 and re.match(r"s1 last ran empty on Tue (05:5\d|06:0\d) of day 2", said)
    assert said.count("That failed: its gauge did not rise") >= 4 and "since its last charge had failed" in said
    assert "opened: s1 has taken no charge in" in said and "s1 ran empty. Its charges have failed." in said
    assert re.search(r"it read 5\d%, and was believed to hold 5\d% and to draw 0.1 W", said)
    assert story["estimate"][0] == [0, 10_800] and any(line["kind"] == "failure" for line in story["story"])
    status, said = gcha("week", "--history", tmp_path / "history")
    assert "Sensors that ran empty: 1 (s1)." in said and "that of s1, at 0%" in said and "charger_1 was out for" in said
    assert float(re.search(r"robots drove ([\d.]+) km", said)[1]) == pytest.approx(
        run.summary().travel_m / 1e3, rel=0.15
    )
    assert gcha("why", "s9", "--history", tmp_path / "history")[0] == gcha("why", "s1", "--history", "none")[0] == 2


def test_the_page_sorts_searches_edits_closes_and_resets(tmp_path):
    site = Site(tmp_path, desk=hostile_desk(origin=Origin(48.0, -1.5)))
    site.desk.overrides["charger_2"] = {"state": State.FAULT, "problem": "its coil is stuck"}
    site.desk.step(12_001)
    site.hear()
    with browser_page(site.address) as page:
        page.goto(site.address)
        for token in ("wrong", "secret"):
            page.fill("#token", token)
            page.click("#sign-in button")
            page.locator("#answer", has_text="not accepted").wait_for(
                state="visible" if token == "wrong" else "hidden", timeout=7_000
            )
        page.locator("#alerts").get_by_role("button", name="Reset").click()
        page.locator("#answer", has_text="charger_2 is trying again").wait_for()
        page.fill("#adding [name=name]", "new")
        page.fill("#adding [name=place]", "48.001, -1.5")
        page.click("#adding button")
        row = page.locator("#rows tr", has_text="new")
        assert row.locator("a").get_attribute("href") == "geo:48.001,-1.5" and "never\tunknown" in row.inner_text()
        page.click("#heads [data-by=level] button")
        assert page.locator("#rows th").all_inner_texts()[0] == "new"
        page.click("#heads [data-by=level] button")
        assert page.locator("#rows th").all_inner_texts()[-1] == "new"
        page.fill("#search", "NEW")
        assert page.locator("#rows tr").count() == 1
        row.get_by_role("button").click()
        page.fill("#moving input", "48.002 -1.5")
        page.click("#moving button")
        page.locator("#rows", has_text="48.00200, -1.50000").wait_for()
        page.once("dialog", lambda dialog: dialog.accept())
        page.click("#remove")
        page.locator("#history", has_text="new is removed; it was at 0.0, 222.4 m (by ana)").wait_for()
        page.fill("#closing [name=until]", "+1d")
        page.fill("#closing [name=reason]", HOSTILE[0])
        page.click("#closing button")
        page.locator("#cost", has_text=f"would not last: {HOSTILE[0]}").wait_for()
        assert not site.desk.dispatcher.stations.closures.listed
        page.click("#close-anyway")
        page.locator("#closures li", has_text=HOSTILE[0]).get_by_text("Open now").click()
        page.locator("#open").wait_for()
        assert page.evaluate("window.hacked") is None and not page.locator("main img").count()
        page.goto(f"{site.address}#token=only-looking")
        page.locator("#pulse", has_text="read-only").wait_for()
        assert not page.locator(".acts:visible").count()
    site.server.close()
