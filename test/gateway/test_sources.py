import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gcha_ros import InputError
from gcha_ros.gateway.relay import Message, Relay
from gcha_ros.gateway.sources import SOURCES, read_time, source_for

NOON_S = 1_767_268_800


@pytest.mark.parametrize(
    "written",
    [
        "2026-01-01T12:00:00.000000001Z",
        "2026-01-01 13:30:00+01:30",
        "2026-01-01T08:30:00-0330",
        NOON_S,
        1e3 * NOON_S,
        f"{NOON_S}000000000",
    ],
)
def test_every_way_to_write_a_time(written):
    assert read_time(written) == pytest.approx(NOON_S, abs=1e-3)


@pytest.mark.parametrize(
    ("unit", "value", "read"),
    [
        ("percent", 1, ("share", 0.01)),
        ("share", "1", ("share", 1)),
        ("joules", 900, ("joules", 900)),
        ("millivolts", 3600, ("volts", 3.6)),
    ],
)
def test_units(unit, value, read):
    source = source_for("custom", "site/+/battery", unit, value_path="$.levels[1].value")
    assert source.read("site/a/battery", json.dumps({"levels": [0, {"value": value}]}).encode())[:3] == (("a",), *read)


@pytest.mark.parametrize(
    ("topic", "why"), [("", "needs the parameter topic"), ("a/b+", "no MQTT pattern"), ("a/b", "give id_path")]
)
def test_a_custom_source_that_cannot_work_is_refused(topic, why):
    with pytest.raises(InputError, match=why):
        source_for("custom", topic, "percent")


def test_a_time_far_ahead_hides_no_later_reading_and_an_older_one_is_dropped():
    relay = Relay(source_for("custom", "+", "percent", value_path="v", time_path="t"))
    times_s = (NOON_S + 1e7, NOON_S, NOON_S - 5, NOON_S + 5)
    found = [relay.take(Message("a", json.dumps({"v": 5, "t": t}).encode(), False, False, NOON_S + 9)) for t in times_s]
    assert [each and each[1].time_s - NOON_S for each in found] == [9, 0, None, 5]


KEYS = "battery voltage last_seen time deviceInfo deviceName batteryLevel uplink_message last_battery_percentage value"
LEAVES = st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=5)


@given(
    st.sampled_from(list(SOURCES)),
    st.recursive(LEAVES, lambda inner: st.dictionaries(st.sampled_from(KEYS.split()), inner)),
)
def test_whatever_comes_is_counted_and_raises_nothing(kind, data):
    relay = Relay(source_for(kind, "zigbee2mqtt/#", "percent"))
    relay.take(Message("zigbee2mqtt/a", json.dumps(data).encode(), False, False, NOON_S))
    assert sum(relay.counts.values()) == 2
