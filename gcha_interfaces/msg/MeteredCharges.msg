# What the sensors really took in a charger's latest charges, if it measures that. The last may still be under way.
# Each belongs to the StopReport with the same sensor and start.

string boot_id          # no unit; as in its ChargerStatus
string[] sensor_ids     # no unit
float64[] start_s       # s of ROS time
float64[] end_s         # s of ROS time
float64[] given_j       # J; 0 if no power flowed
