"""How fast charging raises a gauge, and where it stops, from what the last few charges did."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.belief import FAILED, SLIGHT, SURPRISE

# Four charges, each seen once under way and once afterwards, outvote one that went wrong and still follow a change.
SAMPLES = 8
# The rises that are tried, from a tenth of the declared one to twice that.
_RISES = (1.06 ** np.arange(-40, 13)).astype(np.float32)
_AS_DECLARED = _RISES == 1
# Of the declared rise: by how much the coils of one field differ.
_ALIKE = 0.12
# Before any evidence, the odds against a gauge that stops short of full.
_ODDS_AGAINST_A_TOP = 5.0


class Sample(NamedTuple):
    """A charge that `offered` so much took a gauge from `before` to `after`. An infinite variance is no sample."""

    before: Floats
    offered: Floats
    after: Floats
    variance: Floats


class Fit(NamedTuple):
    rise: Floats
    least_rise: Floats
    top: Floats


def usual_rise(samples: Sample, so_far: float) -> float:
    """That of the whole field, from samples of many sensors. It is seen long before any one sensor's is.

    What was found `so_far` stays until the samples contradict it. Charges that have been made long enough do not.
    """
    before, offered, after, variance = samples
    misses = np.minimum(before[:, None] + offered[:, None] * _RISES, 1) - after[:, None]
    # Most cells take less as they fill, so a charge that ends nearly full shows only the least that its coil gives.
    misses = np.where(after[:, None] > 1 - FAILED, np.minimum(misses, 0.0), misses)
    misfit = np.minimum(misses**2 / (variance + (_ALIKE * offered) ** 2)[:, None], SURPRISE**2).sum(axis=0)
    if misfit[np.abs(_RISES - so_far).argmin()] - misfit.min() <= SURPRISE**2:
        return so_far
    return min(float(_RISES[misfit.argmin()]), 1.0)


def fit_charges(samples: Sample, usual_rise: float) -> Fit:
    """Each row of `samples` is one sensor. `usual_rise` is that of the field, which counts like the declared one.

    Every rise is tried twice: with charging that stops at full, and that stops at the highest reading that it has left.
    A charge that ends at the top shows only that the rise is at least so much.
    """
    before, offered, after, variance = (np.asarray(column, dtype=np.float32)[:, :, None] for column in samples)
    highest = np.clip(np.where(np.isfinite(variance), after, 0).max(axis=1, keepdims=True), 0.2, 1)
    unlimited, weight = before + offered * _RISES, 1 / (variance + (SLIGHT * offered) ** 2 + SLIGHT**3)
    # The error is heavy-tailed: no one sample counts for more than a surprise does.
    misfit = np.stack(
        [
            np.minimum((np.minimum(unlimited, top) - after) ** 2 * weight, SURPRISE**2).sum(axis=1)
            for top in (1, highest)
        ],
        axis=1,
    )
    likelihood = np.exp((misfit.min(axis=(1, 2), keepdims=True) - misfit) / 2)
    like_the_field = np.exp(-((np.log(_RISES / usual_rise) / _ALIKE / 1.5) ** 2) / 2)
    prior = _AS_DECLARED * usual_rise**10 + like_the_field / like_the_field.sum() / 2 + 0.2 / len(_RISES)
    chance = likelihood * prior * np.array([[_ODDS_AGAINST_A_TOP], [1]])
    stops_short = chance[:, 1].sum(axis=1) > chance[:, 0].sum(axis=1)
    chance = np.where(stops_short[:, None], chance[:, 1], chance[:, 0])
    chance /= chance.sum(axis=1, keepdims=True)
    rise = np.where(chance[:, _AS_DECLARED][:, 0] > 0.5, 1.0, np.exp(chance @ np.log(_RISES)))
    least = _RISES[(likelihood.max(axis=1) > np.exp(-SURPRISE)).argmax(axis=1)]
    return Fit(rise, np.minimum(least, rise), np.where(stops_short, highest[:, 0, 0], 1.0))
