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


def test_a_file_that_is_saved_again_has_all_that_has_changed_since(tmp_path):
    run, often = Simulation(busy_field(), busy_plan(), Trial(1)), StateFile(tmp_path / "often.json", {})
    for stop_s in (3_000, 3_001, 20_000):
        run.run_until(stop_s)
        for file in (often, StateFile(tmp_path / "once.json", {})):
            file.save(run.dispatcher, Timeline())
        assert often.path.read_text() == (tmp_path / "once.json").read_text()


@pytest.fixture
def saved(tmp_path):
    return shutil.copy(DATA / "saved/state-1.json", tmp_path / "state.json") and tmp_path / "state.json"


def column(values, count):
    return values if isinstance(values, list) else [values] * count


@pytest.mark.parametrize("number", [1, 2])
def test_an_earlier_format_keeps_its_field_plan_controls_and_what_was_learnt(number, tmp_path):
    saved, timeline = Path(shutil.copy(DATA / f"saved/state-{number}.json", tmp_path)), Timeline()
    dispatcher = restored(saved, timeline=timeline)
    StateFile(tmp_path / "again.json", {}).save(dispatcher, timeline)
    old, new = json.loads(saved.read_text()), json.loads((tmp_path / "again.json").read_text())
    assert new["format"] == "gcha-state/3" and not dispatcher.replanning.wanted
    for key in old.keys() - {"format", "sensors", "gauges", "trend", "coils", "suspicion"}:
        part = old[key] if key != "timetable" else {k: v for k, v in old[key].items() if k != "resumes_s"}
        assert new[key].items() >= part.items() if isinstance(part, dict) else new[key] == part
    estimates, count = dispatcher.estimates, len(old["scenario"]["sensors"])
    for name in ("level_j", "level_s", "mean_w", "planned_w", "skips"):
        assert getattr(estimates, name) == pytest.approx(column(old["sensors"][name], count))
    assert estimates.coil_share == pytest.approx(column(old.get("coils", {"share": 1})["share"], count))
    if number == 2:
        assert dispatcher.findings() == {"not_charging": ["s2"], "suspect_gauges": ["s1"], "stalled": ["charger_1"]}


def test_a_drain_that_an_earlier_format_had_learnt_is_kept(tmp_path):
    old = json.loads((DATA / "saved/state-2.json").read_text())
    old["sensors"] |= {"mean_w": [0.2, 0.6, 0.45], "recent_w": [0.2, 0.9, 0.45], "samples": 9}
    old["coils"] |= {"failures": 0, "failed": 0}
    old["suspicion"]["stuck"] = 0
    (tmp_path / "state.json").write_text(json.dumps(old))
    estimates = restored(tmp_path / "state.json").estimates
    assert (estimates.mean_w, estimates.drain_w) == (pytest.approx([0.2, 0.6, 0.45]), pytest.approx([0.2, 0.9, 0.45]))


def test_the_third_format_opens_whole(tmp_path):
    saved, timeline = Path(shutil.copy(DATA / "saved/state-3.json", tmp_path)), Timeline()
    StateFile(tmp_path / "again.json", {}).save(restored(saved, timeline=timeline), timeline)
    sample = json.loads(saved.read_text())
    added = {"beliefs": sample["beliefs"] | {"lag_s": 0}, "sensors": sample["sensors"] | {"metered_share": 1}}
    added["sensors"] |= {"known_s": 0.0, "rhythm_s": 0.0}
    added["operator"] = sample["operator"] | {"closures": [], "edits": {}}
    assert json.loads((tmp_path / "again.json").read_text()) == sample | added | {"chargers": {}}


def test_what_was_learnt_survives_a_restart(tmp_path):
    faults = Faults(gauge_noise=0.02, coil_share=(0.7, 0.9), stuck=["s1@0=1"], stall=["charger_1@0"], drive_cost=1.3)
    run, timeline = (
        Simulation(busy_field(), busy_plan(), Trial(3, PlanOptions("gcha", "fast"), faults, spares=2)),
        Timeline(),
    )
    run.run_until(150_000)
    timeline.now_s, before = 150_000, run.dispatcher
    StateFile(tmp_path / "state.json", {}).save(before, timeline)
    after = run.dispatcher = restored(tmp_path / "state.json")
    assert after.findings() == before.findings() and before.findings()["suspect_gauges"] == ["s1"]
    assert np.median(after.estimates.gauges.all.noise) == pytest.approx(0.02, rel=0.25)
    assert after.estimates.delivered_w.tolist() == before.estimates.delivered_w.tolist() != [5] * 40
    assert after.field.scenario == before.field.scenario and after.costs.driving > 1.3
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


def test_a_gauges_lag_survives_a_restart(tmp_path):
    saved, timeline = Path(shutil.copy(DATA / "saved/state-3.json", tmp_path)), Timeline()
    dispatcher = restored(saved, timeline=timeline)
    dispatcher.estimates.beliefs.all.lag_s[1] = 4_000
    StateFile(saved, {}).save(dispatcher, timeline)
    assert list(restored(saved).estimates.beliefs.all.lag_s) == [0, 4_000, 0]
