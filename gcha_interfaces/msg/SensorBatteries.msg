# Readings of any number of sensors.

std_msgs/Header header         # stamp in s: when they were measured; zero means now
string[] ids                   # no unit; as in the topology
float64[] energy_j             # J, one for each id
