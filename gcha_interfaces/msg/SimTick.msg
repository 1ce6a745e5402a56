# Simulation only. The world moves time on, and waits for a SimAck from each node that it names.

uint64 step                    # no unit; rises from tick to tick
bool repeat                    # no unit; true if this step was sent before
float64 time_s                 # s of simulated time
bool for_planner               # no unit; whether the planner is to act, instead of the chargers
bool heartbeat                 # no unit; whether every charger publishes its status, and the planner then decides
string[] chargers              # no unit; the chargers to act, or for the planner, all that are alive
uint64[] sequences             # no unit; for the planner, the status to wait for from each of chargers
float64 batteries_s            # s; for the planner, the stamp of the battery report to wait for
string[] failed                # no unit; chargers that have stopped dead
