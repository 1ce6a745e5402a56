# The plan in force. The verifier has passed it.

std_msgs/Header header         # stamp in s; the map frame
string method                  # no unit; gcha-plus or gcha
uint32 fleet_size              # chargers that the plan needs
uint32 lower_bound             # chargers that any schedule needs
builtin_interfaces/Time epoch  # s; when every first cycle starts
Schedule[] chargers            # no unit; one for each charger
string[] unservable            # no unit; sensors that are left out, because no charger can keep them alive
