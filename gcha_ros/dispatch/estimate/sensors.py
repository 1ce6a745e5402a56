"""What the dispatcher believes about each sensor: its energy, its drain, and the power that its coil takes.

Dead reckoning is the prior, and a gauge changes a belief only on firm evidence. docs/estimator.md has the design.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.dispatch.estimate.columns import FIRM, Columns
from gcha_ros.dispatch.estimate.evidence import Evidence, Findings
from gcha_ros.dispatch.estimate.trend import BORNE_OUT
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.model.scenario import Scenario
from gcha_ros.protocol.battery_state import OVERFULL

# A sample of consumption is this share of a battery, or this many seconds of a slow sensor.
_SAMPLE, _LONGEST_SAMPLE_S = 0.02, 7 * 86_400.0
TRUSTED_SAMPLES, _SAMPLES_IN_THE_MEAN = 3, 8
# Relative to the drain: the least rise and fall that are believed, and what is added to a drain that has fallen.
_LEAST_RISE, _LEAST_FALL, _KEPT_OVER = 0.02, 0.1, 0.03
# A drain that seems to have risen by this factor needs half the proof, once this share of a battery is missing.
_SURGE, _SHORT = 1.5, 0.1
# In deviations. Where a belief is back within this of the prior, the prior holds again.
_AS_THE_PRIOR = 2.0
# The mean is of what was measured, but no further below what is believed than by this factor.
_CAUTION = 1.05
# In drains: the least power that is of use to a sensor.
_HELPED = 1.2
_OF_CONSUMPTION = ("recent_w", "mean_w", "samples", "planned_w")


class SensorEstimates(Columns):
    """Arrays over the scenario's sensors. Energy `level_j` held at `level_s`, and may be off by `error_j`.

    `ceiling_j` is what it holds if all goes as declared. No gauge raises a belief above that. `unproven_j` is how far
    the level was lowered on readings that nothing has borne out yet.
    `recent_w` follows a rise at once, and guards against it. `mean_w` moves slowly, and feeds the planner.
    `planned_w` and `planned_share` are what the current plan provides for. Once chargers have been too few, the
    estimates are `thrifty`: charging one sensor for longer than it likely needs would then cost another.
    An operator has `paused` some sensors, and at `asked_s` asked for others to be charged.
    """

    KEPT = (
        "level_j", "level_s", "heard_s", *_OF_CONSUMPTION, "charged_s", "skips", "unreachable_until_s", "ceiling_j",
        "unproven_j", "error_j", "planned_share", "measured_s", "skipped_s", "charge_due_s",
    )  # fmt: skip

    def __init__(self, scenario: Scenario, settings: DispatchSettings, now_s: float) -> None:
        sensors, count = scenario.sensors, len(scenario.sensors)
        self._scenario, self._settings = scenario, settings
        self.capacity_j = np.array([s.capacity_j for s in sensors], dtype=float)
        self.reserve_j = np.array([s.reserve_j for s in sensors], dtype=float)
        self.priority = np.array([s.priority for s in sensors], dtype=float)
        self.unknown = np.array([s.consumption_w is None and s.consumption_max_w is None for s in sensors], dtype=bool)
        self.declared_w = np.where(self.unknown, settings.unknown_consumption_w, [s.planned_w for s in sensors])
        self.level_j = np.array([s.capacity_j if s.energy_j is None else s.energy_j for s in sensors], dtype=float)
        self.ceiling_j = self.level_j.copy()
        self.level_s, self.measured_s = np.full((2, count), float(now_s))
        self.recent_w, self.mean_w = self.declared_w.copy(), self.declared_w.copy()
        self._provided_w = self.declared_w * (1 + settings.consumption_margin)
        self.planned_w, self._reckoned_w = self._provided_w.copy(), self._provided_w.copy()
        self.planned_share = np.array([s.coil_share for s in sensors], dtype=float)
        self.samples, self.skips, self.unproven_j, self.error_j, self._spilt_j = np.zeros((5, count))
        self.heard_s, self.charged_s, self.skipped_s, self.unreachable_until_s = np.full((4, count), -math.inf)
        self.charge_due_s = np.full(count, math.inf)
        self.given_up, self.unservable = np.zeros((2, count), dtype=bool)
        self.paused, self.asked_s = np.zeros(count, dtype=bool), np.full(count, math.inf)
        self.last_share, self.thrifty = np.full(count, math.nan), False
        self.ignored_readings, self._in_order = 0, np.arange(count).tobytes()
        self._rated_w = scenario.charger.delivered_w
        self._alarming_j = np.maximum(0.2 * self.reserve_j, 0.005 * self.capacity_j)
        self._surprise_j = np.zeros(count)
        self.evidence = Evidence(
            self.level_j / self.capacity_j,
            self.declared_w / self.capacity_j,
            self._rated_w / self.capacity_j,
            self.planned_share.copy(),
            self._alarming_j / self.capacity_j,
            settings,
            now_s,
        )
        self.evidence.trend.rate_agreed[~self.unknown] = BORNE_OUT
        self.resume()

    def parts(self) -> dict[str, Columns]:
        return {"sensors": self, **self.evidence.parts()}

    def resume(self) -> None:
        """After the kept arrays were filled from elsewhere."""
        self.evidence.resume()
        self.drain_w = self._cautious_w()
        self.evidence.coils.judge_the_field()
        self._set_delivered()

    def _set_delivered(self) -> None:
        # A share that is not proven must not put a sensor beyond help, or keep a robot at it for long.
        least_w = np.clip(_HELPED * self.drain_w, self._rated_w * self.proven_share / 2, self.likely_delivered_w)
        self.delivered_w = np.maximum(self._rated_w * self.coil_share, least_w)

    def inherit(self, old: SensorEstimates, mended: str = "") -> set[str]:
        """Keep what was learnt about sensors that are still there, unless one was `mended` or is declared otherwise.

        Returns the ids of those that have moved or gone.
        """
        new, was = self._scenario, old._scenario
        kept = [(i, was.index[s.id]) for i, s in enumerate(new.sensors) if s.id in was.index and s.id != mended]
        moved = [i for i, j in kept if new.sensors[i].stand != was.sensors[j].stand]
        here, there = np.array(kept, dtype=np.int64).reshape(-1, 2).T
        same_drain = self.declared_w[here] == old.declared_w[there]
        same_parts = self.capacity_j[here] == old.capacity_j[there]
        same_parts &= self.evidence.coils.declared[here] == old.evidence.coils.declared[there]
        for (part, columns), old_columns in zip(self.parts().items(), old.parts().values(), strict=True):
            for name, values in columns.kept().items():
                keep = same_parts if part != "sensors" or name == "planned_share" else same_parts | True
                keep = keep & same_drain if name in _OF_CONSUMPTION or part == "trend" else keep
                values[here[keep]] = getattr(old_columns, name)[there[keep]]
        self.paused[here], self.asked_s[here] = old.paused[there], old.asked_s[there]
        self.last_share[here] = old.last_share[there]
        self.level_j, self.ceiling_j = np.minimum((self.level_j, self.ceiling_j), self.capacity_j)
        self.skips[moved], self.unreachable_until_s[moved] = 0, -math.inf
        self.ignored_readings = old.ignored_readings
        self.resume()
        return {*(was.index.keys() - new.index.keys()), *(new.sensors[i].id for i in moved)}

    def _cautious_w(self, i: Ints | slice = slice(None)) -> Floats:
        """The rate to forecast with: the measured one plus the margin, as far as the plan provides for that."""
        padded_w = self.recent_w[i] * (1 + self._settings.consumption_margin)
        return np.maximum(np.maximum(self.recent_w[i], np.minimum(padded_w, self.planned_w[i])), 1e-12)

    def count_on_the_margin(self, which: Mask, affordable: bool) -> None:
        """With the margin in dead reckoning, full batteries get charged on. A short fleet has no time for that."""
        self._reckoned_w[which] = (self._provided_w if affordable else self.declared_w)[which]

    def reviewed(self) -> None:
        self._surprise_j[:] = 0
        self.drain_w = self._cautious_w()

    @property
    def coil_share(self) -> Floats:
        return self.evidence.coils.share

    @property
    def plan_is_unfounded(self) -> bool:
        """Whether it provides for a drain or a weak coil that only a gauge showed which has since been found out."""
        lavish = (self.planned_w > self._provided_w) & (self.mean_w <= self.declared_w)
        lavish |= (self.planned_share < self.evidence.coils.declared) & (
            self.proven_share >= self.evidence.coils.declared
        )
        return bool((lavish & ~self.evidence.sound).any())

    @property
    def proven_share(self) -> Floats:
        """What new plans go by."""
        coils = self.evidence.coils
        return np.where(coils.confirmed(slice(None)), coils.share, np.maximum(coils.share, self.planned_share))

    @property
    def likely_delivered_w(self) -> Floats:
        """What a sensor is given up by, so it has no caution in it."""
        return self._rated_w * np.maximum(self.proven_share, self.evidence.coils.likely)

    @property
    def doubtful(self) -> Mask:
        """Those that seem low on readings that may yet prove false."""
        return (self.unproven_j > 0) | (self.coil_share < self.proven_share)

    @property
    def only_reads_low(self) -> Mask:
        """Those below dead reckoning that draw and charge as declared. A gauge's offset would look the same."""
        as_declared = (self.drain_w <= self._provided_w) & (self.proven_share >= self.evidence.coils.declared)
        return as_declared & (self.level_j < self.ceiling_j - self._alarming_j / 2)

    def blind(self, now_s: float) -> Mask:
        """Those whose readings cannot be gone by."""
        return self.evidence.distrusted | (self.heard_s < now_s - self._settings.stale_after_s)

    @property
    def suspect_gauges(self) -> Mask:
        # A sensor of unknown consumption may simply draw next to nothing.
        return self.evidence.suspect & ~(self.unknown & (self.samples == 0) & (self.evidence.gauges.newest == 1))

    def energy_j(self, now_s: float, under_way: Iterable[tuple[int, float, float]] = ()) -> Floats:
        """For people. A sensor that takes no charge is shown as its gauge reads, though it is served as planned.

        Each charge that is `under_way` is a sensor, a start and an end.
        """
        evidence, reckoned_j = self.evidence, self.level_j - self.drain_w * (now_s - self.level_s)
        for i, start_s, end_s in under_way:
            reckoned_j[i] += self.delivered_w[i] * max(min(end_s, now_s) - max(start_s, self.level_s[i]), 0)
        reckoned_j = np.clip(reckoned_j, 0, self.capacity_j)
        return np.where(evidence.not_charging & ~evidence.suspect, evidence.gauges.newest * self.capacity_j, reckoned_j)

    def observe(self, sensors: Ints, energy_j: Floats, stamps_s: Floats, error_j: Floats | None = None) -> bool:
        """Take readings, at most one a sensor. Returns whether some sensor is well below its forecast."""
        if self.paused.any():
            used = ~self.paused[sensors]
            sensors, energy_j, stamps_s = sensors[used], energy_j[used], stamps_s[used]
            error_j = None if error_j is None else error_j[used]
        if not len(sensors):
            return False
        # A gateway that sends the whole field in its order is the common case, and a slice is far quicker.
        whole = len(sensors) == len(self.level_j) and sensors.tobytes() == self._in_order
        i: Ints | slice = slice(None) if whole else sensors
        shares = energy_j / self.capacity_j[i]
        fresh = (stamps_s > self.heard_s[i]) & (stamps_s >= self.charged_s[i]) & (shares >= 0) & (shares <= OVERFULL)
        if error_j is not None:
            self.evidence.gauges.blur[i] = error_j / self.capacity_j[i]
        if (ignored := len(fresh) - np.count_nonzero(fresh)) > 0:
            self.ignored_readings += int(ignored)
            i, shares, stamps_s = sensors[fresh], shares[fresh], stamps_s[fresh]
            if not len(shares):
                return False
        self.heard_s[i], self.last_share[i] = stamps_s, shares
        ready, lagging = self.evidence.watch(i, np.minimum(shares, 1), stamps_s, self.charge_due_s)
        return (len(ready) > 0 and self._believe(self.evidence.weigh(ready, self._ceilings))) or lagging

    def _ceilings(self, i: Ints, at_s: Floats) -> Floats:
        rate_w = np.minimum(self.drain_w[i], self._reckoned_w[i])
        return np.maximum(self.ceiling_j[i] - rate_w * (at_s - self.level_s[i]), 0) / self.capacity_j[i]

    def _believe(self, found: Findings) -> bool:
        i, capacity_j = found.sensors, self.capacity_j[found.sensors]
        # A level never moves past the start of a charge that is in hand, or the part before it would not be counted.
        at_s = np.minimum(found.at_s, np.maximum(self.charge_due_s[i], self.level_s[i]))
        gap_s, drain_w = at_s - self.level_s[i], self.drain_w[i]
        reckoned_j = np.maximum(self.level_j[i] - drain_w * gap_s, 0)
        most_w = self._believe_drain(found, capacity_j)
        ceiling_j = self.ceiling_j[i] - np.minimum(np.minimum(drain_w, most_w), self._reckoned_w[i]) * gap_s
        ceiling_j = np.maximum(ceiling_j, 0)
        seen_j, deviation_j, error_j = found.level * capacity_j, found.deviation * capacity_j, found.error * capacity_j
        seen_j += drain_w * (found.at_s - at_s)
        level_j, unproven_j, was_doubtful = reckoned_j, self.unproven_j[i], self.unproven_j[i] > self._alarming_j[i]
        lower = found.measured & (reckoned_j > seen_j + self.evidence.coils.proof(i) * error_j)
        level_j = np.where(lower, np.maximum(seen_j - deviation_j, 0), level_j)
        as_declared = (ceiling_j <= seen_j + _AS_THE_PRIOR * deviation_j) & (
            self.delivered_w[i] == self._rated_w * self.evidence.coils.declared[i]
        )
        least_j = np.where(as_declared, ceiling_j, np.minimum(seen_j - error_j, ceiling_j))
        level_j = np.where(found.borne_out | (found.measured & found.proven), np.maximum(level_j, least_j), level_j)
        unproven_j = np.where(found.borne_out & found.proven, 0, np.maximum(unproven_j + reckoned_j - level_j, 0))
        # What a gauge said before it was found out is taken back.
        level_j = np.where(found.distrusted, np.minimum(level_j + unproven_j, ceiling_j), level_j)
        level_j = np.where(found.useless, ceiling_j, level_j)
        self.level_j[i], self.level_s[i], self.ceiling_j[i] = level_j, at_s, np.maximum(ceiling_j, level_j)
        self.unproven_j[i] = np.where(found.distrusted, 0, unproven_j)
        self.error_j[i] = np.where(found.measured, error_j, self.error_j[i])
        self.drain_w[i] = self._cautious_w(i)
        self.evidence.hurry(i[(self.unproven_j[i] > 0) & lower])
        lost_j = reckoned_j - level_j + (1 - drain_w / self.drain_w[i]) * level_j
        surprise_j = self._surprise_j[i] = np.maximum(self._surprise_j[i] + lost_j, 0)
        news = (surprise_j > self._alarming_j[i]) | (was_doubtful & (self.unproven_j[i] == 0))
        return self._believe_shares() or bool(news.any())

    def _believe_drain(self, found: Findings, capacity_j: Floats) -> Floats:
        """Returns the most that each can be drawing, by its gauge."""
        i, declared_w = found.sensors, self.declared_w[found.sensors]
        watts, deviation_w, recent_w = found.rate * capacity_j, found.rate_deviation * capacity_j, self.recent_w[i]
        error_w = np.where(found.rate_borne_out, FIRM * deviation_w + found.rate_offset * capacity_j, math.inf)
        # Believing in a fall shortens charges, so it takes the more evidence.
        most_w = (watts + error_w + found.rate_offset * capacity_j) * (1 + _KEPT_OVER)
        recent_w = np.where(most_w < np.minimum((1 - _LEAST_FALL) * declared_w, recent_w), most_w, recent_w)
        surging = (watts > _SURGE * recent_w) & (self.level_j[i] < self.ceiling_j[i] - _SHORT * capacity_j)
        least_w = watts - np.where(surging, error_w / 2, error_w)
        recent_w = np.where(least_w > (1 + _LEAST_RISE) * recent_w, watts + deviation_w, recent_w)
        recent_w = np.where(found.rate_borne_out & (recent_w < declared_w), np.maximum(recent_w, watts), recent_w)
        refined = (recent_w > declared_w) & (watts + np.minimum(error_w, _AS_THE_PRIOR * deviation_w) < recent_w)
        refined &= found.rate_borne_out & (watts - error_w > declared_w) | (watts + error_w < recent_w)
        recent_w = np.where(refined, np.maximum(watts + deviation_w, np.minimum(most_w, declared_w)), recent_w)
        near = np.abs(watts - declared_w) < _AS_THE_PRIOR * deviation_w + _LEAST_RISE / 2 * declared_w
        precise = error_w < watts / 2 + declared_w / 100
        unfounded = found.noisier & (watts - FIRM * deviation_w < declared_w) & (recent_w > declared_w)
        recent_w = self.recent_w[i] = np.where((near & precise) | unfounded | found.useless, declared_w, recent_w)
        span_s = np.where(precise, found.at_s - self.measured_s[i], 0)
        new = np.minimum(span_s * (watts / capacity_j / _SAMPLE + 1 / _LONGEST_SAMPLE_S), _SAMPLES_IN_THE_MEAN / 2)
        samples = self.samples[i] = self.samples[i] + new
        aim_w = np.where(
            recent_w == declared_w, np.where(self.unknown[i], watts, recent_w), np.maximum(watts, recent_w / _CAUTION)
        )
        self.mean_w[i] += (np.where(found.useless, declared_w, aim_w) - self.mean_w[i]) * np.where(
            found.useless, 1, new / np.clip(samples, 1e-9, _SAMPLES_IN_THE_MEAN)
        )
        self.measured_s[i] = np.where(found.measured, found.at_s, self.measured_s[i])
        return np.maximum(most_w, recent_w)

    def _believe_shares(self) -> bool:
        """Returns whether a coil has turned out weaker. Its last charge then gave less than was reckoned, too."""
        coils = self.evidence.coils
        if not self.evidence.shares_are_news():
            return False
        before = coils.share
        blind = self.blind(float(self.heard_s.max())) | (self.evidence.heard_in_leg == 0)
        hidden_j = self.evidence.gauges.offset(slice(None)) * self.capacity_j
        coarseness = np.minimum(hidden_j / np.maximum(self.reserve_j, self._alarming_j), 1)
        coils.believe(np.where(blind, 2, coarseness * (not self.thrifty)))
        self._set_delivered()
        weaker = (coils.share < before).nonzero()[0]
        unseen = weaker[self.evidence.trend.agreed[weaker] < BORNE_OUT]
        missing_j = (before - coils.share)[unseen] * self.evidence.last_offered[unseen] * self.capacity_j[unseen]
        lacking_j = np.maximum(missing_j - self._spilt_j[unseen], 0) * (self.unproven_j[unseen] == 0)
        self._spilt_j[unseen] = np.maximum(self._spilt_j[unseen] - missing_j, 0)
        self.level_j[unseen] -= np.minimum(lacking_j, np.maximum(self.level_j[unseen] - self.reserve_j[unseen], 0))
        return len(weaker) > 0

    def charging(self, i: int, start_s: float) -> bool:
        """A coil has been on since then. Returns whether it has turned out weaker than was believed."""
        return self.evidence.charging(i, start_s) and self._believe_shares()

    def charged(self, i: int, start_s: float, end_s: float) -> bool:
        """A coil was on. Hearing of it again changes nothing. Returns whether there is news of the sensor."""
        if end_s <= self.charged_s[i]:
            return False
        later = self.evidence.charged(i, start_s, end_s)
        news = self._believe_shares()
        since_s, drain_w, capacity_j = self.level_s.item(i), self.drain_w.item(i), self.capacity_j.item(i)
        rated_w = max(self.delivered_w[i], self._rated_w * self.evidence.coils.declared[i])
        # What was reckoned up to a later time than the charge's start lacks that part of it.
        self.ceiling_j[i] = min(self.ceiling_j[i] + rated_w * max(min(since_s, end_s) - start_s, 0), capacity_j)
        if end_s > since_s:
            start_s, least_w = max(start_s, since_s), min(drain_w, self._reckoned_w[i])
            before_j = max(self.level_j[i] - drain_w * (start_s - since_s), 0)
            after_j = before_j + (self.delivered_w[i] - drain_w) * (end_s - start_s)
            self.level_j[i], self._spilt_j[i] = min(after_j, capacity_j), max(after_j - capacity_j, 0)
            before_j = max(self.ceiling_j[i] - least_w * (start_s - since_s), 0)
            self.ceiling_j[i] = min(before_j + (rated_w - least_w) * (end_s - start_s), capacity_j)
            self.level_s[i] = end_s
            self.unproven_j[i] = min(self.unproven_j[i], max(self.ceiling_j[i] - self.level_j[i], 0))
        self.charged_s[i], self.charge_due_s[i], self.skips[i] = end_s, math.inf, 0
        self.asked_s[i] = math.inf if end_s > self.asked_s[i] else self.asked_s[i]
        for stamp_s, share in later:
            ready, _ = self.evidence.watch(np.array([i]), np.array([share]), np.array([stamp_s]), self.charge_due_s)
            news |= len(ready) > 0 and self._believe(self.evidence.weigh(ready, self._ceilings))
        return news

    def give_another_chance(self, which: Mask) -> None:
        """A sensor that was measured to be beyond help runs empty, and then cannot be measured again."""
        self.recent_w[which], self.mean_w[which], self.samples[which] = (
            self.declared_w[which],
            self.declared_w[which],
            0,
        )
        self.planned_w[which] = self._provided_w[which]
        self.evidence.coils.forget(which)
        self.planned_share[which] = self.evidence.coils.declared[which]
        self.resume()

    def skipped(self, i: int, when_s: float) -> None:
        """A robot could not reach a sensor. After a few failures it is tried only rarely."""
        if when_s <= max(self.charged_s[i], self.skipped_s[i]):
            return
        settings = self._settings
        self.skipped_s[i] = when_s
        self.skips[i] += 1
        given_up = self.skips[i] >= settings.attempts
        self.asked_s[i] = math.inf if given_up else self.asked_s[i]
        self.unreachable_until_s[i] = when_s + (settings.drift_interval_s if given_up else settings.retry_wait_s)

    def acquit(self, i: int) -> None:
        """That failure was the robot's own."""
        self.skips[i], self.unreachable_until_s[i] = max(self.skips[i] - 1, 0), -math.inf
