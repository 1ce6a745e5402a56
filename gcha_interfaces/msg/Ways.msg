# The planned ways of one trip: each leg, and the way home from each stop. None are sent where all ways are straight.

std_msgs/Header header  # no unit; the frame of the corners
uint32[] corner_counts  # no unit; how many corners each way has
float64[] x             # m; the corners of one way after another
float64[] y             # m
bool one_way            # no unit; whether each may be driven only in its own direction
