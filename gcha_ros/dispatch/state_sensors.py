"""The part of a state file that holds what is known of each sensor, in the present format and the earlier ones."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.belief import MEMORY_S, SLIGHT
from gcha_ros.dispatch.estimate.findings import FAILURES
from gcha_ros.dispatch.estimate.sensors import Charge, SensorEstimates
from gcha_ros.dispatch.json_pieces import Pieces, json_object, json_value
from gcha_ros.errors import InputError

# These follow from the scenario, which the file holds too.
_DECLARED = ("declared_drain", "declared_charge", "guessed")
# A file may lack these.
_IF_LEFT_OUT = {"lag_s": 0.0, "metered_share": 1.0, "known_s": 0.0, "rhythm_s": 0.0}
# So many readings are taken to lie behind what an earlier format says of a gauge.
_MANY = 100


def _parts(estimates: SensorEstimates) -> dict[str, dict[str, Floats]]:
    return {
        "sensors": estimates.notes.by_name(),
        "beliefs": {name: values for name, values in estimates.beliefs.by_name().items() if name not in _DECLARED},
        "gauges": estimates.gauges.by_name(),
        "samples": {name: values.reshape(-1) for name, values in estimates.samples._asdict().items()},
    }


class SensorWriter:
    """A state is saved before each goal. Most columns are then as they were, so their JSON is kept."""

    def __init__(self) -> None:
        self._kept: dict[tuple[str, str], tuple[bytes, Pieces]] = {}

    def members(self, estimates: SensorEstimates) -> dict[str, Pieces]:
        """Readings that wait are left out, since the next ones say the same."""
        parts = {
            part: json_object({name: self._pieces(part, name, values) for name, values in columns.items()})
            for part, columns in _parts(estimates).items()
        }
        return parts | {"charges": json_value(estimates.charges)}

    def _pieces(self, part: str, name: str, values: Floats) -> Pieces:
        content, kept = values.tobytes(), self._kept.get((part, name))
        if kept is None or kept[0] != content:
            kept = self._kept[part, name] = (content, json_value(_column(values)))
        return kept[1]


def _column(values: Floats) -> list[float | None] | float | None:
    """JSON has no infinity, so "never" and "not yet known" are null. A column of one value is that value."""
    column = [value if math.isfinite(value) else None for value in values.tolist()]
    return column[0] if len(column) > 1 and column.count(column[0]) == len(column) else column


def _read(part: dict[str, Any], name: str, fresh: Floats) -> Floats:
    saved = part[name]
    values = np.array(saved if isinstance(saved, list) else [saved] * len(fresh), dtype=float)
    # Only what starts out unknown may be null.
    if values.shape != fresh.shape or (~np.isfinite(values) & np.isfinite(fresh)).any():
        raise InputError(f"its {name} is not one number for each sensor")
    return np.where(np.isfinite(values), values, fresh)


def read_sensors(estimates: SensorEstimates, data: dict[str, Any]) -> None:
    """Fills fresh estimates."""
    for part, columns in _parts(estimates).items():
        for name, fresh in columns.items():
            fresh[:] = _read(_IF_LEFT_OUT | data[part], name, fresh)
    sensors = range(len(estimates.capacity_j))
    estimates.charges = [Charge(float(start_s), float(end_s), sensors[i]) for start_s, end_s, i in data["charges"]]
    estimates.sum_up()


def read_earlier_sensors(estimates: SensorEstimates, data: dict[str, Any]) -> None:
    """From gcha-state/1 or /2. Each level, drain and coil share is kept, and so is each part that was named.

    The gauges' noise and steps are learnt again.
    """
    old, belief, capacity_j = dict(data["sensors"]), estimates.beliefs.all, estimates.capacity_j
    if "shunned_s" in old:
        old["unreachable_until_s"] = old["shunned_s"]
    for name, fresh in estimates.notes.by_name().items():
        if name in old:
            fresh[:] = _read(old, name, fresh)
    level_j, belief.at_s[:], recent_w, mean_w, samples = (
        _read(old, name, capacity_j) for name in ("level_j", "level_s", "recent_w", "mean_w", "samples")
    )
    belief.level[:] = belief.gauge[:] = level_j / capacity_j
    belief.used[:] = 1 - (_read(old, "ceiling_j", capacity_j) if "ceiling_j" in old else level_j) / capacity_j
    belief.read_s[:] = belief.at_s
    learnt = (samples > 0) | (recent_w != estimates.declared_w)
    belief.mean_fall[learnt], belief.fall[learnt] = (mean_w / capacity_j)[learnt], (recent_w / capacity_j)[learnt]
    belief.fall_var[learnt], belief.watched_s[learnt] = (SLIGHT**2 * belief.fall[learnt]) ** 2, MEMORY_S
    if "coils" in data:
        _read_coils_and_gauges(estimates, data)
    estimates.gauges.all.compared[:], belief.peak[:] = _MANY, 1
    belief.least_rise[learnt], belief.successes[learnt] = belief.rise[learnt], _MANY
    estimates.sum_up()


def _read_coils_and_gauges(estimates: SensorEstimates, data: dict[str, Any]) -> None:
    belief, gauge, like = estimates.beliefs.all, estimates.gauges.all, estimates.capacity_j
    share, failures, failed = (_read(data["coils"], name, like) for name in ("share", "failures", "failed"))
    belief.rise[:] = share / estimates.declared_share
    # A weak coil is kept as one charge that showed it, which later ones can outvote.
    weak = belief.rise < 1
    belief.least_rise[weak] = belief.rise[weak]
    samples = estimates.samples
    samples.offered[weak, 2], samples.after[weak, 2], samples.variance[weak, 2] = 1.0, belief.rise[weak], SLIGHT**2
    stuck = _read(data["suspicion"], "stuck", like) > 0
    gauge.newest[:], gauge.newest_s[:] = _read(data["gauges"], "newest", gauge.newest), estimates.heard_s
    stood_at_empty = stuck & (gauge.newest <= 0)
    belief.failures[:] = np.where((failures + failed >= 2) & (stood_at_empty | ~stuck), FAILURES, 0)
    ran_down = stood_at_empty & (_read(data["coils"], "seen_failing", like) > 0)
    gauge.changed_s[:] = np.where(stuck, belief.at_s - 1 / belief.declared_drain, belief.at_s)
    gauge.repeats[stuck] = _MANY
    gauge.change[ran_down] = -SLIGHT
