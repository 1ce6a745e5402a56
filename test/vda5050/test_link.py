import json
from dataclasses import replace

import pytest
from agv import Agv, Rig
from hypothesis import given
from hypothesis import strategies as st

from gcha_ros import InputError
from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.protocol.messages import State
from gcha_ros.vda5050.settings import Settings
from gcha_ros.vda5050.words import remarks

STATE, CONNECTION = "uagv/v2/acme/r1/state", "uagv/v2/acme/r1/connection"
WILL = {"version": "2.1.0", "manufacturer": "acme", "serialNumber": "r1", "connectionState": "CONNECTIONBROKEN"}


def error(level):
    return {
        "errors": [{"errorType": "lidar", "errorLevel": level, "errorDescription": "dirty", "errorHint": "wipe it"}]
    }


def sound_state():
    agv = Agv()
    agv.step()
    return json.loads(agv.outbox[-1][1])


@pytest.mark.parametrize(
    ("shows", "state", "words"),
    [
        ({"paused": True}, State.HALTED, "halted by a pause"),
        ({"safetyState": {"eStop": "MANUAL"}}, State.HALTED, "its emergency stop, which must be released at the robot"),
        (
            {"safetyState": {"eStop": "REMOTE"}} | error("FATAL"),
            State.HALTED,
            "the site's emergency stop; it has a fatal",
        ),
        ({"operatingMode": "MANUAL"}, State.FAULT, "it is in manual mode; switch it to automatic"),
        (error("FATAL"), State.FAULT, "it has a fatal error: dirty; wipe it (lidar)"),
        (error("WARNING"), State.IDLE, "it warns: dirty; wipe it (lidar)"),
        ({"safetyState": {"eStop": "NONE", "fieldViolation": True}}, State.IDLE, "in its protective field"),
        ({"agvPosition": {"positionInitialized": False}}, State.FAULT, "it does not know where it is"),
        ({"agvPosition": {"x": 0, "y": 0, "mapId": "hall"}}, State.FAULT, "it is on the map 'hall'"),
    ],
)
def test_each_state_reaches_the_operator_in_words_and_passes_by_itself(shows, state, words):
    rig = Rig().reaches(State.IDLE)
    rig.agv.shows = shows
    status = rig.run(5).trips.status(rig.now_s)
    assert words in status.problem and status.state is state
    rig.agv.shows = {}
    status = rig.run(5).trips.status(rig.now_s)
    assert (status.state, status.problem) == (State.IDLE, "")


def test_the_planner_does_not_call_a_pause_an_emergency_stop():
    rig, seen = Rig().reaches(State.IDLE), ChargerEstimate("r1", DispatchSettings())
    rig.agv.paused = True
    for now_s in (0, 1000):
        seen.hear(rig.run(1).trips.status(rig.now_s), now_s)
    assert seen.why_absent(1000).startswith("halted by a pause")


def test_a_robot_that_was_driven_by_hand_comes_home():
    rig = Rig().send()
    rig.result()
    rig.agv.shows = {"operatingMode": "MANUAL"}
    sent = len(rig.run(1).sent)
    rig.agv.place = (20.0, 0.0)
    assert len(rig.run(100).sent) == sent
    rig.agv.shows = {}
    rig.until(lambda: rig.agv.place == (0, 0))


@pytest.mark.parametrize(("robots", "ours"), [("1.1.0", ""), ("3.0.0", "2.1.0"), ("2.0.0", "2.1.0"), ("2.2.0", "")])
def test_a_robot_of_another_version_is_named_and_gets_nothing(robots, ours):
    rig = Rig(Agv(robots), version=ours).run(100)
    assert rig.trips.state is State.FAULT and not rig.sent
    assert f"acme/r1 speaks VDA 5050 {robots}, and gets no orders" in rig.trips.problem


@pytest.mark.parametrize("version", ["2.0.0", "2.1.0", "2.1.1"])
def test_each_version_gets_its_own_names(version):
    rig = Rig(Agv(version)).send()
    rig.result()
    assert {message["version"] for _, _, message in rig.sent} == {version}
    request = next(message for _, topic, message in rig.sent if topic == "instantActions")
    older = ["instantActions" in request, "actionName" in request["actions"][0]]
    older.append("allowedDeviationXy" in rig.orders[0]["nodes"][0]["nodePosition"])
    assert older == [version == "2.0.0"] * 3


@pytest.mark.parametrize(
    ("factsheet", "words"),
    [
        ({"protocolFeatures": {"agvActions": [{"actionType": "pick"}]}}, "lists no action chargeSensor, only pick"),
        ({"protocolFeatures": {"agvActions": [{"actionType": "chargeSensor", "actionScopes": ["EDGE"]}]}}, "at a node"),
        ({"protocolLimits": {"maxStringLens": {"idNumericalOnly": True}}}, "does not allow the ids"),
    ],
)
def test_what_the_factsheet_lacks_is_said_before_the_first_trip(factsheet, words):
    rig = Rig(Agv(factsheet=factsheet)).run(1)
    assert rig.trips.state is State.FAULT and words in rig.trips.problem and not rig.orders


def test_a_last_will_that_a_state_soon_follows_ends_no_trip():
    rig = Rig().send().reaches(State.CHARGING)
    rig.hear(CONNECTION, WILL)
    assert not rig.result().skipped


@pytest.mark.parametrize(
    ("how", "within_s"), [("will", 6), ("silence", 61), ("will of a broker that ends", 61), ("retained will", 61)]
)
def test_a_robot_is_lost_soon_after_its_will_and_else_after_a_long_silence(how, within_s):
    rig = Rig().send(charge_s=600).reaches(State.CHARGING)
    rig.loss = 1.0
    if how != "silence":
        rig.hear(CONNECTION, WILL, retained="retained" in how)
    if "broker" in how:
        rig.link.note_broker("gone")
    assert rig.run(within_s - 2).trips.state is State.CHARGING
    assert rig.run(2).trips.state is State.FAULT and not rig.counted


def test_a_retained_state_is_old_news():
    rig = Rig()
    rig.hear(STATE, sound_state(), retained=True)
    assert rig.link.state is None


def test_an_idle_robot_is_not_plied_with_questions():
    assert len(Rig().run(3600).sent) == 1


_JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(st.characters(), max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2) | st.dictionaries(st.sampled_from(["x", "y", "eStop", "actionId"]), inner)
    ),
    max_leaves=4,
)


@given(st.dictionaries(st.sampled_from([*sound_state(), "protocolFeatures", "protocolLimits"]), _JSON, max_size=2))
def test_any_message_is_either_used_or_counted(changes):
    rig = Rig().run(0.1)
    for topic in ("state", "factsheet", "connection"):
        rig.hear(f"uagv/v2/acme/r1/{topic}", sound_state() | changes)
    assert rig.link.counts["skipped"] >= 1 and (
        rig.link.counts["states"] == 2 or rig.link.counts["skipped"] >= 2 or rig.link.wrong_version
    )
    rig.run(1).trips.status(rig.now_s).problem.encode()


@pytest.mark.parametrize(
    "payload",
    [b"", b"[]", b"[" * 100_000, b'{"manufacturer": 1e999}', b"1" * 10_000],
    ids=lambda payload: repr(payload[:10]),
)
def test_a_broken_state_changes_nothing(payload):
    rig = Rig().run(1)
    state = rig.link.state
    rig.hear(STATE, payload)
    assert rig.link.state is state and rig.link.counts["skipped"] == 1


@pytest.mark.parametrize(
    "change", [{"manufacturer": ""}, {"serial_number": "a/b"}, {"interface_name": "#"}, {"version": "2"}]
)
def test_wrong_settings_are_named(change):
    with pytest.raises(InputError, match=next(iter(change))):
        replace(Settings("acme", "r1"), **change).require_sound()


def test_a_state_of_another_robot_is_skipped():
    rig = Rig()
    rig.hear(STATE, sound_state() | {"serialNumber": "r9"})
    assert rig.link.state is None and rig.link.last_bad.endswith("the unknown robot acme/r9")


def test_each_cause_of_silence_is_named():
    rig = Rig()
    assert "no sound state has come on uagv/v2/acme/r1/state" in rig.link.outage
    assert rig.reaches(State.IDLE).link.outage == ""
    rig.link.note_broker("refused")
    assert rig.link.outage == "it has no broker: refused" and rig.link.outage in remarks(rig.link, False)
    rig.link.note_broker("")
    rig.hear(CONNECTION, WILL)
    assert "is offline, says the broker" in rig.link.outage


def test_what_the_broker_has_kept_from_before_an_upgrade_is_ignored():
    rig = Rig().reaches(State.IDLE)
    rig.hear("uagv/v1/acme/r1/connection", WILL, retained=True)
    assert rig.link.outage == "" and rig.link.current


def test_a_robot_that_comes_online_is_asked_for_its_factsheet_again():
    rig = Rig(Agv(factsheet={})).run(20)
    before = len(rig.requests("factsheetRequest"))
    rig.hear(CONNECTION, WILL | {"connectionState": "ONLINE"})
    assert len(rig.run(20).requests("factsheetRequest")) > before


def test_a_robot_that_cannot_be_asked_to_recharge_is_named():
    rig = Rig(Agv(factsheet={"protocolFeatures": {"agvActions": [{"actionType": "chargeSensor"}]}})).run(20)
    assert "lists no action startCharging" in remarks(rig.link, recharges=True)[0]


@pytest.mark.parametrize(
    ("shows", "why"), [({"errors": [7]}, "each of its errors must be an object"), ({"x": " " * 2**20}, "has more than")]
)
def test_a_state_that_is_valid_json_but_unfit_is_skipped(shows, why):
    rig = Rig().reaches(State.IDLE)
    rig.agv.shows = shows
    assert why in rig.run(1).link.last_bad


def test_a_robots_text_is_cut_short_and_has_no_control_characters():
    rig = Rig()
    rig.agv.shows = {"lastNodeId": "\x1b[2J" + "n" * 9_000}
    text = rig.run(1).link.state.last_node
    assert text.isprintable() and len(text) < 400
