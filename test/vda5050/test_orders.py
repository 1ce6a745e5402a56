import math
import random
from dataclasses import replace
from itertools import pairwise

import pytest
from agv import Agv, Rig

from gcha_ros import InputError, Point
from gcha_ros.ground.layout import Edge, Layout
from gcha_ros.protocol.messages import Outcome, State

WHOLE = pytest.approx({"a": 40, "b": 40}, abs=0.01)
NODES = {"home": (0, 0), "n1": (10, 0), "n2": (10, 5), "n3": (0, 5)}
RING = Layout(
    {name: Point(*place) for name, place in NODES.items()},
    tuple(Edge(f"e{k}", start, end) for k, (start, end) in enumerate(zip(NODES, [*NODES, "home"][1:], strict=True))),
)


def on_the_ring(**habits):
    agv = Agv(known_ids={*RING.nodes, *(edge.id for edge in RING.edges)}, **habits)
    return Rig(agv, RING)


def test_each_charge_is_a_blocking_action_with_its_duration():
    rig = Rig().send()
    assert rig.result().outcome is Outcome.COMPLETED and rig.counted == WHOLE == rig.agv.given
    (action,) = rig.orders[1]["nodes"][-1]["actions"]
    assert (action["actionType"], action["blockingType"]) == ("chargeSensor", "HARD")
    assert action["actionParameters"] == [{"key": "duration", "value": 40}, {"key": "sensor", "value": "a"}]
    assert len(rig.orders) == 5 and not rig.requests("cancelOrder")
    for topic in ("order", "instantActions"):
        numbers = [message["headerId"] for _, its, message in rig.sent if its == topic]
        assert numbers == list(range(len(numbers)))


def test_nothing_is_released_before_its_time():
    rig = Rig().send(after_s=100, arrive_s=150, a=(10, 0))
    sent_s = rig.now_s
    rig.result()
    times_s = [time_s - sent_s for time_s, topic, _ in rig.sent if topic == "order"]
    assert times_s[:2] == pytest.approx([100, 150], abs=0.3)


def test_an_order_is_sent_again_until_it_is_echoed_and_runs_once():
    rig = Rig().send().reaches(State.DRIVING)
    rig.until(lambda: len(rig.agv.accepted) == 1 and rig.agv.place[0] > 9.9)
    rig.until(lambda: rig.link.state.last_node == "at_10.00_0.00")
    rig.agv._say, say = lambda topic, body: None, rig.agv._say
    rig.run(9).agv._say = say
    assert rig.result().outcome is Outcome.COMPLETED and rig.agv.given == WHOLE
    assert [order["orderId"] for order in rig.orders].count(rig.agv.accepted[1]["orderId"]) >= 4


def test_a_charge_of_which_only_the_end_is_heard_counts_whole():
    rig = Rig().send(charge_s=5, a=(10, 0))
    rig.until(lambda: rig.agv.place[0] > 9.99)
    rig.agv._say, say = lambda topic, body: None, rig.agv._say
    rig.run(8).agv._say = say
    assert not rig.result().skipped and rig.counted == pytest.approx({"a": 5})


def test_a_charge_that_the_robot_ends_early_counts_only_as_long_as_it_ran():
    rig = Rig().send(a=(10, 0)).reaches(State.CHARGING).run(5)
    rig.agv.charge[2] = 0.1
    assert not rig.result().skipped and rig.counted == pytest.approx({"a": 5}, abs=0.5)


def test_a_charge_that_fails_counts_for_nothing():
    rig = Rig().send().reaches(State.CHARGING).run(25)
    rig.agv.actions[rig.agv.charge[0]][1], rig.agv.charge = "FAILED", None
    rig.agv.errors = [{"errorType": "coil", "errorLevel": "WARNING", "errorDescription": "too hot"}]
    result = rig.result()
    assert result.skipped == ("a",) and "chargeSensor failed: too hot (coil)" in result.message
    assert rig.counted == pytest.approx({"b": 40})


def test_a_charge_that_never_ends_is_cancelled():
    rig = Rig().send(a=(10, 0)).reaches(State.CHARGING)
    rig.agv.charge[2] = math.inf
    assert not rig.result().skipped and rig.counted == pytest.approx({"a": 40}) and rig.agv.given["a"] < 70


def test_a_charge_that_never_begins_is_given_up():
    rig = Rig().send(a=(10, 0))
    rig.until(lambda: rig.agv.place[0] > 9.99)
    take = rig.agv.take
    rig.agv.take = lambda topic, message: "chargeSensor" in str(message) or take(topic, message)
    assert "has not begun the charge within 60 s" in rig.result().message and not rig.counted


def test_a_charge_that_runs_on_in_a_pause_is_ended_and_its_rest_follows():
    rig = Rig().send().reaches(State.CHARGING).run(15)
    rig.agv.paused = True
    rig.run(300)
    assert rig.trips.state is State.HALTED and rig.agv.given["a"] < 18 and len(rig.orders) == 2
    rig.agv.paused = False
    assert not rig.result().skipped and rig.counted == WHOLE and rig.agv.given["a"] < 43


def test_a_robot_that_is_paused_on_its_way_is_sent_no_cancel_until_it_goes_on():
    rig = Rig().send().reaches(State.DRIVING).run(4)
    rig.agv.paused = True
    rig.run(5).trips.cancel("trip")
    assert not rig.run(100).requests("cancelOrder") and len(rig.orders) == 1
    rig.agv.paused = False
    assert rig.result().outcome is Outcome.CANCELLED and not rig.agv.given


def test_our_own_emergency_stop_cancels_at_once():
    rig = Rig().send().reaches(State.DRIVING).run(4)
    rig.is_stopped = True
    assert rig.run(60).agv.place[0] < 4.5 and not rig.agv.has_order
    rig.is_stopped = False
    assert not rig.result().skipped


def test_a_robot_that_has_rebooted_need_not_answer_a_cancel():
    rig = Rig().send().reaches(State.CHARGING).run(15)
    rig.loss = 1.0
    rig.trips.cancel("trip")
    rig.run(5).agv.reboot()
    rig.agv._do, do = lambda action: action["actionType"] == "cancelOrder" or do(action), rig.agv._do
    rig.loss = 0.0
    assert rig.result().outcome is Outcome.CANCELLED and len(rig.requests("cancelOrder")) >= 2


def test_an_order_that_is_given_up_on_its_way_is_still_cancelled():
    rig = Rig().send(a=(10, 0))
    rig.until(lambda: len(rig.orders) == 2)
    rig.trips.cancel("trip")
    assert rig.result().outcome is Outcome.CANCELLED and rig.agv.given["a"] < 1 and not rig.agv.errors


def test_an_order_that_ends_short_of_its_goal_is_tried_again():
    rig = Rig().send().reaches(State.DRIVING).run(4)
    rig.agv.nodes = []
    assert len(rig.run(5).orders) == 2 and not rig.result().skipped


def test_a_refusal_that_names_no_order_is_understood_each_time():
    rig = Rig(Agv(known_ids=set())).send()
    result = rig.result()
    assert result.outcome is Outcome.ABORTED and rig.now_s < 90
    assert "the robot refuses the order: unknown node or edge (noRouteError)" in result.message


def test_an_old_refusal_is_not_taken_for_a_new_one():
    rig = Rig().reaches(State.IDLE)
    rig.agv._refuse("orderError", "of long ago")
    rig.run(5).send().until(lambda: rig.orders)._on_their_way.clear()
    rig.agv._told = None
    assert not rig.result().skipped and len({order["orderId"] for order in rig.orders}) == 5


def test_a_trip_is_not_run_again_after_two_restarts_of_the_node():
    rig = Rig().send().reaches(State.CHARGING)
    for _ in range(2):
        rig.restart()
        rig.until(lambda: rig.link.state and rig.trips.state is State.IDLE)
        assert rig.agv.place == (0, 0) and not rig.agv.has_order
        with pytest.raises(InputError, match="no trip is run twice"):
            rig.robot.require_new("trip")
        rig.robot.require_new("another")


@pytest.mark.parametrize("gives_position", [True, False])
def test_orders_use_the_layouts_own_ids(gives_position):
    rig = on_the_ring(gives_position=gives_position).send(a=(10.2, 5.1))
    assert not rig.result().skipped
    assert [[edge["edgeId"] for edge in order["edges"]] for order in rig.orders] == [["e0", "e1"], [], ["e2", "e3"]]


@pytest.mark.parametrize("gives_position", [True, False])
def test_a_robot_that_is_recalled_on_an_edge_goes_home_by_the_layout(gives_position):
    rig = on_the_ring(gives_position=gives_position).send(a=(10, 5)).reaches(State.DRIVING).run(4)
    rig.trips.cancel("trip")
    rig.result()
    way = [*NODES, "home"] if gives_position else ["n1", "n2", "n3", "home"]
    assert [node["nodeId"] for node in rig.agv.accepted[-1]["nodes"]] == way and not rig.agv.errors
    assert len(rig.requests("cancelOrder")) == 1


def test_a_sensor_off_the_layout_gets_made_up_nodes_for_the_last_part():
    rig = Rig(layout=RING).send(a=(12, 3))
    assert not rig.result().skipped
    ids = [[node["nodeId"] for node in order["nodes"]] for order in rig.orders]
    assert ids[0] == ["home", "n1", "at_10.00_3.00", "at_12.00_3.00"]
    assert ids[2] == ["at_12.00_3.00", "at_10.00_3.00", "n2", "n3", "home"]


def test_with_no_layout_orders_follow_the_planned_way():
    rig = Rig()
    rig.robot.routes.ways.add(((Point(0, 0), Point(0, 7), Point(10, 7), Point(10, 0)),), one_way=False)
    rig.send(a=(10, 0)).result()
    corners = [(node["nodePosition"]["x"], node["nodePosition"]["y"]) for node in rig.orders[0]["nodes"]]
    assert corners == [(0, 0), (0, 7), (10, 7), (10, 0)]


def test_the_limits_of_a_factsheet_are_kept():
    limits = {"maxArrayLens": {"order.nodes": 2}, "timing": {"minOrderInterval": 7}}
    rig = on_the_ring(factsheet={"protocolLimits": limits}).send(charge_s=1, a=(0, 5))
    assert not rig.result().skipped and {len(order["nodes"]) for order in rig.orders} == {1, 2}
    times_s = [time_s for time_s, topic, _ in rig.sent if topic == "order"]
    assert min(b - a for a, b in zip(times_s, times_s[1:], strict=False)) >= 7


@pytest.mark.parametrize(
    ("option", "has_heading"), [("order.nodes.nodePosition.theta", True), ("order.zoneSetId", False)]
)
def test_a_heading_is_sent_unless_the_factsheet_leaves_it_out(option, has_heading):
    rig = Rig(Agv(factsheet={"protocolFeatures": {"optionalParameters": [{"parameter": option}]}})).send()
    rig.result()
    assert ("theta" in rig.orders[0]["nodes"][-1]["nodePosition"]) == has_heading


@pytest.mark.parametrize("scope", ["INSTANT", "NODE"])
def test_it_recharges_at_the_station_and_stops_before_it_leaves(scope):
    kinds = {"chargeSensor": "NODE", "startCharging": scope, "stopCharging": "INSTANT"}
    offers = [{"actionType": kind, "actionScopes": [its]} for kind, its in kinds.items()]
    rig = Rig(Agv(factsheet={"protocolFeatures": {"agvActions": offers}})).send()
    rig.until(lambda: rig.agv.charging)
    assert rig.agv.place == (0, 0) and rig.agv.percent < 98
    assert len(rig.requests("startCharging")) == (scope == "INSTANT")
    rig.results.clear()
    assert not rig.send(trip_id="next").result().skipped and len(rig.requests("stopCharging")) == 1


def test_a_robot_that_does_not_begin_to_recharge_is_asked_ever_more_rarely():
    rig = Rig()
    rig.agv.percent, do = 50, rig.agv._do
    rig.agv._do = lambda action: action["actionType"] == "startCharging" or do(action)
    assert 5 <= len(rig.run(600).requests("startCharging")) <= 8


@pytest.mark.parametrize("seed", range(40))
def test_whatever_happens_no_charge_is_made_up_and_no_order_is_left(seed):
    draw = random.Random(seed)
    rig = Rig(layout=RING if seed % 2 else None, loss=draw.choice([0, 0.2, 0.5]), seed=seed).send()
    usual_loss = rig.loss
    for _ in range(draw.randint(1, 4)):
        rig.run(draw.uniform(0, 40))
        trouble = draw.choice(["reboot", "outage", "pause", "stop", "cancel", "restart", "manual"])
        if trouble == "reboot":
            rig.agv.reboot()
        elif trouble == "cancel":
            rig.trips.cancel("trip")
        elif trouble == "restart":
            rig.restart()
            rig.results.append(None)
        rig.loss = 1.0 if trouble == "outage" else usual_loss
        rig.agv.paused, rig.is_stopped = trouble == "pause", trouble == "stop"
        rig.agv.shows = {"operatingMode": "MANUAL"} if trouble == "manual" else {}
        rig.run(draw.choice([1, 10, 100]))
        rig.loss, rig.agv.paused, rig.is_stopped, rig.agv.shows = usual_loss, False, False, {}
    rig.loss = 0.0
    rig.run(100).result()
    assert all(seconds <= 40.01 for seconds in rig.counted.values())


def test_no_order_follows_one_that_may_still_be_on_its_way():
    rig = Rig().send(a=(10, 0))
    rig.until(lambda: len(rig.orders) == 2)
    late = rig._on_their_way.pop()
    rig.trips.cancel("trip")
    rig.run(1)._on_their_way.append(late)
    assert rig.trips.state is not State.RETURNING and len(rig.orders) == 2
    assert rig.result().outcome is Outcome.CANCELLED and rig.agv.given["a"] < 1

    rig = Rig().send(a=(10, 0))
    rig.until(lambda: rig.orders)
    rig._on_their_way.clear()
    rig.is_stopped = True
    rig.run(0.2).is_stopped = False
    assert len(rig.run(1).orders) == 1 and not rig.result().skipped


@pytest.mark.parametrize(
    "shows", [{"operatingMode": "MANUAL"}, {"safetyState": {"eStop": "NONE", "fieldViolation": True}}]
)
def test_a_robot_that_cannot_act_is_sent_nothing(shows):
    rig = Rig().send(after_s=5)
    if "operatingMode" in shows:
        rig.reaches(State.CHARGING)
    rig.agv.shows, sent = shows, len(rig.orders)
    assert len(rig.run(20).orders) == sent and not rig.requests("cancelOrder")


def test_no_order_is_sent_before_the_factsheet_has_had_its_time():
    rig = Rig().send()
    rig.until(lambda: rig.orders)
    assert rig.now_s >= rig.requests("factsheetRequest")[0] + 3


def test_a_refusal_that_names_our_order_counts_whatever_its_type():
    rig = Rig().send()
    rig.until(lambda: rig.orders)
    named = [{"referenceKey": "orderId", "referenceValue": rig._on_their_way.pop()[1]["orderId"]}]
    rig.agv.errors = [{"errorType": "E17", "errorLevel": "WARNING", "errorReferences": named}]
    rig.result()
    assert rig.orders[1]["orderId"] != rig.orders[0]["orderId"]


def test_a_charge_that_the_robot_pauses_by_itself_is_ended():
    rig = Rig().send().reaches(State.CHARGING).run(15)
    rig.agv.actions[rig.agv.charge[0]][1] = "PAUSED"
    assert "has paused the charge" in rig.result().message


@pytest.mark.parametrize("habit", ["never stops", "keeps its action running"])
def test_a_robot_with_its_own_ideas_of_recharging_leaves_all_the_same(habit):
    rig = Rig()
    rig.agv.percent, do, take = 97, rig.agv._do, rig.agv._take_order

    def with_its_habit(action):
        do(action)
        if habit == "never stops":
            rig.agv.charging |= action["actionType"] == "stopCharging"
        elif action["actionType"] == "startCharging":
            rig.agv.actions[action["actionId"]][1] = "RUNNING"
            rig.agv.shows = {"actionStates": [{**action, "actionStatus": "RUNNING"}]}
        else:
            rig.agv.shows = {}

    rig.agv._do, rig.agv._take_order = with_its_habit, lambda order: setattr(rig.agv, "charging", False) or take(order)
    sent_s = rig.send().now_s
    assert rig.until(lambda: rig.agv.accepted).now_s < sent_s + 10


def test_a_robot_that_leaves_in_a_moment_is_not_asked_to_recharge():
    rig = Rig().send(charge_s=1, a=(2, 0))
    (trip,) = (job.order for job in rig.trips.log.jobs)
    rig.trips.submit(replace(trip, id="next", depart_s=rig.now_s + 12))
    rig.until(lambda: len(rig.agv.accepted) == 4)
    assert not rig.requests("startCharging")


def test_a_charge_that_fails_is_quoted():
    rig = Rig().send(a=(10, 0))
    rig.until(lambda: rig.agv.charge).run(5)
    rig.agv.actions[rig.agv.charge[0]][1], rig.agv.charge = "FAILED", None
    assert "the robot says that chargeSensor failed" in rig.result().message


def test_a_way_that_takes_many_orders_is_one_drive_and_uses_up_no_attempt():
    nodes = {f"n{k}": Point(2 * k, 0) for k in range(12)}
    edges = tuple(Edge(f"{a}-{b}", a, b) for pair in pairwise(nodes) for a, b in (pair, pair[::-1]))
    agv = Agv(factsheet={"protocolLimits": {"maxArrayLens": {"order.nodes": 2}}})
    rig = Rig(agv, Layout(nodes, edges)).send(a=(22, 0))
    assert not rig.result().skipped and rig.counted == pytest.approx({"a": 40}, abs=0.01)
