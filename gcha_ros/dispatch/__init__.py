"""The dispatcher and the trip executor: state machines that take time as an argument."""
