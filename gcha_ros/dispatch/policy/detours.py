"""What a further stop is worth to a trip by need, and what it costs.

The figures were fitted together, for the least driving of a Jackal in healthy fields of 120 sensors.
"""

from __future__ import annotations

import numpy as np

from gcha_ros.arrays import Floats, Ints
from gcha_ros.dispatch.estimate.belief import SLIGHT
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.situation import Situation
from gcha_ros.dispatch.policy.needs import Needs

# In typical trips: about how often a robot comes past the same place.
_BETWEEN_PASSES = 2.0
# A detour as long as the mean way home counts this many times its length on top. Another trip will go that way.
_FOR_STRAYING = 1.6
# Energy that is left near the station is missed at the trip's far end. Carrying it there later counts so many times.
_FOR_CARRYING = 2.5
# In mean ways home: the most that a stop may cost. Left out, it would leave the trip with energy to spare.
_MOST_WAYS_HOME = 14.0
# A sensor that is due to be filled for a closure is worth this many times as much. It cannot be left for later.
_FOR_A_CLOSURE = 10.0
# A trip with more stops than this shares its way out and home among so many that a further one saves ever less.
_FEW_STOPS = 6


def worth(now: Situation, needs: Needs, i: Ints, at_s: float) -> Floats:
    """It is 1 for a sensor at its floor, and less for one that is fuller or that later trips can still pass.

    The share that a sensor has used is squared, or trips would top up whatever is near.
    """
    used = np.maximum(needs.room_j(i, at_s) / needs.swing_j[i], SLIGHT)
    passes = np.maximum(needs.due_s[i] - at_s, 0.0) / (_BETWEEN_PASSES * now.field.trip_s)
    worths = used**2 / np.sqrt(1 + passes)
    if len(needs.to_fill):
        worths[np.isin(i, needs.to_fill) & (passes == 0)] *= _FOR_A_CLOSURE
    return worths


def cost_m(field: Field, detour_m: Floats, nearer_m: Floats, loads: Floats) -> Floats:
    """Each sensor takes the share `loads` of a trip's energy.

    Its way out and home is shorter by `nearer_m` than that of the trip's farthest stop.
    """
    straying_m = _FOR_STRAYING * detour_m**2 / max(field.mean_home_m, 1e-9)
    carrying_m = _FOR_CARRYING * np.maximum(nearer_m, 0.0) * loads
    return detour_m + straying_m + carrying_m + field.hop_m / 4


def most_cost_m(field: Field, stops: int) -> float:
    """The highest cost over worth at which a trip that has so many stops takes a further one."""
    return _MOST_WAYS_HOME * field.mean_home_m * min(_FEW_STOPS / stops, 1.0) + field.hop_m
