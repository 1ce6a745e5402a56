# Simulation only. A node has done all that was due at a SimTick.

uint64 step                    # no unit; of the tick
string charger                 # no unit; empty for the planner
string host                    # no unit; with pid, lets the world tell a dead node from a slow one
uint32 pid                     # no unit
float64 wake_s                 # s of simulated time at which it must act again

# From a charger.
uint64 sequence                # no unit; of its latest status
bool has_news                  # no unit; whether the planner should hear of this step at once
geometry_msgs/Point position   # m
string coil                    # no unit; the sensor that its coil is on for, or empty
float64 odometer_m             # m
bool stranded                  # no unit; whether its battery ran out

# From the planner, for the summary.
uint32 chargers_needed         # chargers
uint32 lower_bound             # chargers
uint32 replans                 # no unit
uint32 rescue_trips            # no unit
string[] given_up              # no unit; sensor ids
