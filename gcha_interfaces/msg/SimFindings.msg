# Simulation only. What the planner has named, for the summary.

string[] not_charging          # no unit; sensor ids
string[] suspect_gauges        # no unit; sensor ids
string[] stalled               # no unit; charger names
