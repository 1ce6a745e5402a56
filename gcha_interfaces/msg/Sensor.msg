# One rechargeable sensor. A negative or NaN quantity is not given: the planner takes it from its
# sensor_defaults, or works consumption out from data rates, or else measures it.

string id                      # no unit; unique text
geometry_msgs/Point position   # m; z is ignored
float64 consumption_w -1.0     # W, on average
float64 consumption_max_w -1.0 # W; where consumption varies, the upper bound to plan for
float64 data_rate_bps -1.0     # bit/s of its own traffic
float64 data_rate_max_bps -1.0 # bit/s; where the rate varies, the upper bound to plan for
float64 capacity_j -1.0        # J when full; 0 also means not given
float64 reserve_j -1.0         # J that it must never fall below
float64 energy_j -1.0          # J that it holds, until a battery report says otherwise
float64 priority               # no unit; when chargers are too few, higher ones are kept
bool has_approach              # no unit; whether robots stand at approach instead of position
geometry_msgs/Pose approach    # m, and a quaternion for the heading
