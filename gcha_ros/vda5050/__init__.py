"""The master control of one robot that takes its orders over MQTT, by VDA 5050. It needs no ROS."""
