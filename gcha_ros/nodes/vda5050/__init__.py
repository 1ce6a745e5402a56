"""The node of a robot that speaks VDA 5050."""
