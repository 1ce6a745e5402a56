"""Messages as each network really sends them."""

import json

import pytest

from gcha_ros.gateway.relay import Message, Relay
from gcha_ros.gateway.sources import source_for
from gcha_ros.gateway.troubles import troubles

NOON_S = 1_767_268_800


def heard(relay, topic, data, after_s=0, retained=False):
    """The level in per cent and its time after noon, if it is a reading."""
    found = relay.take(Message(topic, json.dumps(data).encode(), retained, False, NOON_S + after_s))
    return found and (round(100 * found[1].value), found[1].time_s - NOON_S)


def chirp(relay, event, after_s, time=None, **data):
    data |= {"time": time or NOON_S + after_s, "deviceInfo": {"deviceName": "a"}}
    return heard(relay, f"application/1/device/a/event/{event}", data, after_s)


def test_a_decoded_level_wins_over_the_status_that_comes_just_before_it():
    relay = Relay(source_for("chirpstack", "", "percent", value_path="object.battery"))
    for after_s in (0, 600):
        assert chirp(relay, "status", after_s, batteryLevel=100) is None
        assert chirp(relay, "up", after_s, object={"battery": 12}) == (12, after_s)
        assert relay.fallbacks_due(NOON_S + after_s + 9) == []


def test_a_status_counts_if_no_decoded_level_follows():
    relay = Relay(source_for("chirpstack", "", "percent", value_path="object.battery"))
    chirp(relay, "status", 0, batteryLevel=70)
    assert relay.fallbacks_due(NOON_S + 1) == [] and relay.fallbacks_due(NOON_S + 3)[0][1].value == pytest.approx(0.7)


def test_live_events_from_a_clock_that_was_never_set_count_as_made_now():
    relay = Relay(source_for("chirpstack", "", "percent"))
    found = [chirp(relay, "status", after_s, "1980-01-06T00:00:18Z", batteryLevel=50) for after_s in (0, 600)]
    assert found == [(50, 0), (50, 600)] and list(relay.clocks.wrong_by_s) == ["a"]


@pytest.mark.parametrize(
    ("came_s", "last_s"), [((0, 600, 1_200), 1_200), ((0, 1, 2), -6_000)], ids=["a clock is behind", "a backlog"]
)
def test_a_clock_that_stays_behind_is_told_from_messages_that_were_held_up(came_s, last_s):
    relay = Relay(source_for("chirpstack", "", "percent"))
    found = [chirp(relay, "status", s, NOON_S - 7_200 + 600 * k, batteryLevel=50) for k, s in enumerate(came_s)]
    assert found[-1] == (50, last_s)


@pytest.mark.parametrize("topic", ["", "zigbee2mqtt/+"])
@pytest.mark.parametrize(("has_restarted", "first"), [(True, None), (False, (64, 5))])
def test_what_zigbee2mqtt_sends_from_its_cache_is_no_reading(topic, has_restarted, first):
    relay = Relay(source_for("zigbee2mqtt", topic, "percent"))
    assert relay.source.subscriptions[-1] == ("zigbee2mqtt/bridge/state" if topic else "zigbee2mqtt/#")
    heard(relay, "zigbee2mqtt/bridge/state", {"state": "online"}, retained=not has_restarted)
    assert heard(relay, "zigbee2mqtt/dead", {"battery": 64}, 5) == first
    assert heard(relay, "zigbee2mqtt/dead", {"battery": 64}, 30) == (64, 30)
    assert heard(relay, "zigbee2mqtt/other", {"battery": 20}, 90) == (20, 90)


def test_a_steady_level_shows_that_its_sensor_is_alive():
    relay, times_s = Relay(source_for("zigbee2mqtt", "", "percent")), range(0, 4_800, 600)
    assert [heard(relay, "zigbee2mqtt/a", {"battery": 100}, s) for s in times_s] == [(100, s) for s in times_s]


@pytest.mark.parametrize(("battery", "found"), [({"f_cnt": 3}, None), ({"value": 0}, (0, 0))])
def test_the_things_stack_writes_a_zero_out(battery, found):
    data = {"end_device_ids": {"device_id": "a"}, "uplink_message": {"last_battery_percentage": battery}}
    assert heard(Relay(source_for("tts", "", "percent")), "v3/app/devices/a/up", data) == found


@pytest.mark.parametrize(
    ("levels", "cure"),
    [((0.93, 0.4, 1), "unit: share"), ((3.61, 3.3, 4), "unit: volts"), ((3, 2, 1), ""), ((3.5, 3.2, 80), "")],
)
def test_shares_and_volts_that_are_read_as_per_cent_are_named(levels, cure):
    relay = Relay(source_for("custom", "site/+", "percent"))
    for k, level in enumerate(levels):
        assert not troubles(relay, 0, NOON_S)
        heard(relay, f"site/{k}", level)
    found = troubles(relay, 0, NOON_S).get("unit", "")
    assert cure in found and bool(found) == bool(cure)


def test_a_quiet_topic_and_a_skipped_payload_are_told_of():
    relay = Relay(source_for("custom", "site/+", "percent"))
    assert not troubles(relay, 800, NOON_S)
    assert troubles(relay, 1_000, NOON_S)["quiet"].startswith("no message has come on site/+; check")
    heard(relay, "site/a", "full")
    assert list(troubles(relay, 1_000, NOON_S + 60)) == ["skipped"] and not troubles(relay, 9_000, NOON_S + 4_000)
