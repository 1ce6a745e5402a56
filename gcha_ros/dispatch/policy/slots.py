"""Which real charger fills which slot of the timetable. `free_s` says when each working charger is free."""

from __future__ import annotations

from gcha_ros.dispatch.estimate.timetable import Timetable

# In typical trips: the lag at which a spare takes over a slot.
_TOO_LATE = 0.1


def fill_slots(timetable: Timetable, free_s: dict[str, float], now_s: float, trip_s: float, closed_loop: bool) -> bool:
    """Fill empty slots with spares. Returns whether the timetable is to be followed."""
    held = timetable.slot_of
    if closed_loop:
        held = still_held(held, timetable, free_s, now_s, trip_s)
    timetable.slot_of = filled(held, timetable, free_s)
    if closed_loop:
        timetable.pass_over_bygone_trips(now_s)
    return len(timetable.slot_of) == len(timetable.slots) or not closed_loop


def still_held(
    slots: dict[str, int], timetable: Timetable, free_s: dict[str, float], now_s: float, trip_s: float
) -> dict[str, int]:
    """Without the chargers that are out of service, or too late for their next trip while a spare is not."""
    held = {name: slot for name, slot in slots.items() if name in free_s}
    for name, slot in list(held.items()):
        due_s = max(now_s, timetable.next_trip(slot).depart_s)
        spare_is_free = any(time_s <= due_s for other, time_s in free_s.items() if other not in held)
        if spare_is_free and free_s[name] > due_s + _TOO_LATE * trip_s:
            del held[name]
    return held


def filled(slots: dict[str, int], timetable: Timetable, free_s: dict[str, float]) -> dict[str, int]:
    """Empty slots go to the spares that are free first. One that the plan names gets the slot of its own name."""
    empty = sorted(set(range(len(timetable.slots))) - set(slots.values()))
    spares = sorted((name for name in free_s if name not in slots), key=free_s.__getitem__)[: len(empty)]
    named = {timetable.slots[slot].id: slot for slot in empty if timetable.slots[slot].id in spares}
    others = zip((n for n in spares if n not in named), (s for s in empty if s not in named.values()), strict=False)
    return slots | named | dict(others)
