"""A gateway: tells the planner where the sensors are, and relays lines of `id joules` from standard input."""

import sys

import rclpy
from gcha_interfaces.msg import Sensor, SensorBatteries, Topology
from geometry_msgs.msg import Point
from rclpy.qos import DurabilityPolicy, QoSProfile

SENSORS = {"s1": (120.5, 840.0, 0.031), "s2": (300.0, 610.0, 0.12)}  # x m, y m, W

rclpy.init()
node = rclpy.create_node("gateway")
latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
topology = node.create_publisher(Topology, "topology", latched)
batteries = node.create_publisher(SensorBatteries, "sensor_batteries", latched)

sensors = [Sensor(id=name, position=Point(x=x, y=y), consumption_w=w) for name, (x, y, w) in SENSORS.items()]
topology.publish(Topology(station=Point(x=500.0, y=500.0), sensors=sensors))

for line in sys.stdin:  # put your radio here
    try:
        name, joules = line.split()
        reading = SensorBatteries(ids=[name], energy_j=[float(joules)])
    except ValueError:
        node.get_logger().warning(f"not `id joules`: {line!r}")
        continue
    reading.header.stamp = node.get_clock().now().to_msg()
    batteries.publish(reading)
