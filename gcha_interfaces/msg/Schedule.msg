# The trips that one charger repeats for ever. Any real charger may be given them.

string id                      # no unit
float64 cycle_s                # s
PlannedTrip[] trips            # no unit; in order
