"""Runs a command on one host, and prints what a second host heard of it. Start it with IN_NAMESPACES.

The hosts are network namespaces on a cable that leads nowhere else. Both are set up as a packaged ROS is.
"""

import json
import os
import select
import socket
import subprocess
import sys
from pathlib import Path

IN_NAMESPACES = ["unshare", "--user", "--map-root-user", "--net", "--mount"]
HERE, THERE = "10.78.0.1", "10.78.0.2"
_IPV4, _UDP = 0x0800, 17


def join(device, address):
    Path("machine-id").write_text(address.replace(".", "").ljust(32, "0"))
    Path("machine-id").rename(address)
    lines = [
        f"ip link set lo up && ip addr add {address}/24 dev {device} && ip link set {device} up",
        f"ip route add 224.0.0.0/4 dev {device} && mount -t tmpfs none /dev/shm",
        f"if [ -e /etc/machine-id ]; then mount --bind {address} /etc/machine-id; fi",
    ]
    subprocess.run(["sh", "-c", " && ".join(lines)], check=True)


def listen():
    """Until its standard input ends."""
    import rclpy

    print(flush=True)
    sys.stdin.readline()
    join("there", THERE)
    cable = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, socket.htons(_IPV4))
    cable.bind(("there", _IPV4))
    rclpy.init()
    node, nodes, packets = rclpy.create_node("robot"), set(), 0
    print(flush=True)
    while sys.stdin not in (ready := select.select([sys.stdin, cable], [], [], 0.1)[0]):
        if ready:
            packet = cable.recv(65_536)
            if packet[9] == _UDP and socket.inet_ntoa(packet[12:16]) == HERE:
                packets += 1
        nodes |= set(node.get_node_names())
    print(json.dumps({"nodes": sorted(nodes - {"robot"}), "packets": packets}))


def run(robot_seeks_it, command):
    os.environ |= {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET", "PATH": f"{os.environ['PATH']}:/usr/sbin"}
    far = subprocess.Popen(
        ["unshare", "--net", "--mount", sys.executable, __file__],
        env=os.environ | {"ROS_STATIC_PEERS": HERE * robot_seeks_it},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )
    far.stdout.readline()
    subprocess.run(f"ip link add here type veth peer name there netns {far.pid}".split(), check=True)
    join("here", HERE)
    print(file=far.stdin, flush=True)
    far.stdout.readline()
    subprocess.run(command, env=os.environ | {"ROS_STATIC_PEERS": THERE}, check=True)
    print(far.communicate()[0])


if __name__ == "__main__":
    if sys.argv[1:]:
        run(sys.argv[1] == "sought", sys.argv[2:])
    else:
        listen()
