import json
import shutil

import pytest
from fields import DATA, busy_field, busy_plan

from gcha_ros import InputError
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.dispatch.state_file import StateFile
from gcha_ros.protocol.timeline import Timeline
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial


def restored(path, recipe=None, timeline=None):
    return StateFile(path, recipe or {}).restore(Dispatcher(DispatchSettings(), "after"), timeline or Timeline())


def charges(path=None):
    rows = []
    run = Simulation(busy_field(), busy_plan(), Trial(2), lambda *row: rows.append(row))
    for stop_s in range(7_000, 150_000, 13_000) if path else ():
        run.run_until(stop_s)
        timeline = Timeline()
        timeline.now_s = stop_s
        StateFile(path, {}).save(run.dispatcher, timeline)
        run.dispatcher = restored(path)
    assert run.run().ok
    return [(charger, sensor, round(start_s)) for charger, sensor, start_s, _ in rows]


def test_restarts_change_no_charge(tmp_path):
    assert charges(tmp_path / "state.json") == charges()


@pytest.fixture
def saved(tmp_path):
    return shutil.copy(DATA / "saved/state-1.json", tmp_path / "state.json") and tmp_path / "state.json"


def test_the_first_format_opens_whole(saved, tmp_path):
    timeline, again = Timeline(), tmp_path / "again.json"
    dispatcher = restored(saved, timeline=timeline)
    assert not dispatcher.replanning.wanted and dispatcher.fleet["charger_1"].pending
    StateFile(again, {}).save(dispatcher, timeline)
    assert json.loads(again.read_text()).items() >= json.loads(saved.read_text()).items()


def test_other_planning_options_bring_a_new_plan(saved):
    assert restored(saved, {"method": "gcha"}).replanning.wanted


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: "",
        lambda text: "[]",
        lambda text: text.replace("gcha-state/1", "gcha-state/9"),
        lambda text: text.replace('"cursors": [', '"cursors": [1, '),
        lambda text: text.replace('"level_j": [', '"level_j": [null, '),
        lambda text: text.replace('"charge_s": ', '"charge_s": 1'),
        lambda text: text.replace('"paused"', '"other"'),
    ],
)
def test_a_damaged_file_is_set_aside(saved, damage):
    text = damage(saved.read_text())
    saved.write_text(text)
    with pytest.raises(InputError, match="damaged.*set aside"):
        restored(saved)
    assert [path.read_text() for path in saved.parent.iterdir()] == [text] and not saved.exists()
