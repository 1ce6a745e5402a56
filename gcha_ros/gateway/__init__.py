"""From a sensor network's MQTT broker to battery readings, free of ROS."""
