"""Scenarios, plans and the verifier. Nothing here imports a planner."""
