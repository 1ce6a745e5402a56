"""A console on a real server, fed by a real dispatcher."""

import json
from dataclasses import replace

from desk import Desk
from fields import field
from programs import fetch

from gcha_ros.console.history import History
from gcha_ros.console.server import Server
from gcha_ros.console.state import Console
from gcha_ros.console.tokens import Token
from gcha_ros.console.webhook import Webhook
from gcha_ros.dispatch.controls import Controls
from gcha_ros.dispatch.view import fleet_view
from gcha_ros.formats.own.scenario_writer import scenario_data

HOSTILE = ["<img src=x onerror=window.hacked=1>", '=cmd|"x"\\} 1']
TOKENS = [Token("ana", "secret"), Token("wall", "only-looking", may_act=False)]
_PLACE = "name x y in_degrees capacity_j consumption_w"
_FIELDS = {"close": "start until area reason confirmed", "add_sensor": _PLACE, "move_sensor": _PLACE}
_FIELDS |= dict.fromkeys(("recall", "charge_now", "open", "remove_sensor"), "name")
_FIELDS |= dict.fromkeys(("set_in_service", "set_sensor_paused"), "name data")


def hostile_desk(**changes):
    scenario = field((100, 0, 0.5), (0, 100, 0.5))
    sensors = [replace(sensor, id=name) for sensor, name in zip(scenario.sensors, HOSTILE, strict=True)]
    desk = Desk(replace(scenario, sensors=sensors, **changes), 2)
    desk.read(**dict.fromkeys(HOSTILE, 10_800))
    desk.step(0)
    desk.run(12_000, 20)
    return desk


class Site:
    """`desk` is anything with a `dispatcher` and a `now_s`."""

    def __init__(self, folder, hook=None, desk=None, form="auto"):
        self.desk, self.calls, self.complaints, self._drawn = desk or hostile_desk(), [], [], None
        hook = hook and Webhook(hook, self.complaints.append, form)
        self.console = Console(History(folder / "history", 9), hook, 60, self.complaints.append)
        self.server = Server(self.console, self._call, TOKENS, "127.0.0.1", 0)
        self.address = f"http://127.0.0.1:{self.server.port}/"
        self.tell()

    async def _call(self, control, given):
        self.calls.append(control)
        if control == "reset":
            return True, "trying again"
        arguments = [given[key] for key in _FIELDS.get(control, "").split()]
        answer = Controls(self.desk.dispatcher, self.desk.now_s).use(control, *arguments)
        await self._hear()
        return answer

    async def _hear(self, is_settled=True):
        scenario = self.desk.dispatcher.field.scenario
        if scenario is not self._drawn:
            await self.console.hear_field(
                json.dumps({"version": str(id(scenario)), "scenario": scenario_data(scenario)})
            )
        self._drawn, view = scenario, fleet_view(self.desk.dispatcher, self.desk.now_s, is_settled=is_settled)
        self.console.hear_view(json.dumps(view | {"field": str(id(scenario))}))

    def hear(self, is_settled=True):
        self.server.run(self._hear(is_settled)).result()

    def tell(self, is_settled=True):
        self.hear(is_settled)
        return self.fetch("/api/fleet")[1]

    def fetch(self, *arguments, **options):
        return fetch(self.server.port, *arguments, **options)
