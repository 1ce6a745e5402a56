"""Describing, building and starting a fleet's processes. Imports no ROS."""
