"""The order in which Algorithm 2 takes the sensors."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.gcha import lkh
from gcha_ros.planning.options import Run

LKH_UP_TO_SENSORS = 1_000


def order_sensors(scenario: Scenario, sensors: Sequence[int], run: Run) -> list[int]:
    """Order as the options ask, and leave a notice that says how."""
    options = run.options
    if options.order == "consumption":
        run.notices.append("ordering: by consumption")
        return sorted(sensors, key=lambda i: scenario.sensors[i].planned_w)
    if options.tsp == "lkh":
        lkh.require()
    if options.tsp == "fast":
        how = "fast"
    elif options.tsp == "auto" and len(sensors) > LKH_UP_TO_SENSORS:
        how = f"fast, as there are more than {LKH_UP_TO_SENSORS:,} sensors"
    elif not lkh.available():
        how = "fast, as elkai is not installed"
    else:
        run.progress("LKH", 0)
        order = hamilton_order(scenario, sensors, run)
        if order is not None:
            run.notices.append("ordering: LKH (elkai, for non-commercial use)")
            return order
        how = "fast, as LKH did not finish within the time limit"
    run.notices.append(f"ordering: {how}")
    return fast_order(scenario, sensors)


def fast_order(scenario: Scenario, sensors: Sequence[int]) -> list[int]:
    return hamilton_order(scenario, sensors, None) or []


def hamilton_order(scenario: Scenario, sensors: Sequence[int], lkh_run: Run | None) -> list[int] | None:
    """The sensors along a short cycle from the station, by LKH if given its run. None if that ran out of time."""
    travel = scenario.travel.either_way()
    places = np.array([travel.station, *sensors], dtype=np.int64)
    _, first, spot_of = np.unique(travel.xy[places], axis=0, return_index=True, return_inverse=True)
    spot_of = spot_of.ravel()
    if len(first) <= 3:
        cycle = np.arange(len(first))
    elif lkh_run is None:
        from gcha_ros.planning.gcha.fast_cycle import fast_cycle

        cycle = fast_cycle(travel, places[first])
    else:
        found = lkh.lkh_cycle(travel, places[first], lkh_run.remaining_s)
        if found is None:
            return None
        cycle = found
    rank = np.argsort(cycle)[spot_of]
    order: list[int] = places[np.argsort((rank - rank[0]) % len(cycle), kind="stable")][1:].tolist()
    return (
        min(order, order[::-1], key=lambda way: sum(scenario.travel.legs_m(way))) if scenario.travel.one_way else order
    )
