"""Nodes that tell the planner of the field."""
