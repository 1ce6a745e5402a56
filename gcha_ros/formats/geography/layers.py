"""Which layers of a GeoPackage, or which shapefiles of an archive, hold what is wanted."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from enum import Enum
from typing import Any

from gcha_ros.errors import InputError, some
from gcha_ros.formats.values import suggestion


class Want(Enum):
    """Each value is a word in the names of its kinds of geometry."""

    POINTS = "point"
    LINES = "line"


def chosen_layers(kinds: Mapping[str, str], want: Want, name: str | None) -> list[str]:
    """`kinds` has each layer's kind of geometry. Roads may be in several layers, and sensors in only one."""
    if name is not None:
        if name not in kinds:
            raise InputError(f"it has no layer {name!r}; {suggestion(name, kinds)}")
        return [name]
    fitting = [layer for layer, kind in kinds.items() if want.value in kind.lower()]
    fitting = fitting or [layer for layer, kind in kinds.items() if kind.lower() == "geometry"]
    if not fitting:
        others = some([f"{layer!r} ({kind.lower()})" for layer, kind in kinds.items()])
        problem = f"it has no layer of {want.value}s" + (f", only {others}" if others else "")
        if want is Want.POINTS and "polygon" in others:
            problem += "; export the polygons' centres as points"
        raise InputError(problem)
    if len(fitting) > 1 and want is Want.POINTS:
        raise InputError(
            f"layers {some([repr(layer) for layer in fitting])} each hold points; choose with --sheet NAME"
        )
    return fitting


def merged(documents: Sequence[dict[str, Any]]) -> dict[str, Any]:
    if any(document["crs"] != documents[0]["crs"] for document in documents):
        raise InputError("its layers of lines are in different coordinate systems; export just the roads")
    return documents[0] | {
        key: [each for document in documents for each in document[key]] for key in ("features", "notices")
    }
