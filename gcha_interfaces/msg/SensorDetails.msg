# What Topology has no room for. Each message replaces the one before, and may come before or after the topology.

string[] ids                   # no unit
float64[] coil_share           # no unit; of the rated power, for each id; 0 or an empty list leaves it open
string[] voltage_curve         # no unit; a name or "[[volts, share], ...]", for each id; "" or an empty list likewise
