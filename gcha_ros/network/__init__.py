"""Consumption from traffic: GPSR, the radio model and random networks."""
