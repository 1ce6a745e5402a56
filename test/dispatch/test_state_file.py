import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from fields import DATA, busy_field, busy_plan

from gcha_ros import InputError
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.dispatch.state_file import StateFile
from gcha_ros.planning.options import PlanOptions
from gcha_ros.protocol.timeline import Timeline
from gcha_ros.sim.faults import Faults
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
    old, new = json.loads(saved.read_text()), json.loads(again.read_text())
    assert (old.pop("format"), new["format"]) == ("gcha-state/1", "gcha-state/2")
    for name, column in old.pop("sensors").items():
        kept = new["sensors"][{"shunned_s": "unreachable_until_s"}.get(name, name)]
        assert (kept if isinstance(kept, list) else [kept] * len(column)) == column
    assert new["plan"].pop("least_travel_m_per_day") > 0
    assert {key: new[key] for key in old} == old


def test_the_second_format_opens_whole(tmp_path):
    saved, again, timeline = shutil.copy(DATA / "saved/state-2.json", tmp_path), tmp_path / "again.json", Timeline()
    dispatcher = restored(Path(saved), timeline=timeline)
    assert dispatcher.findings() == {"not_charging": ["s2"], "suspect_gauges": ["s1"], "stalled": ["charger_1"]}
    StateFile(again, {}).save(dispatcher, timeline)
    old, new = (json.loads(Path(path).read_text()) for path in (saved, again))
    for key, part in old.items():
        assert new[key].items() >= part.items() if isinstance(part, dict) else new[key] == part


def test_what_was_learnt_survives_a_restart(tmp_path):
    faults = Faults(gauge_noise=0.02, coil_share=(0.7, 0.9), stuck=["s1@0=1"], stall=["charger_1@0"])
    run, timeline = (
        Simulation(busy_field(), busy_plan(), Trial(3, PlanOptions("gcha", "fast"), faults, spares=2)),
        Timeline(),
    )
    run.run_until(150_000)
    timeline.now_s, before = 150_000, run.dispatcher
    StateFile(tmp_path / "state.json", {}).save(before, timeline)
    after = run.dispatcher = restored(tmp_path / "state.json")
    assert after.findings() == before.findings() and before.findings()["suspect_gauges"] == ["s1"]
    assert np.median(after.estimates.evidence.gauges.noise) == pytest.approx(0.02, rel=0.25)
    assert after.estimates.delivered_w.tolist() == before.estimates.delivered_w.tolist() != [5] * 40
    assert run.run().ok and run.summary().stalled == ("charger_1",)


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
