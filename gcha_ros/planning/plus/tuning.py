"""The figures that the search is tuned by. None of them can make a plan wrong, only longer or slower to find.

`benchmarks/fleet_size.py` and `benchmarks/routes.py` show what a change does.
"""

# ---- Which fleets are tried

# Past this size a search changes its fleet as it goes, instead of starting again, and its periods are powers of two.
# Multiples of three make a timetable longer, and gain little in a dense field.
LARGE_FROM_SENSORS = 2_000
# For each attempt at one fleet, the `fill` of its two searches.
FILLS = ((0.85, 0.65), (1.0, 0.75), (0.95, 0.5))
# Of the time that is not spent charging: what a search may yet save when it has ended, and after its first epochs.
MAY_SAVE, MAY_SAVE_AT_FIRST = 0.1, 0.3
# In chargers, times the root of the fleet's size: an overload that is small enough for another attempt.
NEAR_MISS = 0.05

# ---- How long a search runs

# The heat and the penalty change from one epoch to the next. The search can be stopped after so many moves.
EPOCHS, MOVES_AT_ONCE = 40, 50_000
# A field of up to so many sensors gets the least of these moves: for each pair of them, for each one, and in all.
THOROUGH_UP_TO_SENSORS, MOVES_A_PAIR, MOVES_A_SENSOR, MOST_THOROUGH_MOVES = 700, 20, 1_500, 150_000
# A larger one gets so many moves up to 1,000 sensors. Beyond that they grow by this power of its size.
MOVES_FOR_1000, GROWTH_OF_MOVES = 85_000, 0.9
# Where all is routing, a move is cheaper and worth more. There are this many times as many,
# and the second figure is then the least that a sensor counts for.
ROUTING_MOVES, LEAST_ROUTING_MOVES_A_SENSOR = 3, 150
# Plain Python is over a hundred times slower. It makes this many moves and kicks, and leaves large fields to GCHA.
UNCOMPILED_MOVES, UNCOMPILED_KICKS = 2_000, 300

# ---- The course of a search, in epochs

# A search that has no plan is judged from the first on. From the second it insists on one, and from the third any does.
JUDGED_FROM, WITHOUT_A_PLAN_INSISTS_FROM, INSISTS_FROM = 8, 24, 37
# Long trips are polished at the start, in this epoch and at the end.
POLISHED_IN = 30
# A search that shrinks its fleet does so until the first. In the second, it goes back to the last fleet that worked.
SHRINKS_UNTIL, GOES_BACK_IN = 22, 28
# Of its idle chargers: what it drops at once.
DROPPED = 0.25

# ---- The heat, in mean legs: by how much a move may typically lengthen a trip, at the start and at the end

# Choosing periods needs more heat than routing alone does, and a search that begins with GCHA's tours needs little.
HOT, COOL = 2.5, 0.06
ROUTING_HOT, WARM, COLD = 1.0, 0.1, 0.02

# ---- The penalties

# That for overload is multiplied by the first after an epoch that ends overloaded, and by the second after any other.
PENALTY_RISES, PENALTY_FALLS = 1.6, 0.6
LEAST_PENALTY, INSISTING_PENALTY, MOST_PENALTY = 0.02, 10.0, 1e3
# Any overload at all costs this share of a frame, or tiny ones would linger.
OVERLOAD_STEP = 0.002
# One move in so many is made in an overloaded frame.
AT_AN_OVERLOAD_EVERY = 4
# Of a charger's mean driving: the weight of an uneven load.
BALANCE = 0.5

# ---- The base periods

# In full trips. A longer frame is cut in two or three, since its multiples would lie far apart.
ROOMY_FRAME = 5

# ---- The neighbours of a sensor

# So many are nearest in place, and so many in place and need together.
NEAR_IN_PLACE, NEAR_IN_NEED = 8, 16
# In distances to the farthest of the first kind: how far apart two sensors count if one lasts twice as long.
TWICE_THE_LIFE = 1.5

# ---- Which move is made

# The shares of moves that reseat trips and that exchange sensors. The others rebuild.
RESEATS, EXCHANGES = 0.1, 0.45
# Many exchanges are tried in one move, so each is taken at this share of the heat.
EXCHANGE_HEAT = 0.15
# They walk both trips, which must have at most this many stops.
EXCHANGES_UP_TO = 300
# The share of exchanges between two trips that cross them. The others swap.
CROSSES = 0.6

# ---- Rebuilding

# It takes at most so many runs of at most so many sensors out, and no more than so many sensors in all.
MOST_RUNS, LONGEST_RUN, MOST_REMOVED = 4, 8, 24
# The chances that a neighbour is passed over, that a run is taken anywhere instead, and that a short trip goes whole.
NEIGHBOURS_PASSED, FAR_RUNS, WHOLE_TRIPS = 0.5, 0.05, 0.1
# The shares of moves that put sensors back at random, and the hungriest first. The others begin with the farthest.
AT_RANDOM, HUNGRIEST_FIRST = 0.4, 0.4
# A sensor is tried in its neighbours' trips, and in so many others. It is tried everywhere in a trip of so few stops.
RANDOM_TRIPS, WHOLE_TRIP_UP_TO = 2, 10
# The share of trips that are passed over by chance, so that a sensor does not always go back where it was.
BLINKS = 0.02
# So often a new trip is taken even if it costs this many times as much.
NEW_TRIPS, NEW_TRIP_DISCOUNT = 0.02, 8

# ---- Reseating

# It moves at most so many trips. Each is tried on every charger of so small a fleet, or else on so many.
MOST_RESEATED, ALL_CHARGERS_UP_TO = 3, 6

# ---- Polishing

# Annealing alone finds the best order of fewer stops.
POLISHED_FROM = 30
# The kicks for each stop of a field that is one tour, of up to so many sensors, and of any other long tour.
KICKS_IN_ONE_TOUR, ONE_TOUR_UP_TO_SENSORS, KICKS = 15.0, 10_000, 1.0
