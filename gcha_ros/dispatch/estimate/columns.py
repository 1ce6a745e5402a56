"""Estimates are kept as arrays over the scenario's sensors."""

from __future__ import annotations

from gcha_ros.arrays import Floats

# In standard deviations. Evidence is looked at millions of times a month, so less would be met by chance.
FIRM = 5.0


class Columns:
    """`KEPT` names the arrays that survive a restart and a change of the field."""

    KEPT: tuple[str, ...] = ()

    def kept(self) -> dict[str, Floats]:
        return {name: getattr(self, name) for name in self.KEPT}
