"""Which real charger fills which slot of the timetable. `free_s` says when each working charger is free."""

from __future__ import annotations

from gcha_ros.dispatch.estimate.timetable import Timetable

# In typical trips: the lag at which a spare takes over a slot.
_TOO_LATE = 0.1


def fill_slots(
    timetable: Timetable, station: int, free_s: dict[str, float], now_s: float, trip_s: float, closed_loop: bool
) -> None:
    """Fill a station's empty slots with its spares."""
    slots = set(timetable.slots_at(station))
    held = {name: slot for name, slot in timetable.slot_of.items() if slot in slots}
    if closed_loop:
        held = still_held(held, timetable, free_s, now_s, trip_s)
    held = filled(held, slots, timetable, free_s)
    others = {name: slot for name, slot in timetable.slot_of.items() if slot not in slots and name not in free_s}
    timetable.slot_of = others | held
    if closed_loop:
        timetable.pass_over_bygone_trips(now_s)


def still_held(
    slots: dict[str, int], timetable: Timetable, free_s: dict[str, float], now_s: float, trip_s: float
) -> dict[str, int]:
    """Without the chargers that are out of service, or too late for their next trip while a spare is not."""
    held = {name: slot for name, slot in slots.items() if name in free_s}
    departures_s = timetable.departures_s()
    for name, slot in list(held.items()):
        due_s = max(now_s, departures_s[slot])
        if free_s[name] > due_s + _TOO_LATE * trip_s:
            if any(time_s <= due_s for other, time_s in free_s.items() if other not in held):
                del held[name]
    return held


def filled(slots: dict[str, int], wanted: set[int], timetable: Timetable, free_s: dict[str, float]) -> dict[str, int]:
    """Empty slots go to the spares that are free first. One that the plan names gets the slot of its own name."""
    empty = sorted(wanted - set(slots.values()))
    spares = sorted((name for name in free_s if name not in slots), key=free_s.__getitem__)[: len(empty)]
    named = {timetable.slots[slot].id: slot for slot in empty if timetable.slots[slot].id in spares}
    others = zip((n for n in spares if n not in named), (s for s in empty if s not in named.values()), strict=False)
    return slots | named | dict(others)
