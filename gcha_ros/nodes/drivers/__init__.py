"""The shipped drive, coil and battery of charger_node."""
