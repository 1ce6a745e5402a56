# What a charger has measured its work to take of its battery, each over the declared figure. 1 is as declared.
# A battery that has aged raises both, since its gauge gives a share of what it really holds.

string boot_id          # no unit; as in its ChargerStatus
float64 driving 1.0     # no unit; of each metre
float64 standing 1.0    # no unit; of each second with the coil on
