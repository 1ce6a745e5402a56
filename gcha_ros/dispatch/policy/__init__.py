"""What to do about it: functions from estimates to decisions, one rule a file."""
