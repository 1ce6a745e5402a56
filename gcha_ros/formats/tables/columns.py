"""Which column holds what, and in which unit."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from gcha_ros.errors import InputError, some
from gcha_ros.formats.tables import languages
from gcha_ros.formats.values import suggestion

PERCENT = "%"
IN_DEGREES = "it is in degrees; add --column longitude=NAME --column latitude=NAME"
_LENGTH = {"m": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3, "ft": 0.3048}
_ANGLE = {"degrees": 1.0}
_SHARE = {"share": 1.0, PERCENT: 0.01}
_WATTS = {"W": 1.0, "mW": 1e-3, "uW": 1e-6, "kW": 1e3}
_POWER = _WATTS | {"J/s": 1.0, "Wh/day": 1 / 24, "J/day": 1 / 86_400}
_ENERGY = {"J": 1.0, "kJ": 1e3, "Wh": 3600.0, "mWh": 3.6, "kWh": 3.6e6}
# These need the volts too.
_CURRENT, _CHARGE = {"A": 1.0, "mA": 1e-3, "uA": 1e-6}, {"Ah": 3600.0, "mAh": 3.6}
WITH_VOLTS = frozenset(_CURRENT | _CHARGE)
_POWER, _ENERGY = _POWER | _CURRENT, _ENERGY | _CHARGE
_RATE = {"bps": 1.0, "kbps": 1e3, "Mbps": 1e6, "bytes/s": 8.0, "kbytes/s": 8e3}
_TIME = {"days": 1.0, "hours": 1 / 24, "weeks": 7.0, "months": 365.25 / 12, "years": 365.25}
_SPELLINGS = {
    "days": "day d tage jours días dias giorni dagen дней 天",
    "hours": "hour h hr hrs stunden heures horas",
    "weeks": "week wk wks wochen semaines semanas",
    "months": "month mo monate mois meses",
    "years": "year yr yrs jahre ans años",
    "m": "meter meters metre metres 米 м",
    "ft": "feet",
    "degrees": "deg degree ° º dd dms wgs84 grad grados degrés 度 decimaldegrees "
    + " ".join(
        f"{name}{gap}{side}"
        for name in ("degrees", "degree", "deg", "°")
        for gap in ("_", "")
        for side in ("north", "east", "n", "e")
    ),
    "W": "watt watts wp",
    "C": "°c ºc degc celsius",
    "mW": "milliwatt milliwatts",
    "uW": "μw",
    "uA": "μa",
    "A": "amp amps",
    "V": "volt volts",
    "J": "joule joules",
    "bps": "b/s bit/s",
    "kbps": "kb/s kbit/s",
    "Mbps": "mb/s mbit/s",
    PERCENT: "pct percent percentage",
}
_BYTES = {"Bps": "bytes/s", "B/s": "bytes/s", "kBps": "kbytes/s", "kB/s": "kbytes/s", "KB/s": "kbytes/s"}

# Each key's units, the first being the key's own, and its usual names. Among ids, earlier names are preferred.
_KINDS: dict[str, tuple[Mapping[str, float], str]] = {
    "id": ({}, "id sensorid nodeid moteid deviceid siteid locationid mac deveui serial serialnumber "
               "fullid osmid sensor node mote device name sensorname nodename sitename label"),
    "x": (_LENGTH, "x xlocation xloc xcoord xcoordinate xpos xposition posx positionx coordx easting east"),
    "y": (_LENGTH, "y ylocation yloc ycoord ycoordinate ypos yposition posy positiony coordy northing north"),
    "latitude": (_ANGLE | {"south": 1.0}, "latitude lat"),
    "longitude": (_ANGLE | {"west": 1.0}, "longitude lon lng long"),
    "consumption_w": (_POWER, "consumption power powerconsumption draw powerdraw load drain averagepower avgpower"),
    "consumption_max_w": (_POWER, "consumptionmax maxconsumption powermax maxpower"),
    "data_rate_bps": (_RATE, "datarate rate bitrate traffic"),
    "data_rate_max_bps": (_RATE, "dataratemax maxdatarate ratemax maxrate"),
    "lifetime_days": (_TIME, "lifetime life batterylife batterylifetime batteryruntime runtime endurance autonomy "
                             "batteryautonomy lasts batterylasts batteryduration expectedbatterylife "
                             "estimatedbatterylife estbatterylife batterylifespan timebetweencharges"),
    "capacity_j": (_ENERGY, "capacity batterycapacity batterysize cellcapacity"),
    "reserve_j": (_ENERGY | {PERCENT: 0.01}, "reserve batteryreserve"),
    "energy_j": (_ENERGY | {PERCENT: 0.01}, "energy charge soc stateofcharge batterylevel initialenergy "
                                            "remainingenergy residualenergy battery"),
    "voltage_v": ({"V": 1.0, "mV": 1e-3}, "voltage volts nominalvoltage batteryvoltage supplyvoltage vbat"),
    "priority": ({}, "priority"),
    "coil_share": (_SHARE, "coilshare"),
    "max_charge_w": (_WATTS | _CURRENT, "maxcharge maxchargepower maxchargingpower maxchargecurrent"),
    "taper_from": (_SHARE, "taperfrom"),
    "charge_to": (_SHARE, "chargeto chargelimit"),
    "min_charge_c": ({"C": 1.0}, "mincharge minchargetemp minchargetemperature"),
    "cell": ({}, "cell"),
    "panel_w": (_WATTS, "panel solarpanel panelpower panelrating"),
    "panel_share": (_SHARE, "panelshare"),
    "voltage_curve": ({}, "voltagecurve"),
    "approach_x": (_LENGTH, "approachx"),
    "approach_y": (_LENGTH, "approachy"),
    "approach_yaw": ({"rad": 1.0, "degrees": 0.017453292519943295}, "approachyaw"),
}  # fmt: skip
KEYS = tuple(_KINDS)
TEXT_KEYS = ("id", "voltage_curve", "cell")


def _squashed(name: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", name).casefold().replace("ı", "i"))


_IN_ENGLISH = {name: key for key, (_, names) in _KINDS.items() for name in names.split()}
_CURRENTS = [*map(_squashed, f"current currentdraw averagecurrent avgcurrent {languages.CURRENTS}".split())]
_NAMES = _IN_ENGLISH | {_squashed(name): key for key, names in languages.NAMES.items() for name in names.split()}
_NAMES |= dict.fromkeys(_CURRENTS, "consumption_w")
_BATTERIES = [*map(_squashed, f"battery batt {languages.BATTERIES}".split())]
_RANKS = {name: rank for rank, name in enumerate(_NAMES)}
_UNITS = {unit.lower(): unit for units, _ in _KINDS.values() for unit in units} | {
    spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()
}
# Without a unit these could be joules, per cent or volts.
_NEED_A_UNIT = ("battery", "batterylevel", "charge", "soc", "stateofcharge")
# Without a unit that fits, these could mean anything, so such a column is left alone.
_ONLY_WITH_THEIR_UNIT = ("panel", "solarpanel", "maxcharge", "mincharge")
_NEVER_GUESSED = (
    "id", "x", "y", "latitude", "longitude", "voltage_v", "cell", "panel_w", "charge_to", "min_charge_c",
    "lifetime_days",
)  # fmt: skip
# The units in which batteries are sold. In these, a column that is called just "battery" is its size.
_SOLD_IN = ("mAh", "Ah", "mWh", "Wh", "kWh")
_PAIRS = (("x", "y"), ("latitude", "longitude"))
# What else may stand in the name of a position's column: words for a place, and the names of grids and their zones.
OF_A_POSITION = re.compile(
    "(coordinates?|coords?|coor|koord|crd|position|pos|location|local|loc|point|pt|gps|map|grid|projected|proj|site"
    "|sensor|node|station|world|geo|centroid|centre|center|val|axis|utm|zone|wgs|nad|etrs|epsg|lv|ch|gk|bng|osgb|os"
    r"|mga|gda|nztm|rd|lambert|sweref|itm|\d[ns]?)*"
)
_SIDES = {"n": "", "north": "", "e": "", "east": "", "s": "south", "south": "south", "w": "west", "west": "west"}
# A column in these units holds angles to the south or the west, whether or not they have a minus.
NEGATIVE_SIDES = ("south", "west")


@dataclass(frozen=True)
class Column:
    """`unit` is None where the header gives none."""

    key: str
    position: int
    header: str
    unit: str | None

    def factor(self, unit: str | None) -> float:
        """What turns a value in `unit` into the key's own unit."""
        units = _KINDS[self.key][0]
        if unit is None:
            return 1.0
        if unit == "degrees" and self.key in ("x", "y"):
            raise InputError(IN_DEGREES)
        if unit not in units:
            cure = f"use one of {', '.join(units)}" if units else "it takes no unit"
            raise InputError(f"unknown unit {unit!r} for {self.key}; {cure}, or ignore it with --column {self.key}=")
        return units[unit]

    def __str__(self) -> str:
        units = _KINDS[self.key][0]
        unit = f" ({self.unit})" if self.unit else f" ({next(iter(units))}, assumed)" if units else ""
        return f"{self.key} = {self.header!r}{unit}"


def unit_named(spelling: str) -> str:
    """The usual spelling of a unit, or the text itself if it is none."""
    spelling = unicodedata.normalize("NFKC", spelling).strip()
    return _BYTES.get(spelling) or _UNITS.get(spelling.lower().replace(" ", ""), spelling)


def is_unit(text: str) -> bool:
    return unit_named(text.strip("()[] ")) in _UNITS.values()


def words_of(header: str) -> list[str]:
    """In small letters. A capital after a small letter begins a word too."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", header[:200])
    return [_squashed(word) for word in re.findall(r"[^\W\d_]+", spaced)]


def name_of(header: str) -> str:
    """Without its unit and its signs."""
    return _split(header)[0]


def unit_in(header: str) -> str | None:
    return _split(header)[1]


def _unit_for(key: str, header: str) -> str | None:
    """What follows a position's name is often its grid, its datum or its hemisphere, and then is no unit."""
    unit = _split(header)[1] if _KINDS[key][0] else None
    if key in ("latitude", "longitude"):
        last = words_of(header)[-1:]
        if last and last[0] in _SIDES and len(words_of(header)) > 1:
            return _SIDES[last[0]] or "degrees"
    elif key not in ("x", "y"):
        return unit
    if unit is None or unit in _KINDS[key][0] or unit == "degrees":
        return unit
    words = re.findall(r"[^\W_]+", unit)
    units = [unit_named(word) for word in words if unit_named(word) in _KINDS[key][0]]
    rest = _squashed("".join(word for word in words if unit_named(word) not in _KINDS[key][0]))
    if OF_A_POSITION.fullmatch(rest) or rest in ("e", "n", "east", "north", "dec", "decimal"):
        return units[0] if units else None
    return unit


@lru_cache(maxsize=4096)
def _split(header: str) -> tuple[str, str | None]:
    """A header's name, squashed, and its unit."""
    header = unicodedata.normalize("NFKC", header[:200]).strip()
    if bracketed := re.fullmatch(r"(.*?)[(\[](?:in )?([^()\[\]]*)[)\]]", header):
        return _squashed(bracketed[1]), unit_named(bracketed[2]) or None
    if header.endswith(PERCENT):
        return _squashed(header), PERCENT
    if _squashed(header) in _NAMES:
        return _squashed(header), None
    for cut in range(len(header) - 1, 0, -1):
        name, tail = _squashed(re.sub(r"[ _]in[ _]$", "", header[:cut])), header[cut:]
        separated = header[cut - 1] in " _-/.,"
        known = unit_named(tail) in (_UNITS.values() if separated or name not in _NAMES else _KINDS[_NAMES[name]][0])
        if name in _NAMES and _KINDS[_NAMES[name]][0] and tail[0].isalpha():
            if known or (separated and len(tail) <= 4 and _squashed(tail) not in ("id", "type", "min", "max", "err")):
                return name, unit_named(tail)
    words = re.fullmatch(r"(.+?)[ _]+([^ _]+)", header)
    if words and unit_named(words[2]) in _UNITS.values():
        return _squashed(words[1]), unit_named(words[2])
    return _squashed(header), None


def key_named(header: str) -> tuple[str | None, bool]:
    """The key that a header usually means, and whether it gives a unit."""
    name, unit = _split(header)
    return _NAMES.get(name), unit is not None


def is_header(cells: Sequence[str], chosen: Mapping[str, str]) -> bool:
    """Whether a row names both columns of a position."""
    squashed = {name for cell in cells for name in (_squashed(cell), name_of(cell))}
    keys = {_NAMES.get(_split(cell)[0]) for cell in cells}
    keys |= {key for key, name in chosen.items() if name and _squashed(name) in squashed}
    return any(a in keys and b in keys for a, b in _PAIRS)


def recognise(headers: Sequence[str], chosen: Mapping[str, str], positions: bool = True) -> list[Column]:
    """`chosen` maps keys to headers, or to "" for none, and comes before the usual names."""
    parts = _with_battery_sizes(headers, "capacity_j" in chosen)
    columns = {key: _chosen_column(key, name, headers) for key, name in chosen.items() if name}
    closed = set(chosen)
    for pair, other in (_PAIRS, _PAIRS[::-1]):
        if not positions or columns.keys() & set(other):
            closed |= set(pair)
    free = [i for i in range(len(headers)) if i not in {column.position for column in columns.values()}]
    named = {_NAMES.get(parts[i][0]) for i in free} | columns.keys()
    for pair, other in (_PAIRS, _PAIRS[::-1]):
        closed |= set(pair) if named >= set(other) and not named >= set(pair) else set()
    for key in _KINDS:
        found = [i for i in free if _NAMES.get(parts[i][0]) == key and key not in closed]
        found = [i for i in found if parts[i][0] not in _ONLY_WITH_THEIR_UNIT or parts[i][1] in _KINDS[key][0]]
        if key == "lifetime_days":
            found = _battery_lives(found, parts, has_drain="consumption_w" in columns)
        if any(key in pair for pair in _PAIRS):  # "Long name" beside "Long" is no longitude in an unknown unit
            found = [i for i in found if _unit_for(key, headers[i]) in (None, *_KINDS[key][0])] or found
        # A current counts only with its unit, and where no power is given.
        found = [i for i in found if parts[i][0] not in _CURRENTS] or [i for i in found if parts[i][1]]
        found = found[: 1 if key == "voltage_v" and not any(c.unit in WITH_VOLTS for c in columns.values()) else None]
        if key == "id" and key not in closed:
            found.sort(key=lambda i: _RANKS[parts[i][0]])
            found = [i for i in found if parts[i][0] == parts[found[0]][0]]
        if len(found) > 1:
            both = " and ".join(repr(headers[i]) for i in found)
            raise InputError(f"columns {both} could each be {key}; choose one with --column {key}=NAME")
        if found:
            columns[key] = _usual_column(key, found[0], headers[found[0]], *parts[found[0]])
    if all(key in columns for pair in _PAIRS for key in pair):
        raise InputError(
            "it has both x, y and latitude, longitude; choose with "
            f"--column x={columns['x'].header} or --column latitude={columns['latitude'].header}"
        )
    for i in free:
        close = difflib.get_close_matches(parts[i][0], [name for name in _IN_ENGLISH if len(name) > 6], 1, 0.85)
        key = _NAMES[close[0]] if close else "id"
        if key not in _NEVER_GUESSED and key not in columns and key not in closed and parts[i][0] not in _NAMES:
            raise InputError(
                f"column {headers[i]!r} is unknown; did you mean {key!r}? "
                f"Use it with --column '{key}={headers[i]}', or ignore it with --column {key}="
            )
    for column in (column for column in columns.values() if column.key != "voltage_v"):
        try:
            column.factor(column.unit)
        except InputError as error:
            raise InputError(f"column {column.header!r}: {error}") from None
    return sorted(columns.values(), key=lambda column: column.position)


def _with_battery_sizes(headers: Sequence[str], size_is_chosen: bool) -> list[tuple[str, str | None]]:
    """Each header's name and unit. "Battery (mAh)" is the capacity unless another column is.

    So is a bare "mAh", but only beside a battery life, since it could be any charge.
    """
    parts = [_split(header) for header in headers]
    if size_is_chosen or any(_NAMES.get(name) == "capacity_j" for name, _ in parts):
        return parts
    for i, (name, unit) in enumerate(parts):
        if name in _BATTERIES and unit in _SOLD_IN:
            parts[i] = ("capacity", unit)
    has_a_life = any(_NAMES.get(name) == "lifetime_days" and unit in _TIME for name, unit in parts)
    if has_a_life and not any(name == "capacity" for name, _ in parts):
        bare = [i for i, header in enumerate(headers) if unit_named(header) in _SOLD_IN]
        for i in bare[:1]:
            parts[i] = ("capacity", unit_named(headers[i]))
    return parts


def _battery_lives(found: list[int], parts: Sequence[tuple[str, str | None]], has_drain: bool) -> list[int]:
    """Only a time counts, since "Battery life (%)" is something else. A name that says "battery" comes first."""
    found = [i for i in found if parts[i][1] in _TIME]
    found = [i for i in found if "battery" in parts[i][0]] or found
    return found[:1] if has_drain else found


def _chosen_column(key: str, name: str, headers: Sequence[str]) -> Column:
    found = [i for i, header in enumerate(headers) if header == name]
    found = found or [
        i for i, header in enumerate(headers) if _squashed(name) in (_squashed(header), _split(header)[0])
    ]
    if len(found) != 1:
        cure = f"several columns match: {some([headers[i] for i in found])}" if found else suggestion(name, headers)
        raise InputError(f"--column {key}={name} names no single column; {cure}")
    return Column(key, found[0], headers[found[0]], _unit_for(key, headers[found[0]]))


def _usual_column(key: str, position: int, header: str, name: str, unit: str | None) -> Column:
    if (name in _NEED_A_UNIT and unit is None) or (name == "battery" and unit in _ENERGY):
        raise InputError(
            f"column {header!r} could mean several things; rename it, as in 'capacity (Wh)' or 'energy (%)', "
            f"choose with --column 'capacity_j={header}' or 'energy_j={header}', or ignore it with --column energy_j="
        )
    is_a_position = any(key in pair for pair in _PAIRS)
    return Column(key, position, header, _unit_for(key, header) if is_a_position or not _KINDS[key][0] else unit)
