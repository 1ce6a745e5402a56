# Where the planner has each charger stand between its trips. A goal gives the same point, but no heading.

std_msgs/Header header         # no unit; the frame of the docks
string[] chargers              # no unit; their names
string[] stations              # no unit; the id of each one's station
bool[] has_dock                # no unit; whether it has a dock of its own
geometry_msgs/Pose[] docks     # m, and a quaternion for the heading; the station's place for one with no dock
string[] spare_stations        # no unit; the station of each dock that no charger was given
geometry_msgs/Pose[] spare_docks  # m, and a quaternion for the heading
