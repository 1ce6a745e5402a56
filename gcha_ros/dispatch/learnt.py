"""The field as the running fleet has measured it."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from gcha_ros.dispatch.dispatcher import Dispatcher
from gcha_ros.dispatch.estimate.ranges import in_words
from gcha_ros.errors import InputError
from gcha_ros.model.scenario import Scenario


def learnt_scenario(dispatcher: Dispatcher) -> tuple[Scenario, str]:
    """With no margins, and with every battery full. Also what in it was measured, in words.

    A figure that was not measured, or that agrees with the declared one, stays as it was declared.
    """
    if not dispatcher.has_topology:
        raise InputError("nothing is learnt yet: no topology has come")
    estimates, scenario = dispatcher.estimates, dispatcher.field.scenario
    other_drain = estimates.is_measured & (estimates.unknown | (estimates.mean_w != estimates.declared_w))
    other_coil = estimates.coil_share != estimates.declared_share
    sensors = [replace(sensor, energy_j=None) for sensor in scenario.sensors]
    for i in other_drain.nonzero()[0]:
        sensors[i] = replace(sensors[i], consumption_w=_rounded(estimates.mean_w[i]), consumption_max_w=None)
    for i in other_coil.nonzero()[0]:
        sensors[i] = replace(sensors[i], coil_share=_rounded(estimates.coil_share[i]))
    measured, drains, coils = map(np.count_nonzero, (estimates.is_measured, other_drain, other_coil))
    parts = [
        f"drains measured: {measured:,} of {len(sensors):,}, of which {drains:,} differ from what was declared",
        f"coils that take less than was declared: {coils:,}",
        in_words(dispatcher.costs) or "the robots' range is as declared",
    ]
    if scenario.detour_factor != dispatcher.declared.detour_factor:
        parts.append(f"legs take longer, so detour_factor is {scenario.detour_factor:.2f}")
    return replace(scenario, sensors=tuple(sensors)), "; ".join(parts)


def _rounded(value: float) -> float:
    return float(f"{value:.4g}")
