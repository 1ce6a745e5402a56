import numpy as np
import pytest

from gcha_ros.dispatch.estimate.coils import Coils


@pytest.mark.parametrize(
    ("count", "measured", "share", "weak"),
    [(400, 4, 0.6, False), (400, 30, 0.6, True), (30, 4, 0.15, False), (30, 9, 0.15, True)],
)
def test_a_few_broken_parts_do_not_speak_for_the_field(count, measured, share, weak):
    coils = Coils(np.ones(count))
    coils.offered[:] = 0.5
    coils.mean[:measured], coils.variance[:measured], coils.weight[:measured] = share, 0.02**2, 2
    coils.believe(np.zeros(count))
    assert coils.field_is_weak == weak and (coils.share[-1] < 1) == weak
