"""Which station each charger belongs to, and which of its docks."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence

from gcha_ros.dispatch.estimate.chargers import ChargerEstimate
from gcha_ros.ground.points import Pose
from gcha_ros.model.scenario import Station

# In m. Where a station lists no docks, each of several robots keeps the place in which it was found, if that is within
# the first distance of the station and no nearer than the second to it or to another robot's.
_OWN_PLACE_WITHIN_M, _APART_M = 10.0, 0.3


def settle(
    chargers: Iterable[ChargerEstimate], stations: Sequence[Station], told: Mapping[str, str], wanting: Sequence[int]
) -> None:
    """A robot belongs where it stands, unless `told` names its station. One with no position goes where most are
    `wanting`.
    """
    ids, chargers, wanting = [station.id for station in stations], list(chargers), list(wanting)
    for charger in chargers:
        station, position = charger.station, charger.status.position if charger.status else None
        if told.get(charger.name) in ids and not charger.was_lent:
            station = told[charger.name]
        elif position and (station not in ids or charger.is_at_rest):
            station = min(stations, key=lambda each: math.dist(each.place, position)).id
        elif station not in ids:
            station = ids[wanting.index(max(wanting))]
            wanting[ids.index(station)] -= 1
        if station != charger.station:
            charger.station, charger.dock = station, None
    for each in stations:
        _share_docks([charger for charger in chargers if charger.station == each.id], each)


def lend(charger: ChargerEstimate, chargers: Iterable[ChargerEstimate], station: Station) -> None:
    """From now on it belongs there."""
    charger.station, charger.dock, charger.was_lent = station.id, None, True
    _share_docks([each for each in chargers if each.station == station.id], station)


def _share_docks(chargers: Sequence[ChargerEstimate], station: Station) -> None:
    for charger in chargers:
        if station.docks and charger.dock not in station.docks:
            charger.dock = None
    for charger in (charger for charger in chargers if charger.dock is None):
        taken = [other.dock for other in chargers if other.dock]
        place = (charger.status and charger.status.position) or station.place
        if station.docks:
            free = (dock for dock in station.docks if dock not in taken)
            charger.dock = min(free, key=lambda dock: math.dist(dock[:2], place), default=None)
        elif len(chargers) > 1 and charger.is_at_rest and math.dist(place, station.place) <= _OWN_PLACE_WITHIN_M:
            if all(math.dist(place, other[:2]) >= _APART_M for other in (station.place, *taken)):
                charger.dock = Pose(*place, math.atan2(place[1] - station.y, place[0] - station.x))
