"""mqtt_gateway_node against a real mosquitto."""

import math
import subprocess
import sys
from datetime import datetime, timezone

import pytest
from diagnostic_msgs.msg import DiagnosticArray
from fields import field
from gcha_interfaces.msg import ChargerStatus, Sensor, Topology
from programs import Mosquitto, free_port, program
from sensor_msgs.msg import BatteryState

import gcha_ros
from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.convert.basics import seconds

EUI = "70b3d57ed0001234"
IDS = ("Alder", EUI.upper(), "shed/door")


@pytest.fixture
def broker(tmp_path):
    yield (mosquitto := Mosquitto(tmp_path))
    mosquitto.stop()


class Gateway:
    def __init__(self, ros, broker, ids=IDS, **parameters):
        self.ros, self.broker, self.states = ros, broker, ros.collect(BatteryState, "battery_state")
        self._diagnostics = ros.collect(DiagnosticArray, names.DIAGNOSTICS)
        self.process = ros.start("mqtt_gateway_node", **{"broker": f"mqtt://127.0.0.1:{broker.port}"} | parameters)
        if ids:
            self._topology = ros.node.create_publisher(Topology, "topology", names.latched())
            self._topology.publish(Topology(sensors=[Sensor(id=name, capacity_j=1000.0) for name in ids]))

    def told(self):
        found = (s for message in self._diagnostics[::-1] for s in message.status if s.name.endswith("mqtt"))
        return next(({pair.key: pair.value for pair in s.values} | {"said": s.message} for s in found), {"said": ""})

    def connected(self):
        for _ in range(2):
            self._diagnostics.clear()
            self.ros.until(lambda: self.told().get("connected") == "True")
        return self

    def relays(self, *messages):
        """The names and shares that come of these."""
        self.states.clear()
        before = self.told()
        self.broker.publish(*messages)
        self.ros.until(lambda: int(self.told()["received"]) == int(before["received"]) + len(messages))
        self.ros.until(lambda: self.told()["waiting"] == "0")
        self.ros.until(lambda: len(self.states) == int(self.told()["published"]) - int(before["published"]))
        return [(state.serial_number, round(state.percentage, 3)) for state in self.states]


def at(minute):
    return f"2026-01-01T12:{minute:02}:00.123456789Z"


def test_chirpstack(ros, broker):
    def status(name, minute, level, eui="00", event="status", **more):
        data = {"time": at(minute), "deviceInfo": {"deviceName": name, "devEui": eui * 8}, "batteryLevel": level}
        return f"application/1/device/{eui}/event/{event}", data | more

    gateway = Gateway(ros, broker.start(), source="chirpstack", value_path="object.volts", unit="volts").connected()
    by_eui = status("unnamed", 1, 55.1)
    by_eui[1]["deviceInfo"]["devEui"] = EUI
    assert gateway.relays(
        status("alder", 1, 1),
        status("alder", 1, 1),
        status("alder", 2, 0, batteryLevelUnavailable=True),
        status("alder", 3, 0, externalPowerSource=True),
        status("ALDER", 4, 100),
        by_eui,
        status("stranger", 1, 50, "11"),
    ) == [("Alder", 0.01), ("Alder", 1), (EUI.upper(), 0.551), ("stranger", 0.5)]
    assert seconds(gateway.states[0].header.stamp) == pytest.approx(
        datetime(2026, 1, 1, 12, 1, tzinfo=timezone.utc).timestamp(), abs=0.2
    )
    assert gateway.told()["unmatched"] == "stranger" and gateway.told()["repeated"] == "1"
    assert gateway.relays(status("alder", 0, 30, time="1980-01-06T00:00:09Z")) == [("Alder", 0.3)]
    assert seconds(gateway.states[0].header.stamp) == pytest.approx(ros.now_s(), abs=90)
    ros.until(lambda: gateway.told()["wrong_clocks"] == "Alder" and "the clock of Alder" in gateway.process.log())
    gateway.relays(status("alder", 5, None, event="up", object={"volts": 3.5}))
    assert gateway.states[0].voltage == 3.5 and math.isnan(gateway.states[0].percentage)


def test_the_things_stack(ros, broker):
    def uplink(application, minute, battery):
        data = {"end_device_ids": {"device_id": f"eui-{EUI}"}, "received_at": at(minute), "uplink_message": {}}
        data["uplink_message"] |= {"last_battery_percentage": battery} if battery else {}
        return f"v3/{application}/devices/eui-{EUI}/up", data

    old = {"value": 40, "received_at": at(1)}
    found = (
        Gateway(ros, broker.start(), source="tts")
        .connected()
        .relays(
            uplink("app@ttn", 1, old),
            uplink("app@ttn", 2, old),
            uplink("app", 3, None),
            uplink("app", 4, {"received_at": at(4)}),
            uplink("app", 5, {"value": 0, "received_at": at(5)}),
        )
    )
    assert found == [(EUI.upper(), 0.4), (EUI.upper(), 0)]


def test_zigbee2mqtt_and_a_broker_that_comes_late_and_restarts(ros, broker):
    gateway, door = Gateway(ros, broker, source="zigbee2mqtt"), "zigbee2mqtt/Shed/Door"
    ros.until(lambda: "Connection refused" in gateway.told()["said"])
    broker.start()
    assert gateway.connected().relays(
        (door, {"battery": 80, "voltage": 3000}),
        (door, {"battery": 80, "contact": True, "last_seen": 1_767_268_800_000}),
        (f"{door}/set", {"battery": 5}),
        (f"{door}/availability", b"online"),
        ("zigbee2mqtt/bridge/info", b"{" * 99_999),
        (door, {"battery": None}),
        (door, b"\xff{"),
        (door, {"battery": 7, "more": "x" * 70_000}),
        (door, {"battery": 255}),
        ("zigbee2mqtt/plug", {"voltage": 230, "power": 5}),
        (door, {"battery": 79}),
    ) == [("shed/door", 0.8), ("shed/door", 0.79)]
    assert gateway.told()["bad"] == "3" and "skipped a message" in gateway.told()["trouble.skipped"]
    broker.stop()
    ros.until(lambda: gateway.told()["connected"] == "False")
    broker.start()
    restart = ("zigbee2mqtt/bridge/state", {"state": "online"})
    assert gateway.connected().relays(restart, (door, {"battery": 79}), (door, {"battery": 78})) == [
        ("shed/door", 0.78)
    ]


def test_custom_and_a_retained_message_is_no_new_reading(ros, broker):
    broker.start().publish(("site/a", {"id": "alder", "j": 100}), retain=True)
    gateway = Gateway(
        ros, broker, source="custom", topic="site/#", id_path="id", value_path="j", unit="joules"
    ).connected()
    assert gateway.told()["repeated"] == "1" and not gateway.states
    readings = [("site/a", {"id": "alder", "j": joules}) for joules in (250, 250, "unavailable")]
    assert gateway.relays(*readings) == [("Alder", 0.25)]


HELD_UP_UNTIL_CONNECTED = """
import time
from gcha_ros.gateway.broker import Broker
from gcha_ros.nodes.main import mqtt_gateway_node

def held_up(self, *given, start=Broker.__init__):
    start(self, *given)
    while self.problem:
        time.sleep(0.01)

Broker.__init__ = held_up
mqtt_gateway_node()
"""


def test_a_connection_that_is_made_before_the_node_has_started_is_noticed(ros, broker):
    url = f"broker:=mqtt://127.0.0.1:{broker.start().port}"
    gateway = ros.run([sys.executable, "-c", HELD_UP_UNTIL_CONNECTED, "--ros-args", "-p", url, "-p", "topic:=site/+"])
    ros.until(lambda: f"connected to 127.0.0.1:{broker.port}" in gateway.log())


def test_tls_checks_the_certificate_and_the_password_stays_out_of_the_log(ros, broker):
    folder, port = ros.folder, free_port()
    made = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=x -addext subjectAltName=IP:127.0.0.1"
    )
    subprocess.run(
        [program("openssl"), *made.split(), "-keyout", "key", "-out", "cert"],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", folder / "users", "gcha", "hunter2"], check=True)
    (folder / "password").write_text("hunter2\n")
    broker.start(
        f"listener {port} 127.0.0.1\ncertfile {folder}/cert\nkeyfile {folder}/key\npassword_file {folder}/users\n"
    )
    good = {"source": "tts", "broker": f"mqtts://127.0.0.1:{port}", "username": "gcha", "ca_file": str(folder / "cert")}
    good["password_file"] = str(folder / "password")
    cases = [
        ({}, "connected to"),
        ({"password_file": "", "environment": {"GCHA_MQTT_PASSWORD": "hunter2"}}, "connected to"),
        ({"password_file": "", "environment": {"GCHA_MQTT_PASSWORD": "hunter3"}}, "the broker refused it"),
        ({"ca_file": ""}, "certificate verify failed"),
        ({"broker": f"mqtts://localhost:{port}"}, "Hostname mismatch"),
        ({"broker": f"mqtts://gcha:hunter2@127.0.0.1:{port}"}, "must hold no user or password"),
        ({"password": "hunter2"}, "any node can read a parameter"),
    ]
    started = [
        (ros.start("mqtt_gateway_node", f"/n{k}", **good | change), words) for k, (change, words) in enumerate(cases)
    ]
    ros.until(lambda: all(words in process.log() for process, words in started))
    assert not any("hunter" in process.log() for process, _ in started)


def test_a_message_brings_a_rescue_trip(ros, broker):
    gcha_ros.save(field((100, 0, 0.05), (0, 100, 0.05), (5, 5, 0.05)), ros.folder / "field.yaml")
    ros.start("topology_node", scenario=str(ros.folder / "field.yaml"))
    ros.start("planner_node")
    for name in ("charger_1", "charger_2"):
        ros.start("mock_charger_node", f"/{name}")
    statuses = [ros.collect(ChargerStatus, f"{name}/status") for name in ("charger_1", "charger_2")]
    Gateway(ros, broker.start(), (), source="zigbee2mqtt").connected()
    ros.until(lambda: ros.health("plan")["chargers_working"] == "2" and ros.health("plan")["plans"] == "1")
    assert ros.health("plan")["rescue_trips"] == "0"
    held = [trip for heard in statuses for status in ros.until(lambda heard=heard: heard)[-1:] for trip in status.trips]
    last = held[0].sensor_ids[-1] if held else "s2"
    level = iter(range(600, 0, -1))
    timer = ros.node.create_timer(
        0.3, lambda: broker.publish((f"zigbee2mqtt/{last.upper()}", {"battery": 1 + next(level) / 1e4}))
    )
    ros.until(lambda: ros.health("plan")["rescue_trips"] != "0")
    timer.cancel()
    ros.until(
        lambda: any(trip.sensor_ids == [last] for heard in statuses for status in heard[-1:] for trip in status.trips)
    )
