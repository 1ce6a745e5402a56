# Where the planner has each charger stand between its trips. A goal gives the same point, but no heading.

std_msgs/Header header         # no unit; the frame of the docks
string[] chargers              # no unit; their names
string[] stations              # no unit; the id of each one's station
bool[] has_dock                # no unit; whether it has a dock of its own
geometry_msgs/Pose[] docks     # m, and a quaternion for the heading
