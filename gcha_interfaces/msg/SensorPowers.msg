# What each sensor is declared to take under a coil. A robot that measures the power compares it with this.

string[] ids            # no unit
float64[] takes_w       # W
