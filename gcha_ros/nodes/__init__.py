"""The only package that imports ROS: thin shells and message conversion."""
