"""Nodes that show the fleet to an operator."""
