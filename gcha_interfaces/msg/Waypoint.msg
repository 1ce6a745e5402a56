# One stop of a trip. Charging starts the charger's stop_overhead_s after arrival.

string sensor_id                            # no unit
geometry_msgs/Pose pose                     # m, and a quaternion: where to stand
builtin_interfaces/Time arrival             # s, absolute; a robot that is early waits
builtin_interfaces/Duration charge_duration # s; a robot that is late still charges this long
float64 leg_m                               # m of driving from the place before; 0 means a straight line
float64 home_m                              # m of driving from here to the station; 0 means a straight line
