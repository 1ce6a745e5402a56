"""What runs on a robot: the trip executor, its log, and what it needs of the hardware."""
