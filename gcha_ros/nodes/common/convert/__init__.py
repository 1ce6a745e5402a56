"""Between ROS messages and the types of the core. `shift_s` is what turns a message's times into own time."""
