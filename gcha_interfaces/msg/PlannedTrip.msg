# One trip of a plan. Times count from the start of the charger's cycle.

float64 depart_s               # s
float64 return_s               # s
string[] sensor_ids            # no unit; in driving order
float64[] arrive_s             # s, one for each sensor
float64[] charge_s             # s, one for each sensor
