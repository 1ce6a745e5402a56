# Each sensor's cell and panel. Each message replaces the one before, and may come before or after the topology.
# Each list is empty, or has a value for each id. NaN, or "" for a name, leaves that value open.

string[] ids                   # no unit
string[] cell                  # no unit; a name that `gcha presets` lists, which fills in the next three
float64[] max_charge_w         # W; the most that the cell takes
float64[] taper_from           # no unit; the share of its capacity above which it takes ever less
float64[] min_charge_c         # degC; it takes no charge in colder air
float64[] charge_to            # no unit; the share of its capacity beyond which no robot charges it
float64[] panel_w              # W; a flat panel's rating at 1,000 W/m^2
float64[] panel_share          # no unit; of that, what reaches the battery
