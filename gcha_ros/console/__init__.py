"""The operators' console, free of ROS: its alerts, history, metrics, server and page."""
