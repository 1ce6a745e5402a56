"""What a planner and a charger tell each other, and time that never jumps."""
