"""KML, GPX and OpenStreetMap's XML, as the GeoJSON that they amount to. No entity or link is followed."""

from __future__ import annotations

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError

from gcha_ros.errors import InputError
from gcha_ros.formats.files import decode
from gcha_ros.formats.geography.osm import from_overpass
from gcha_ros.limits import MAX_NESTING, MAX_VALUES

_START = re.compile(r"\s*<(\?xml|!--|!DOCTYPE|(\w+:)?(kml|gpx|osm)\b)", re.IGNORECASE)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([-\w]+)""", re.IGNORECASE)
_OTHER_XML = {
    "featurecollection": "GML; open it in a GIS such as QGIS, and export the points as GeoPackage or GeoJSON",
    "workbook": "a workbook of Excel 2003; save it as xlsx or CSV",
    "osmchange": "a set of changes to OpenStreetMap; save the whole layer as .osm",
    "landxml": "LandXML; export its points as CSV",
    "qgis": "a QGIS project, which only points to its layers; export the layer of sensors as GeoPackage",
    "html": "a web page; download the data itself",
    "svg": "a drawing (SVG), which has no scale; give the sensors' coordinates as CSV",
}
Feature = dict[str, Any]


def text_of(content: bytes, encoding: str | None, notices: list[str]) -> str:
    """Of any file. Editors leave an XML declaration as it was, so it counts only if the content is not UTF-8."""
    declared = _DECLARED.match(content[:200])
    if declared and not encoding and not declared[1].lower().startswith(b"utf"):
        try:
            content.decode()
        except UnicodeError:
            encoding = declared[1].decode()
    return decode(content, encoding, notices)


def is_xml(text: str) -> bool:
    return bool(_START.match(text[:1000]))


def read_xml(text: str) -> dict[str, Any]:
    root = _parsed(text)
    if root.tag == "osm":
        elements = [_osm_element(each) for each in root if each.tag in ("node", "way", "relation")]
        return from_overpass({"elements": elements, "remark": root.findtext("remark")})
    if root.tag not in ("kml", "gpx", "document", "folder"):
        kind = _OTHER_XML.get(
            root.tag, f"XML that begins with <{root.tag[:40]}>; export it as CSV, GeoJSON, KML or GPX"
        )
        raise InputError(f"it is {kind}")
    if root.find("body/spreadsheet") is not None:
        raise InputError("it is a flat OpenDocument spreadsheet; save it as ods or CSV")
    features = list(_of_gpx(root) if root.tag == "gpx" else _of_kml(root))
    if not features and next(root.iter("networklink"), None) is not None:
        raise InputError("it only links to another KML, which is not followed; export the places themselves")
    return {"type": "FeatureCollection", "features": features}


def _parsed(text: str) -> Element:
    """Tags lose their namespaces, and are in small letters."""
    from defusedxml import DefusedXmlException, ElementTree

    if text.count("<") > MAX_VALUES:
        raise InputError(f"it holds more than the limit of {MAX_VALUES:,} values")
    depth, content = 0, re.sub(r"^\s*<\?xml[^>]*>", "", text, count=1, flags=re.IGNORECASE)
    try:
        for event, element in ElementTree.iterparse(io.StringIO(content), ("start", "end"), forbid_dtd=True):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise InputError(f"it is nested more than the limit of {MAX_NESTING} levels deep")
            element.tag = element.tag.rpartition("}")[2].lower()
    except DefusedXmlException:
        raise InputError("it has a DOCTYPE, whose entities are not read; remove that, or export it again") from None
    except (ParseError, UnicodeError) as error:
        raise InputError(f"not valid XML: {error}") from None
    root: Element = element
    return root


def _feature(where: str, properties: dict[str, str], kind: str | None, coordinates: Any) -> Feature:
    return {"where": where, "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def _named(element: Element) -> dict[str, str]:
    return {"name": name} if (name := (element.findtext("name") or "").strip()) else {}


def _of_kml(root: Element) -> Iterator[Feature]:
    for count, mark in enumerate(root.iter("placemark"), 1):
        properties = _named(mark) | {each.get("name", ""): each.findtext("value") or "" for each in mark.iter("data")}
        properties |= {each.get("name", ""): each.text or "" for each in mark.iter("simpledata")}
        points = [corner for each in mark.iter("point") for corner in _corners(each)]
        lines, where = [_corners(each) for each in mark.iter("linestring")], f"placemark {count}"
        if lines:
            yield _feature(where, properties, "MultiLineString", lines)
        elif any(each.tag in ("polygon", "track", "model") for each in mark.iter()):
            yield _feature(where, properties, "Polygon", None)
        else:
            yield _feature(where, properties, "MultiPoint" if points else None, points)


def _corners(shape: Element) -> list[list[str]]:
    words = (shape.findtext("coordinates") or "").replace(",", " , ").split()
    return [corner.split(",") for corner in " ".join(words).replace(" , ", ",").split()]


def _of_gpx(root: Element) -> Iterator[Feature]:
    for count, point in enumerate(root.iter("wpt"), 1):
        place = [point.get("lon"), point.get("lat")]
        extensions = {
            each.tag: each.text or "" for group in point.iter("extensions") for each in group if not len(each)
        }
        yield _feature(f"waypoint {count}", _named(point) | extensions, "Point" if any(place) else None, place)
    for count, line in enumerate([*root.iter("trkseg"), *root.iter("rte")], 1):
        corners = [[each.get("lon"), each.get("lat")] for each in line if each.tag in ("trkpt", "rtept")]
        yield _feature(f"track {count}", {}, "LineString", corners)


def _osm_element(element: Element) -> dict[str, Any]:
    tags = {tag.get("k", ""): tag.get("v") for tag in element.iter("tag")}
    nodes = [each.get("ref") for each in element.iter("nd")]
    geometry = [each.attrib for each in element.iter("nd") if "lat" in each.attrib]
    parts = {"nodes": nodes, "geometry": geometry, "members": [each.attrib for each in element.iter("member")]}
    return {**element.attrib, "type": element.tag, "tags": tags, **parts}
