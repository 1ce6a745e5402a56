"""Nav2 maps for tests, drawn in metres."""

import numpy as np
import yaml
from PIL import Image

import gcha_ros

FREE, UNKNOWN, WALL = 254, 205, 0


def draw(folder, name, *boxes, size=(20, 10), cell_m=0.05, origin=(0, 0), **keys):
    """Each box is left, bottom, right and top, and perhaps a grey."""
    pixels = np.full((round(size[1] / cell_m), round(size[0] / cell_m)), FREE, dtype=np.uint8)
    for *corners, grey in (box if len(box) == 5 else (*box, WALL) for box in boxes):
        left, bottom, right, top = (round((value - origin[k % 2]) / cell_m) for k, value in enumerate(corners))
        pixels[bottom:top, left:right] = grey
    Image.fromarray(pixels[::-1]).save(folder / f"{name}.pgm")
    return describe(folder, name, f"{name}.pgm", resolution=cell_m, origin=[*origin, 0], **keys)


def describe(folder, name, image, **keys):
    usual = {"resolution": 1, "origin": [0, 0, 0], "negate": 0, "free_thresh": 0.196, "occupied_thresh": 0.65}
    (folder / f"{name}.yaml").write_text(yaml.safe_dump({"image": image} | usual | keys))
    return f"{name}.yaml"


def site(folder, places, station=(2, 2), **keys):
    sensors = [{"id": name, "x": x, "y": y, "consumption_w": 0.1} for name, (x, y) in places.items()]
    data = {"station": {"x": station[0], "y": station[1]}, "sensors": sensors} | keys
    (folder / "site.yaml").write_text(yaml.safe_dump(data))
    return gcha_ros.load(folder / "site.yaml")
