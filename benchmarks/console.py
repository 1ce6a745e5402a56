"""What a console with ten open pages costs a large fleet, and what the MQTT gateway relays.

The pages ask what the real one asks, as often, and draw nothing. Run it after `make test`, with .venv/env.sh sourced.
"""

from __future__ import annotations

import argparse
import json
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import numpy as np
from paho.mqtt.publish import multiple
from planner_node import cpu_s, heartbeats, large_fleet
from ros_common import Bench, Mosquitto, fetch, free_port
from sensor_msgs.msg import BatteryState

from gcha_ros.nodes.common import names
from gcha_ros.nodes.common.inbox import Queue

PAGES, ASKS_EVERY_S = 10, 0.6


def page(port: int, until_s: float) -> list[tuple[float, bool]]:
    """When it saw the first sensor paused, and when not."""
    seen = []
    while time.time() < until_s:
        view = fetch(port, "/api/view")[1]
        seen.append((time.time(), bool(view["sensors"]["paused"][0])))
        if len(seen) % 5 == 0:
            fetch(port, "/api/history?limit=50")
            fetch(port, "/api/sensor?id=s1")
        time.sleep(ASKS_EVERY_S)
    return seen


def switch(port: int, name: str, until_s: float) -> list[tuple[float, bool]]:
    orders = []
    while time.time() < until_s - 5:
        orders.append((time.time(), len(orders) % 2 == 0))
        fetch(port, "/api/set_sensor_paused", {"name": name, "data": orders[-1][1]})
        time.sleep(4.3)
    return orders


def console(ros: Bench, seconds: float) -> None:
    planner, port = large_fleet(ros, seconds), free_port()
    node = ros.start(
        "console_node", environment={"GCHA_TOKEN": "secret"}, port=port, history_file=str(ros.folder / "h")
    )
    ros.until(lambda: "the console is at" in node.log())
    first = ros.until(lambda: time.sleep(0.2) or fetch(port, "/api/fleet")[1]["sensors"])[0]["id"]
    beats_s, from_s, before_s = heartbeats(ros), time.time(), np.array([cpu_s(node), cpu_s(planner)])
    with ThreadPoolExecutor(PAGES + 1) as pool:
        pages = [pool.submit(page, port, from_s + seconds) for _ in range(PAGES)]
        orders = pool.submit(switch, port, first, from_s + seconds)
        ros.until(lambda: all(job.done() for job in pages), seconds + 60)
    cores = (np.array([cpu_s(node), cpu_s(planner)]) - before_s) / (time.time() - from_s)
    lags_s = [
        next(seen_s for seen_s, paused in job.result() if seen_s > sent_s and paused == wanted) - sent_s
        for job in pages
        for sent_s, wanted in orders.result()
    ]
    print(f"with a console and {PAGES} pages: it takes {cores[0]:.2f} of a core, and the planner {cores[1]:.2f}")
    print(f"  a change shows after {np.mean(lags_s):.2f} s, and {max(lags_s):.2f} s at most")
    print(f"  the longest pause in the heartbeat: {np.diff(beats_s).max():.2f} s")


def gateway(ros: Bench, seconds: float) -> None:
    broker, heard = Mosquitto(ros.folder).start(), []
    queue = Queue(ros.node, BatteryState, names.BATTERY_STATE, names.reliable(5000))
    node = ros.start("mqtt_gateway_node", broker=f"mqtt://127.0.0.1:{broker.port}", source="zigbee2mqtt")

    def send() -> int:
        for k in range(10 * int(seconds)):
            numbers = range(100 * k, 100 * k + 100)
            batch = [(f"zigbee2mqtt/s{n % 5000}", json.dumps({"battery": 99 - n // 5000 % 90})) for n in numbers]
            multiple(batch, "127.0.0.1", broker.port)
            time.sleep(max(from_s + (k + 1) / 10 - time.time(), 0))
        return numbers.stop

    try:
        ros.until(lambda: "connected to" in node.log() and ros.node.count_publishers(names.BATTERY_STATE))
        from_s, before_s = time.time(), cpu_s(node)
        with ThreadPoolExecutor(1) as pool:
            sent = pool.submit(send)
            ros.until(lambda: heard.extend(queue.take()) or sent.done(), 3 * seconds)
        took_s = time.time() - from_s
        ros.until(lambda: heard.extend(queue.take()) or time.time() > from_s + took_s + 2)
    finally:
        broker.stop()
    print(f"the gateway: {len(heard):,} of {sent.result():,} messages, sent at {sent.result() / took_s:,.0f} a second,")
    print(f"  with {(cpu_s(node) - before_s) / took_s:.2f} of a core")


if __name__ == "__main__":
    parts = {"console": console, "gateway": gateway}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--seconds", type=float, default=60)
    options = parser.parse_args()
    for part in [parts[options.only]] if options.only else parts.values():
        with tempfile.TemporaryDirectory() as folder, closing(Bench(Path(folder))) as bench:
            part(bench, options.seconds)
