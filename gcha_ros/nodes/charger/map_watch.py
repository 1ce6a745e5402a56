"""The map that Nav2 drives by, so that the robot knows which side of a wall a sensor is on."""

from __future__ import annotations

import numpy as np
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import deserialize_message

from gcha_ros.charger.arrival import Arrival
from gcha_ros.errors import InputError
from gcha_ros.ground.grid import FREE, OCCUPIED, Grid, require_map_size
from gcha_ros.nodes.charger.tour_server import ChargerShell
from gcha_ros.nodes.common.convert.basics import read_point
from gcha_ros.nodes.common.inbox import Inbox

_LETHAL = 100


class MapWatch:
    def __init__(self, node: ChargerShell, arrival: Arrival, prefix: str) -> None:
        self._topic = node.given.text("map_topic", f"{prefix}map", "Nav2's nav_msgs/OccupancyGrid. Empty reads none.")
        self._node, self._arrival = node, arrival
        self._maps = Inbox(node, OccupancyGrid, self._topic, 1, streamed=True) if self._topic else None

    def read(self) -> None:
        for content in self._maps.take()[-1:] if self._maps else ():
            message = deserialize_message(content, OccupancyGrid)
            info, values = message.info, np.asarray(message.data, dtype=np.int8)
            try:
                require_map_size(info.width, info.height)
                if len(values) != info.width * info.height:
                    raise InputError("its cells do not fill its width and height")
                if message.header.frame_id.strip("/") not in ("", self._node.frame.strip("/")):
                    raise InputError(f"its frame is {message.header.frame_id!r}")
                cells = np.where(values >= _LETHAL, OCCUPIED, FREE).astype(np.uint8).reshape(info.height, info.width)
                self._arrival.grid = Grid.of(cells, info.resolution, read_point(info.origin.position))
            except InputError as error:
                self._node.complain(f"ignored a map on {self._topic}: {error}")
