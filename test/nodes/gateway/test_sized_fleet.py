"""The file that `gcha size` writes, under the real nodes."""

from dataclasses import replace

from fields import RELEASE, field
from gcha_interfaces.msg import Plan
from weathers import made_up

import gcha_ros
from gcha_ros import Hours
from gcha_ros.nodes.common import names


def test_the_running_planner_asks_for_the_robots_that_were_sized(ros):
    plots = field((50, 0, 2.3), (0, 50, 2.3), (40_000, 0, 0.01))
    sensors = [replace(sensor, capacity_j=1e6) for sensor in plots.sensors]
    scenario = replace(plots, sensors=sensors, weather=made_up(2), hours=Hours("00:10", "23:50", timezone="UTC"))
    sizing = gcha_ros.size(scenario, trials=1, days=0.2, trouble={"down_days": 0}, effort=0.05)
    assert (sizing.minimum, sizing.buy, len(sizing.stations)) == (2, 3, 2)
    gcha_ros.save(sizing, fleet := ros.folder / "fleet.yaml")

    plans = ros.collect(Plan, names.PLAN, names.latched())
    ros.start("topology_node", files=[fleet])
    ros.start("planner_node", environment={"HOME": str(ros.folder)}, files=[fleet])
    ros.until(lambda: plans and ros.health("plan").get("chargers_missing") == "3")
    assert len(plans[-1].chargers) == sizing.buy - sizing.spares


def test_a_node_warns_of_a_preset_that_the_released_template_overrides(ros):
    fleet = ros.folder / "fleet.yaml"
    fleet.write_text(
        (RELEASE / "f6c0228/fleet.yaml").read_text().replace("# preset:", "preset:").replace("# station:", "station:")
    )
    planner = ros.start("planner_node", environment={"HOME": str(ros.folder)}, files=[fleet])
    ros.health("plan")
    assert "the preset jackal is overridden" in planner.log() and "did you mean" not in planner.log()
