"""Every charger that the dispatcher knows."""

from __future__ import annotations

import re
from collections.abc import Iterator

import numpy as np

from gcha_ros.arrays import Floats
from gcha_ros.dispatch.estimate.blame import Blame
from gcha_ros.dispatch.estimate.chargers import Absence, ChargerEstimate
from gcha_ros.dispatch.estimate.field import Field
from gcha_ros.dispatch.estimate.reach import Reach
from gcha_ros.dispatch.settings import DispatchSettings


class Fleet:
    """Iterates in the order of the names, so that a run repeats. Asking for a new name adds that charger."""

    def __init__(self, settings: DispatchSettings) -> None:
        self.settings = settings
        self._chargers: dict[str, ChargerEstimate] = {}
        self._absences: dict[str, Absence | None] = {}
        self.reach, self.blame = Reach(), Blame()

    def __getitem__(self, name: str) -> ChargerEstimate:
        if name not in self._chargers:
            self._chargers[name] = ChargerEstimate(name, self.settings)
            self._chargers = dict(sorted(self._chargers.items(), key=lambda item: _natural(item[0])))
        return self._chargers[name]

    def __iter__(self) -> Iterator[ChargerEstimate]:
        return iter(self._chargers.values())

    def __contains__(self, name: str) -> bool:
        return name in self._chargers

    def __len__(self) -> int:
        return len(self._chargers)

    def in_service(self, now_s: float) -> list[ChargerEstimate]:
        return [charger for charger in self if not charger.absence(now_s)]

    def at(self, station: str, now_s: float) -> list[ChargerEstimate]:
        return [charger for charger in self.in_service(now_s) if charger.station == station]

    def held_charges(self, field: Field, now_s: float) -> Floats:
        """A row with the start, the end and the sensor of each charge that a robot holds and is likely to make."""
        holders = (c for c in self if not (c.is_lost(now_s) or c.misses.stalled) and c.recalled_s is None)
        return np.concatenate([np.zeros((0, 3)), *(charger.held_charges(field) for charger in holders)])

    def reached(self, name: str, sensor: str) -> None:
        self.reach.reached(self[name].misses, sensor, (charger.misses for charger in self))

    def works_alone(self, charger: ChargerEstimate) -> bool:
        """Whether no other robot was in service at its station at the last look, to try the same sensors."""
        at_work = (other for other in self if other.station == charger.station and not self._absences.get(other.name))
        return all(other is charger for other in at_work)

    def need_twins(self, needed: int, now_s: float) -> None:
        """Robots that share a name both obey each goal, so they work only while the others are too few."""
        twins = [charger for charger in self if charger.has_twin(now_s)]
        others = sum(charger not in twins for charger in self.in_service(now_s)) if twins else 0
        for count, charger in enumerate(twins, others):
            charger.indispensable = count < needed

    def forget_lost(self, now_s: float) -> None:
        self._chargers = {charger.name: charger for charger in self if charger.withdrawn or not charger.is_lost(now_s)}

    def changes(self, now_s: float) -> list[str]:
        """A line for each charger whose absence has changed. It is empty for one that is new and in service."""
        lines = []
        for charger in self:
            name, absence = charger.name, charger.absence(now_s)
            known = name in self._absences
            if not known or absence is not self._absences[name]:
                back = f"{name} is back in service" if known else ""
                lines.append(f"{name} is out of service ({charger.why_absent(now_s)})" if absence else back)
                if absence is Absence.GONE:
                    charger.pending.clear()
            self._absences[name] = absence
        return lines


def _natural(name: str) -> list[tuple[str, int]]:
    """charger_2 sorts before charger_10."""
    return [(text, int(digits or -1)) for text, digits in re.findall(r"(\D*)(\d*)", name)]
