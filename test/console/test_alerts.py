"""Alerts are true, and few."""

import json

import pytest
from console_site import Site
from desk import Desk, starting_with, timetable
from fields import field
from programs import until

from gcha_ros.console import alerts, webhook
from gcha_ros.console.alerts import Alert, Alerts
from gcha_ros.console.forms import FORMS, form_for
from gcha_ros.dispatch.concerns import Concern, Concerns, Emptied
from gcha_ros.protocol.messages import State

SLOW = field(*[(100, 10 * k, 0.01) for k in range(6)])


def waiting(chargers=1, scenario=SLOW):
    desk = Desk(timetable(scenario, 900_000, {800_000: " ".join(scenario.index)}), chargers)
    desk.step(0)
    return desk


def told(desk):
    return {concern.kind: concern for concern in Concerns(desk.dispatcher, desk.now_s).listed()}


def dead(*names):
    return Concern("not_charging", names[0] if len(names) == 1 else "", True, "dead", 5, names)


def test_no_alert_closes_while_the_planner_is_silent():
    known = Alerts()
    known.update([dead("a")], True, 0, 0)
    assert known.update([], False, 0, 60) == ([], []) and known.update([], True, 0, 65) == ([], [])
    assert len(known.update([], True, 0, 71)[1]) == 1


@pytest.mark.parametrize("how", ["silent", "starting"])
def test_nor_does_one_at_a_console_whose_planner_is_silent_or_starting(tmp_path, monkeypatch, how):
    site = Site(tmp_path)
    site.desk.dispatcher.pause(True)
    (alert,) = site.tell()["alerts"]
    site.desk.dispatcher.pause(False)
    site.hear(is_settled=False)
    site.console._heard_s -= 100 if how == "silent" else 0
    site.console.view["settled"] = how == "silent"
    monkeypatch.setattr(alerts, "CLOSES_AFTER_S", 0)

    async def tick():
        site.console.tick()

    for _ in range(2):
        site.server.run(tick()).result()
    assert [each["id"] for each in site.fetch("/api/fleet")[1]["alerts"]] == [alert["id"]]
    site.server.close()


def test_an_alert_that_was_acknowledged_opens_anew_when_its_trouble_spreads():
    known = Alerts()
    (first,), _ = known.update([dead(*"abcd")], True, 0, 0)
    assert known.update([dead(*"abcde")], True, 0, 1) == ([], [])
    first.acknowledged = True
    assert known.update([dead(*"bcde")], True, 0, 2) == ([], []) and known.update([dead(*"bcdef")], True, 0, 3)[0]


def test_an_alert_is_not_over_because_its_sensor_now_shares_another():
    known = Alerts()
    known.update([dead("a")], True, 0, 0)
    known.update([dead(*"abcd")], True, 0, 1)
    assert known.update([dead(*"abcd")], True, 0, 99) == known.update([dead("b"), dead("a")], True, 0, 200) == ([], [])


def test_they_are_ordered_by_how_soon_a_sensor_would_be_empty():
    known = Alerts()
    for k, within_s in enumerate((500, 50, 5_000)):
        known.update([dead(str(k))._replace(within_s=within_s)], False, k, k)
    assert [alert.within_s for alert in known.listed()] == [50, 500, 5_000]


def test_a_sensor_that_empties_again_is_news_only_if_it_had_recovered():
    known, empty = Alerts(), [Emptied("a", 0, "")]

    def opens(emptied, nearly_empty):
        return len(known.update(known.of_empty_sensors(emptied, nearly_empty)[0], True, 0, 0)[0])

    assert [opens(*each) for each in ((empty, "a"), ([], "a"), (empty, "a"), ([], ""), (empty, "a"))] == [1, 0, 0, 0, 1]


def test_each_sensor_that_empties_is_an_event_also_after_an_alert_was_acknowledged(tmp_path, hook):
    site = Site(tmp_path, hook.url, waiting(0, starting_with(SLOW, s1=1, s2=3)))
    for name, at_s in (("s1", 150), ("s2", 350)):
        site.desk.step(at_s)
        for alert in site.tell()["alerts"]:
            site.fetch("/api/acknowledge", {"id": alert["id"]})
        until(lambda name=name: any(each["kind"] == "empty" and each["subject"] == name for each in hook.heard))
    rows = until(lambda: len(found := site.fetch("/api/history?kind=empty")[1]["events"]) == 2 and found)
    site.server.close()
    assert [(row["sensor"], row["time_s"]) for row in rows] == [("s2", 300), ("s1", 100)]
    assert hook.heard[-1]["text"] == "s2 has run empty. Robots are too few."


def test_being_a_robot_short_is_one_alert():
    desk = waiting(1, starting_with(SLOW, s1=300))
    desk.dispatcher.estimates.given_up[1:] = True
    ((kind, concern),) = told(desk).items()
    assert (
        kind == "too_few_chargers" and "given up s2, s3, s4, s5, s6. These are below their reserve: s1" in concern.text
    )
    desk.overrides["charger_1"] = {"state": State.FAULT, "problem": "its wheel is off"}
    desk.step(1)
    ((kind, concern),) = told(desk).items()
    assert kind == "charger_out" and "press Reset. The fleet is 1 short" in concern.text


def test_a_sensor_below_its_reserve_is_an_alert_and_many_dead_coils_are_one():
    desk = waiting(1, starting_with(SLOW, s3=300))
    assert told(desk)["below_reserve"].sensors == ["s3"]
    desk.dispatcher.estimates.skips[:] = 3
    assert [concern.sensors for concern in Concerns(desk.dispatcher, 0).listed()] == [list(SLOW.index)]


def test_a_planner_that_has_just_started_raises_nothing_about_what_it_has_not_heard_yet():
    concerns = Concerns(waiting(0).dispatcher, 0)
    assert concerns.listed() and not concerns.listed(is_settled=False)


def test_silence_is_judged_by_each_sensors_own_rhythm():
    desk = waiting()
    for hour in range(49):
        desk.now_s = 3_600.0 * hour
        desk.read(**dict.fromkeys(["s1", "s3", "s4", "s5", *(["s2"] if hour % 24 == 0 else [])], 9_000))
        assert list(told(desk)) in ([], ["never_heard"], ["charger_out"], ["charger_out", "never_heard"])
    desk.now_s += 5
    desk.read(s2=9_000)
    assert told(desk)["never_heard"].sensors == ["s6"]
    for hours, silent in (
        (2, []),
        (3, ["s1", "s3", "s4", "s5"]),
        (50, ["s1", "s3", "s4", "s5"]),
        (54, list(SLOW.index)[:5]),
    ):
        desk.now_s = 3_600.0 * (48 + hours)
        assert getattr(told(desk).get("silent_sensors"), "sensors", []) == silent
    desk.dispatcher.away_s = (3_600.0 * 49, desk.now_s)
    assert "silent_sensors" not in told(desk)


@pytest.mark.parametrize(("settings", "stale"), [({}, 0), ({"stale_after_s": 60}, 6)])
def test_a_sensor_that_was_heard_once_may_report_daily_unless_the_user_says_otherwise(settings, stale):
    desk = Desk(SLOW, **settings)
    desk.read(**dict.fromkeys(SLOW.index, 9_000))
    desk.now_s = 90_000
    assert desk.health("input", [], {}).values["stale_sensors"] == stale


NASTY = "<!channel> @everyone *[a](http://b)* `x`\n" + "ü" * 3_000


def test_an_id_stays_text_in_every_form_and_fits_its_receiver():
    alert = Alert("1", "empty", NASTY, True, NASTY, 0)
    slack, discord, manager = (json.loads(FORMS[form](alert).body) for form in ("slack", "discord", "alertmanager"))
    assert slack["text"].startswith("Urgent: &lt;!channel&gt;") and slack["mrkdwn"] is False
    assert discord["content"].startswith(r"Urgent: \<!channel\> \@everyone \*\[a\](http://b)\* \`x\`")
    assert len(discord["content"]) <= 2_000 and discord["allowed_mentions"] == {"parse": []}
    ntfy = FORMS["ntfy"](alert)
    assert len(ntfy.body) < 4_096 and "channel" not in str(ntfy.headers)
    assert manager[0]["startsAt"] < manager[0]["endsAt"]
    assert manager[0]["labels"] == {"alertname": "gcha_empty", "severity": "critical", "subject": NASTY}


@pytest.mark.parametrize(
    ("url", "form"),
    [
        ("https://hooks.slack.com/services/a", "slack"), ("https://discord.com/api/webhooks/1/a", "discord"),
        ("https://ntfy.sh/field", "ntfy"), ("http://box:9093/api/v2/alerts", "alertmanager"), ("http://box/a", "json"),
    ],
)  # fmt: skip
def test_the_form_follows_from_the_address(url, form):
    assert form_for(url) == form


def test_alertmanager_is_told_again_and_then_of_the_end(tmp_path, hook, monkeypatch):
    monkeypatch.setattr(webhook, "REPEAT_EVERY_S", 0)
    site = Site(tmp_path, hook.url, form="alertmanager")
    site.desk.dispatcher.pause(True)
    until(lambda: site.tell() and len(hook.heard) > 1)
    site.desk.dispatcher.pause(False)
    monkeypatch.setattr(alerts, "CLOSES_AFTER_S", 0)
    until(lambda: site.tell() and hook.heard[-1][0]["endsAt"] < hook.heard[0][0]["endsAt"])
    site.server.close()
    assert hook.heard[-1][0]["labels"] == hook.heard[0][0]["labels"]
