from dataclasses import replace

import pytest
from fields import ring

import gcha_ros
from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.state_file import StateFile
from gcha_ros.protocol.timeline import Timeline
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.simulator import Simulation
from gcha_ros.sim.trial import Trial

FIELD = ring(6, 60, 0.3, speed_mps=1)


def run(true_factor, days=6, **options):
    simulation = Simulation(FIELD, gcha_ros.plan(FIELD), Trial(days, **options))
    for robot in simulation.robots.values():
        robot._travel = replace(FIELD, detour_factor=true_factor).travel
    assert simulation.run().depleted_sensors == 0
    return simulation


def test_a_robot_that_is_late_on_every_trip_teaches_the_planner_which_keeps_it(tmp_path):
    simulation = run(2.2)
    dispatcher, (robot,) = simulation.dispatcher, simulation.robots.values()
    assert dispatcher.timetable.plan.scenario.detour_factor == pytest.approx(2.2 * 1.05, rel=0.02)
    assert [result.delay_s for result in robot.executor.log.results] == [0] * 4
    state = StateFile(tmp_path / "state.json", {})
    (timeline := Timeline()).advance(1.0, 1.0, True)
    state.save(dispatcher, timeline)
    restored = state.restore(Dispatcher(dispatcher.settings), Timeline())
    restored.set_scenario(FIELD, 0)
    assert restored.field.scenario == dispatcher.field.scenario and not restored.replanning.wanted
    restored.replan(0)
    assert restored.field.scenario == FIELD


@pytest.mark.parametrize("options", [{"faults": Faults(1, 0.2), "margin": 0}, {"open_loop": True}])
def test_a_speed_that_only_varies_teaches_nothing(options):
    assert run(1, **options).dispatcher.legs.factor == 1
