# Where trips start and end.

string id                      # no unit; unique text
geometry_msgs/Point position   # m
geometry_msgs/Pose[] docks     # m, and a quaternion for the heading; one for each robot, or none
