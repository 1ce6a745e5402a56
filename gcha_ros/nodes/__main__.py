"""python -m gcha_ros.nodes EXECUTABLE --ros-args ..., for where there is no `ros2 run`."""

import sys

from gcha_ros.nodes.main import NODES, run

if len(sys.argv) < 2 or sys.argv[1] not in NODES:
    sys.exit(f"usage: python -m gcha_ros.nodes {{{','.join(NODES)}}} [--ros-args ...]")
sys.exit(run(sys.argv.pop(1)))
