"""Starting a fleet's processes: its description, its ROS environment and its supervision. Imports no ROS."""
