"""The parameters of the nodes, read without ROS: from a running node, or from its parameter file."""
