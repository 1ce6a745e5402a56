# Simulation only. Whom the planner has sent a goal or a cancel to, so that the world need not ask every charger.

uint64 step                    # no unit; of the tick at which they were sent
string[] chargers              # no unit
