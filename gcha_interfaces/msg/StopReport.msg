# When a coil really was on, or when a sensor proved out of reach.

string sensor_id               # no unit
float64 start_s                # s of ROS time
float64 end_s                  # s of ROS time
bool unreachable               # no unit; true if every attempt to drive there failed
