from dataclasses import replace

import pytest
from fields import busy_field, busy_plan, field

import gcha_ros
from gcha_ros import NoPlanError


def with_share(scenario, share):
    return replace(scenario, sensors=[replace(sensor, coil_share=share) for sensor in scenario.sensors])


@pytest.mark.parametrize("method", ["gcha", "gcha-plus"])
def test_half_the_share_is_half_the_efficiency(method):
    weak = gcha_ros.plan(with_share(busy_field(), 0.5), method=method, tsp="fast")
    lossy = replace(busy_field(), charger=replace(busy_field().charger, efficiency=0.25))
    assert gcha_ros.verify(replace(weak, scenario=lossy)) and gcha_ros.simulate(weak, 1).ok
    assert weak.lower_bound == gcha_ros.plan(lossy, method="gcha", tsp="fast").lower_bound > busy_plan().lower_bound


def test_a_plan_for_rated_coils_fails_with_weak_ones():
    verdict = gcha_ros.verify(replace(busy_plan(), scenario=with_share(busy_field(), 0.99)))
    assert "falls below its reserve" in verdict.failure.message


def test_a_coil_that_takes_less_than_its_sensor_draws_is_named():
    with pytest.raises(NoPlanError, match="delivers 1.5 W through its coil.*power_w above 13.3"):
        gcha_ros.plan(with_share(field((10, 0, 2.0)), 0.3))
