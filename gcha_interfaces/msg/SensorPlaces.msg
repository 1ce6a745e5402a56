# Where the sensors themselves are. A goal says only where to stand, and a robot measures its coil's reach from here.

std_msgs/Header header  # no unit; the frame of the places
string[] ids            # no unit
float64[] x             # m
float64[] y             # m
