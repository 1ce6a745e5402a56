"""charger_node, with its shipped drive, coil and battery."""
