# What is left of a trip that a charger holds, at the times it now expects.

string trip_id                 # no unit
string[] sensor_ids            # no unit; the stops still to come
float64[] start_s              # s of ROS time at which the coil goes on, one for each stop
float64[] end_s                # s of ROS time at which it goes off
