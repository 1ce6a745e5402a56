# A charger's heartbeat. It repeats the latest reports and results, so that losing a few loses nothing.

uint8 IDLE=0
uint8 DRIVING=1
uint8 DOCKING=2
uint8 CHARGING=3
uint8 RETURNING=4
uint8 SWAPPING=5
uint8 HALTED=6
uint8 FAULT=7

std_msgs/Header header          # stamp in s, by the charger's clock; the frame of pose
string boot_id                  # no unit; changes when the charger's node restarts
uint64 sequence                 # no unit; counts up within one boot_id, or stays 0
uint8 state                     # no unit; one of the above
bool has_pose                   # no unit; whether pose is known
geometry_msgs/Pose pose         # m
float64 energy_j -1.0           # J in its own battery; negative if unknown
string current_trip             # no unit; the id of the first trip that it holds, or empty
builtin_interfaces/Time free_at # s; when it expects to be ready for another trip
HeldTrip[] trips                # no unit; every trip that it holds, in order
StopReport[] reports            # no unit; its latest stops
TripResult[] results            # no unit; its latest trips
float64 delay_s                 # s that it is behind its timetable
float64 clock_offset_s          # s that its clock was ahead of the last goal's stamp; 0 if within tolerance
string problem                  # no unit; empty if there is none
