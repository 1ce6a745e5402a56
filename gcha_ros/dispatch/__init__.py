"""What runs at the planner: the dispatcher, and its saved state."""
