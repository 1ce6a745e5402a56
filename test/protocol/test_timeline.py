import pytest

from gcha_ros.protocol.timeline import Timeline


@pytest.mark.parametrize("step_s", [-3_600, 3_600])
def test_a_step_of_the_wall_clock_does_not_move_own_time(step_s):
    timeline = Timeline()
    timeline.advance(10_000, 5, simulated=False)
    assert timeline.advance(10_001 + step_s, 6, simulated=False) == step_s
    assert (timeline.now_s, timeline.clock_s) == (10_001, 10_001 + step_s)


def test_a_simulated_clock_may_leap_ahead_and_never_takes_own_time_back():
    timeline = Timeline()
    for clock_s, own_s in [(0, 0), (5_000, 5_000), (10, 5_000), (20, 5_010)]:
        timeline.advance(clock_s, 1, simulated=True)
        assert timeline.now_s == own_s
