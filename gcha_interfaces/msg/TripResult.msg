# How a trip ended.

uint8 COMPLETED=0
uint8 CANCELLED=1
uint8 ABORTED=2

string trip_id                 # no unit
uint8 outcome                  # no unit; one of the above
string[] skipped               # no unit; sensors that did not get their whole charge
float64 delay_s                # s; the most that it was late at any stop
string message                 # no unit; what went wrong, if anything
