"""Battery physics, simulated robots, the event-driven simulator and the NMV baseline."""
