# The whole field. Each message replaces the one before.

std_msgs/Header header         # no unit; frame_id is empty, the map frame, or "wgs84", where every
                               # position's x is longitude and y is latitude, in degrees
geometry_msgs/Point station    # m; where trips start and batteries are swapped
bool has_sink                  # no unit; whether radio traffic goes to sink instead of station
geometry_msgs/Point sink       # m
float64 radio_range_m          # m; 0 leaves it to the planner
Sensor[] sensors               # no unit; at most 200,000
