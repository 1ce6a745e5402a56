"""The figures that the weaving is tuned by. None of them can make a plan wrong, only longer or slower to find.

They were chosen on generated fields of 100 to 500 sensors, with the seeds 0 to 24.
"""

from __future__ import annotations

from typing import NamedTuple


class Shape(NamedTuple):
    """A mean trip uses the share `load` of a battery. A cycle outlasts the share `outlasted` of the sensors.

    A step takes at most the share `of_a_life` of the shortest life. The rest leaves that sensor a choice of places.
    """

    load: float
    outlasted: float
    of_a_life: float


# ---- Which fields are woven

# With fewer sensors there is nothing to weave. With more, a run would take several times as long as the first search.
FEWEST_SENSORS, MOST_SENSORS = 20, 700
# If the longest life is less than this many times the shortest, all sensors are due together, and tours suit them.
LEAST_SPREAD_OF_LIVES = 2
# A sensor that is under charge for more than this share of the time would depend on nearly every trip of every charger.
# Trips by need cannot keep such a field safe on a woven plan's driving either. So it is woven only to save a charger.
HUNGRIEST_SHARE = 0.2
# Of all the time that a fleet does not spend charging: the most that weaving has been seen to save.
MOST_SAVED = 0.4
# A fleet that misses gets a run that is so many times as long, if saving this share of that time would do.
LONGER = ((4, 0.06), (16, 0.01))

# ---- The timetable

# Of the driving of tours: what a woven timetable is taken to need, until one is known.
USUAL_DRIVING = 0.82
# Those of the two searches. A longer cycle would visit frugal sensors more rarely, but takes longer to search.
SHAPES = (Shape(0.96, 0.55, 0.5), Shape(0.98, 0.5, 0.65))
# A cycle has at most about this many trips.
MOST_TRIPS = 400
# In the times that a battery lasts under charge: how long a trip is taken to be out at most.
LONGEST_TRIP = 1.1
# A trip may have this many times the stops that a mean one must have.
ROOM_FOR_STOPS = 6
# The search lets a trip overrun its slot and its battery by these shares, since the timing can usually mend so much.
LEEWAY_IN_TIME, LEEWAY_IN_BATTERY = 0.05, 0.01

# ---- The annealing

# A run makes so many moves for each visit in the cycle, but counts no more visits than the second figure.
MOVES_A_VISIT, MOST_VISITS = 200, 1_200
# The heat and the penalty change from one epoch to the next. The run can be stopped after so many moves.
EPOCHS, MOVES_AT_ONCE = 40, 10_000
# In mean legs: by how much a move may typically lengthen the driving, at the start and at the end.
HOT, COLD = 3.0, 0.1
# At first, a whole trip's overload costs a mean way out and home. That rises by the first factor until the share
# `INSIST_FROM` of the run is done. From then on it rises by the second in each epoch that ends with a fault.
PENALTY_RISES, INSIST_FROM, INSISTING = 5.0, 0.75, 2.0
# A second that a charger lacks in its whole cycle counts as this much of one that a trip lacks. More would keep
# sensors from moving between the chargers of a full fleet.
WEIGHT_OF_A_CHARGER = 0.1
# One move in so many is made at a trip that breaks a rule.
AT_A_FAULT_EVERY = 4

# ---- The moves

# A move takes runs of at most so many stops out of at most so many trips, which visit one of so many nearest sensors.
# A sensor is put back into the trips that visit those, too.
LONGEST_RUN, MOST_RUNS, NEIGHBOURS = 5, 3, 12
# The chance that a sensor loses one more of its visits. That lets their number change.
ONE_MORE = 0.3
# The shares of moves that put sensors back at random, and the hungriest first. The others begin with the farthest.
AT_RANDOM, HUNGRIEST_FIRST = 0.4, 0.3
# The share of moves that only turn a part of a trip round.
TURNS = 0.2
# The safe gap of a sensor is cut into this many blocks of trips. Only the best trip of each block is an option.
BLOCKS = 5
# Of a sensor's safe gap: the one that is assumed while its place in a trip is chosen.
USUAL_GAP = 0.85
# The share of trips that are passed over by chance, so that a sensor does not always go back where it was.
BLINKS = 0.02

# ---- The marks

# Where a mark lies between the earliest that the next visit allows and the end of its own charge.
ROOM_FOR_THE_LATER = 0.75
# A sensor that is put back trusts its marks less than fully, by a random share to this power, so that some get room.
TRUSTING = 4

# ---- The timing

# A second more of cycle is worth as much as this many seconds more of life after a mean charge.
FULLNESS = 1.0
