# A robot that is out tells the others where it is, so that two that block each other can agree which gives way.

string charger              # no unit; its name
geometry_msgs/Point place   # m; where it believes that it is
geometry_msgs/Point goal    # m; where it is driving to, or last drove to
bool driving                # no unit; false while it stands at a sensor
bool held_up                # no unit; whether it has stopped getting on
string meets                # no unit; the robot that it is blocked by, or empty
float64 retreat_m           # m that it would drive to make room for that robot; infinite if it cannot
bool gives_way              # no unit; whether it is making room for that robot now
