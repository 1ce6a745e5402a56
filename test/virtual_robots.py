"""A third party's virtual VDA 5050 robots behind a real broker, and a listener that hears all that is said."""

import json
import os
import ssl
import sys
from datetime import datetime, timezone
from itertools import count
from pathlib import Path

from programs import Mosquitto, program

from gcha_ros.gateway.broker import Broker, Login

_SCRIPT = Path(__file__).parent / "virtual_robot/robot.js"
_MODULES = Path(sys.prefix, "virtual_robot/node_modules")
_NUMBERS = count()


class Site:
    def __init__(self, ros):
        self.ros, self.broker = ros, Mosquitto(ros.folder).start()
        self.url = f"mqtt://127.0.0.1:{self.broker.port}"
        self.listener = Broker(self.url, ["uagv/#"], Login("", "", ssl.create_default_context()))
        ros.until(lambda: not self.listener.problem)

    def heard(self, serial, topic):
        said = [message for message in list(self.listener.messages) if message.topic.endswith(f"/{serial}/{topic}")]
        return [json.loads(message.payload) for message in said if message.payload.startswith(b'{"')]

    def close(self):
        self.listener.close()
        self.broker.stop()


class VirtualRobot:
    def __init__(self, site, serial="r1", **options):
        self.site, self.serial, self._options, self._lives = site, serial, options, []
        self.boot()

    def boot(self, x=0.0, y=0.0):
        node = program("node", "nodejs")
        program(str(_MODULES / ".bin/mqtt"))
        place = {"mapId": "map", "x": x, "y": y, "theta": 0, "lastNodeId": ""}
        options = {"broker": self.site.url, "serial": self.serial, "initialPosition": place, "vehicleSpeed": 4}
        command = [node, str(_SCRIPT), json.dumps(options | self._options)]
        self.process = self.site.ros.run(command, {"NODE_PATH": os.fspath(_MODULES)})
        self._lives.append(self.process)

    def start_node(self, name="charger_1", **parameters):
        told = {"broker": self.site.url, "manufacturer": "acme", "serial_number": self.serial}
        return self.site.ros.start("vda5050_charger_node", f"/{name}", **told | parameters)

    @property
    def states(self):
        return self.site.heard(self.serial, "state")

    @property
    def state(self):
        return self.site.ros.until(lambda: self.states)[-1]

    @property
    def orders(self):
        """Each once, however often it was sent."""
        return list({order["orderId"]: order for order in self.site.heard(self.serial, "order")}.values())

    @property
    def errors(self):
        return [error for state in self.states for error in state["errors"]]

    def is_idle_at(self, x, y):
        state = self.state
        unfinished = [each for each in state["actionStates"] if each["actionStatus"] not in ("FINISHED", "FAILED")]
        is_there = (state["agvPosition"]["x"], state["agvPosition"]["y"]) == (x, y)
        return is_there and not (state["nodeStates"] or unfinished or state["driving"])

    def changes(self):
        lines = [line for life in self._lives for line in life.log().splitlines(keepends=True)]
        return [json.loads(line) for line in lines if line.startswith("{") and line.endswith("\n")]

    def charges(self, now_s):
        """By the robot's own word: each sensor with the times between which its coil was on."""
        found, running = [], None
        for change in self.changes():
            if running:
                found.append((running["sensor"], running["at_s"], change["at_s"]))
            running = change if change["status"] == "RUNNING" else None
        return found + ([(running["sensor"], running["at_s"], now_s)] if running else [])

    def press(self, action):
        """An instant action from somebody else."""
        header = {"headerId": 0, "timestamp": datetime.now(timezone.utc).isoformat(), "version": "2.0.0"}
        header |= {"manufacturer": "acme", "serialNumber": self.serial}
        actions = [{"actionType": action, "actionId": f"button-{next(_NUMBERS)}", "blockingType": "HARD"}]
        self.site.broker.publish((f"uagv/v2/acme/{self.serial}/instantActions", header | {"instantActions": actions}))
