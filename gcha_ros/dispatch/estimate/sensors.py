"""The beliefs about every sensor of a field, and the readings and charges that wait to be worked into them."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.dispatch.estimate import belief as model
from gcha_ros.dispatch.estimate.calendar import Calendar
from gcha_ros.dispatch.estimate.cells import Cells
from gcha_ros.dispatch.estimate.charge_fit import SAMPLES, Sample, fit_charges, usual_rise
from gcha_ros.dispatch.estimate.columns import Columns
from gcha_ros.dispatch.estimate.findings import (
    FAILURES,
    charges_fail_everywhere,
    has_run_down,
    is_erratic,
    is_standing_still,
    is_trusted,
)
from gcha_ros.dispatch.estimate.readings import Readings, error, first_gauge, is_glitch, least_leap, measured
from gcha_ros.dispatch.estimate.season import Season
from gcha_ros.dispatch.settings import DispatchSettings
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.tanks import tanks_of
from gcha_ros.protocol.battery_state import OVERFULL

# Readings are worked through together, which is far quicker. They wait for at most this many seconds, this share of
# the shortest life of a battery, and this many readings of each sensor. One that is alarmingly low does not wait.
_LONGEST_WAIT_S, _WAIT_OF_A_LIFE, _MOST_WAITING = 3600.0, 0.15, 64
# What is usual in the field is taken from this many of the latest charges.
_OF_THE_FIELD = 48
_LEAST_W = 1e-9


class Charge(NamedTuple):
    start_s: float
    end_s: float
    sensor: int


class Notes(NamedTuple):
    """What is recorded of a sensor, as opposed to estimated."""

    heard_s: Floats
    charged_s: Floats
    charge_due_s: Floats
    """The start of the first charge that a robot holds for it."""
    skips: Floats
    """How often in a row it could not be reached, last at `skipped_s`."""
    skipped_s: Floats
    unreachable_until_s: Floats
    planned_w: Floats
    """The drain and the coil share that the plan provides for."""
    planned_share: Floats
    metered_share: Floats
    """Of the declared power, what robots have measured it to take. It is 1 until one has."""
    known_s: Floats
    """When it first stood in a topology."""
    rhythm_s: Floats
    """The longest gap that its readings have lately had. It is 0 until two have come."""


class SensorEstimates:
    """Arrays over the scenario's sensors.

    Each holds `level_j` at `level_s`, without the `charges` that wait, and may hold `doubt_j` less. It is full at
    `full_j`, as far as robots are concerned. `reckoned_j` is its level by dead reckoning alone. `drain_w` is what to
    forecast with, and `mean_w` what to plan for. A gauge that `is_odd` leaps again and again, or never reads near
    full. How much lower it makes its sensor seem is `unconfirmed_j`.

    Charges last failed everywhere at `outage_s`. An operator has `paused` some sensors, and at `asked_s` asked for
    others to be charged.
    """

    def __init__(
        self, scenario: Scenario, settings: DispatchSettings, now_s: float, calendar: Calendar | None = None
    ) -> None:
        sensors, count = scenario.sensors, len(scenario.sensors)
        self._scenario, self._settings = scenario, settings
        self.capacity_j = np.array([s.capacity_j for s in sensors], dtype=float)
        self.reserve_j = np.array([s.reserve_j for s in sensors], dtype=float)
        self.priority = np.array([s.priority for s in sensors], dtype=float)
        self.unknown = np.array([s.consumption_w is None and s.consumption_max_w is None for s in sensors], dtype=bool)
        self.declared_w = np.where(self.unknown, settings.unknown_consumption_w, [s.planned_w for s in sensors])
        self.declared_share = np.array([s.share_of(scenario.charger.delivered_w) for s in sensors], dtype=float)
        tanks = tanks_of(scenario)
        self.cells, self.season = Cells(scenario, tanks), Season(scenario, tanks, calendar or Calendar())
        self._sun_j, self._sun_s = np.zeros(count), now_s
        energy_j = np.array([s.capacity_j if s.energy_j is None else s.energy_j for s in sensors], dtype=float)
        drain_w, charge_w = np.maximum(self.declared_w, _LEAST_W), scenario.charger.delivered_w * self.declared_share
        shares = (each / self.capacity_j for each in (energy_j, drain_w, charge_w))
        self.beliefs = Columns(model.first_belief(*shares, self.unknown.astype(float), now_s), count)  # type: ignore[call-arg]
        self.gauges = Columns(first_gauge(count, now_s), count)
        self.samples = Sample(*np.zeros((4, count, SAMPLES)))
        self.samples.variance[:] = math.inf
        never, planned_w = np.full(count, -math.inf), self.declared_w * (1 + settings.consumption_margin)
        zero = np.zeros(count)
        notes = Notes(
            never, never, -never, zero, never, never, planned_w, self.declared_share, zero + 1, zero + now_s, zero
        )
        self.notes = Columns(notes, count)
        self.heard_s, self.charged_s, self.charge_due_s, self.skips, self.skipped_s = self.notes.all[:5]
        self.unreachable_until_s, self.planned_w, self.planned_share, self.metered_share = self.notes.all[5:9]
        self.given_up, self.unservable, self.paused = np.zeros((3, count), dtype=bool)
        self.asked_s, self.last_share = np.full(count, math.inf), np.full(count, math.nan)
        self.charges: list[Charge] = []
        self._given_j: dict[tuple[int, float], float] = {}
        self.outage_s = -math.inf
        self.ignored_readings = self._readings_waiting = self.version = 0
        self._waiting: list[Readings] = []
        self._in_order, self._worked_s, self._usual_rise = np.arange(count).tobytes(), -math.inf, 1.0
        self._usual_lag_s = 0.0
        self.sum_up()

    def sum_up(self) -> None:
        """Works out the arrays that the rules read, after the beliefs have changed."""
        belief, gauge, capacity_j = self.beliefs.all, self.gauges.all, self.capacity_j
        self.is_trusted, self._lag_s = is_trusted(belief, gauge), np.maximum(belief.lag_s, self._usual_lag_s)
        # The sun is counted by itself, so it must not pass for a lower drain as well. A rise that comes late may not
        # be that of the charge at all, so it proves nothing of the gauge.
        is_proof = ~self.season.has_panel & (self._lag_s == 0)
        belief.precise[:] = self.is_trusted & (error(gauge) < model.SLIGHT) & is_proof
        belief.trusted[:] = self.is_trusted
        known = model.figures(belief)
        self.level_j, self.level_s, self._most_j = belief.level * capacity_j, belief.at_s, known.full * capacity_j
        self.full_j, self.reckoned_j = np.minimum(self._most_j, self.cells.top_j), (1 - belief.used) * capacity_j
        # That a sensor with a panel does not fall steadily is no surprise.
        self.spread = np.where(self.season.has_panel, np.minimum(belief.spread, model.SLIGHT), belief.spread)
        self.may_freeze = self.season.may_freeze(self._worked_s)
        self.mean_w = np.where(
            known.mean_drain == belief.declared_drain, self.declared_w, known.mean_drain * capacity_j
        )
        self.drain_w = known.drain * capacity_j
        self.is_measured = self.is_trusted & (
            (belief.watched_s * belief.mean_fall > model.LIFT) | (belief.watched_s >= model.MEMORY_S)
        )
        self.gauge_is_proven = (
            self.is_trusted
            & (belief.least_rise > model.PROVEN)
            & (np.minimum(belief.top, belief.peak) > 1 - model.LIFT)
        )
        # One that has never read half, and falls as fast as it should, may just be on a battery that began low.
        seems_short = (belief.peak < 1 / 2) & (belief.offered > 0) & (known.scale < 1 - model.FAILED)
        reads_low = (belief.top < known.scale / 2) | seems_short
        self.is_odd = (belief.leaps > 2) | reads_low | is_erratic(gauge)
        self.unconfirmed_j = np.where(self.is_odd, np.maximum(self.reckoned_j - self.level_j, 0.0), 0.0)
        self.version += 1
        self.coil_share = known.coil * self.declared_share * self.metered_share
        self.delivered_w = self._scenario.charger.delivered_w * self.coil_share
        self.doubt_j = np.minimum(np.sqrt(belief.gauge_var) / known.scale, model.LIFT) * capacity_j
        self.failures = model.failures_in_a_row(belief)
        self.charges_fail = bool(self.failures.any()) and charges_fail_everywhere(belief, self.may_freeze)
        # What the gauge of an empty battery last showed is no guide to its drain.
        is_written_off = (self.failures >= FAILURES) & self._is_counted_on()
        self.drain_w[is_written_off] = known.mean_drain[is_written_off] * capacity_j[is_written_off]
        self.expected_w = np.where(self._is_counted_on(), self.delivered_w, 0.0)
        life_s = (self.full_j / self.drain_w).min(initial=math.inf)
        self._wait_s = min(_WAIT_OF_A_LIFE * life_s, _LONGEST_WAIT_S / (3 if self.failures.any() else 1))
        expected = belief.gauge - known.drain * known.scale * (
            np.maximum(self._worked_s - belief.at_s, 0.0) + self._wait_s
        )
        expected = np.where(gauge.newest_s > belief.charged_s, np.fmin(expected, gauge.newest), expected)
        expected[is_erratic(gauge)] = -math.inf
        self._alarming = expected - 2 * model.SURPRISE * gauge.noise - np.fmax(gauge.step, 0.0) - model.LIFT

    def _is_counted_on(self) -> Mask:
        """A charge is, unless the last one failed and the gauge will soon show whether this one works."""
        belief, gauge = self.beliefs.all, self.gauges.all
        can_show = (belief.gauge > model.SLIGHT + 2 * error(gauge)) & ~is_standing_still(belief, gauge)
        return ~(can_show & (gauge.period_s <= _LONGEST_WAIT_S) & (model.failures_in_a_row(belief) > 0))

    def inherit(self, old: SensorEstimates, mended: str = "") -> set[str]:
        """Keep what was learnt about sensors that are still there, unless one was `mended` or is declared otherwise.

        Returns the ids of those that have moved or gone.
        """
        old.work_through(old._worked_s)
        new, was = self._scenario, old._scenario
        kept = [(i, was.index[s.id]) for i, s in enumerate(new.sensors) if s.id in was.index and s.id != mended]
        moved = [i for i, j in kept if new.sensors[i].stand != was.sensors[j].stand]
        here, there = np.array(kept, dtype=np.int64).reshape(-1, 2).T
        same = (self.beliefs.values[:3, here] == old.beliefs.values[:3, there]).all(axis=0)
        belief, plan = self.beliefs.all, (self.planned_w[here[~same]], self.planned_share[here[~same]])
        belief.level[here] = np.minimum(old.level_j[there] / self.capacity_j[here], 1)
        belief.used[here], belief.at_s[here] = 1 - belief.level[here], old.level_s[there]
        self.beliefs.put(here[same], old.beliefs.take(there[same]))
        for column, old_column in zip(self.samples, old.samples, strict=True):
            column[here[same]] = old_column[there[same]]
        self.gauges.put(here, old.gauges.take(there))
        self.notes.put(here, old.notes.take(there))
        self.planned_w[here[~same]], self.planned_share[here[~same]] = plan
        self.metered_share[here[~same]] = 1.0
        self.paused[here], self.asked_s[here] = old.paused[there], old.asked_s[there]
        self.last_share[here] = old.last_share[there]
        self.skips[moved], self.unreachable_until_s[moved] = 0, -math.inf
        self.ignored_readings, self.outage_s = old.ignored_readings, old.outage_s
        self.sum_up()
        return {*(was.index.keys() - new.index.keys()), *(new.sensors[i].id for i in moved)}

    def is_blind(self, now_s: float) -> Mask:
        """Those whose readings cannot be gone by."""
        stale = self.heard_s < now_s - self._settings.stale_after_s
        gauge = self.gauges.all
        return stale | (is_standing_still(self.beliefs.all, gauge) & ~has_run_down(gauge)) | is_erratic(gauge)

    def energy_j(self, now_s: float, under_way: Iterable[Charge] = ()) -> Floats:
        """For people. A sensor whose charges fail is shown as its gauge reads, though it is still served."""
        energy_j = self.level_j - self.drain_w * (now_s - self.level_s)
        for start_s, end_s, i in (*self.charges, *under_way):
            energy_j[i] += self.delivered_w[i] * max(min(end_s, now_s) - max(start_s, self.level_s[i]), 0)
        as_read_j = np.fmin(self.last_share * self.capacity_j, energy_j)
        return np.clip(np.where(self.failures > 1, as_read_j, energy_j), 0, self._most_j)

    def observe(self, sensors: Ints, energy_j: Floats, stamps_s: Floats | float, error_j: Floats | None = None) -> bool:
        """Take readings, at most one a sensor. Returns whether some sensor has turned out lower than was believed."""
        if not len(sensors):
            return False
        # A gateway that sends the whole field in its order is the common case, and a slice is far quicker.
        i: Ints | slice = slice(None) if sensors.tobytes() == self._in_order else sensors
        shares, at_s = energy_j / self.capacity_j[i], np.empty(len(sensors))
        at_s[:] = stamps_s
        usable = (at_s > self.heard_s[i]) & (at_s >= self.charged_s[i]) & (shares >= 0.0) & (shares <= OVERFULL)
        if error_j is not None:
            self.gauges.all.blur[i] = error_j / self.capacity_j[i]
        if np.count_nonzero(usable > self.paused[i]) < len(usable):
            self.ignored_readings += int(np.count_nonzero(~usable & ~self.paused[i]))
            usable &= ~self.paused[i]
            if not usable.any():
                return False
            i = sensors = sensors[usable]
            shares, at_s = shares[usable], at_s[usable]
        low = shares < self._alarming[i]
        is_alarming = np.count_nonzero(low) > 0 and self._is_alarming(sensors[low], shares[low], at_s[low])
        is_news = False
        if is_alarming and self._readings_waiting:
            is_news = self.work_through(self._worked_s)  # so that the alarm is not averaged with what came before it
        self.heard_s[i], self.last_share[i] = at_s, shares
        self._waiting.append(Readings(sensors, at_s, shares))
        self._readings_waiting += len(sensors)
        if is_alarming or self.is_due(at_s.item(-1)):
            is_news |= self.work_through(at_s.item(-1))
        return is_news

    def _is_alarming(self, sensors: Ints, shares: Floats, at_s: Floats) -> bool:
        is_at_rest = (at_s >= self.charged_s[sensors] + self._lag_s[sensors]) & (at_s < self.charge_due_s[sensors])
        glitched = is_glitch(shares, self.last_share[sensors], least_leap(self.gauges.all)[sensors])
        return bool((is_at_rest & ~glitched).any())

    def is_due(self, now_s: float) -> bool:
        """Whether readings have waited long enough to be worked through."""
        return now_s >= self._worked_s + self._wait_s or self._readings_waiting > _MOST_WAITING * len(self.capacity_j)

    def charged(self, i: int, start_s: float, end_s: float, given_j: float | None = None) -> None:
        """A coil was on. What was already known of that charge is not counted again.

        `given_j` is what the robot measured. Such a charge is worked in at once, since forecasts go by durations.
        """
        if end_s > self.charged_s.item(i):
            from_s = max(start_s, self.charged_s.item(i))
            self.charges.append(Charge(from_s, end_s, i))
            self.charged_s[i], self.charge_due_s[i], self.skips[i] = end_s, math.inf, 0
            if end_s > self.asked_s.item(i):
                self.asked_s[i] = math.inf
            # A reading that shows no rise is alarming, so a charge that has failed is known from the first one.
            if self.is_trusted.item(i) or self.failures.item(i):
                self._alarming[i] = model.failed_reading(self.beliefs.all, i, start_s, end_s)
            if given_j is not None and end_s > from_s:
                self._given_j[i, end_s] = given_j * (end_s - from_s) / (end_s - start_s)
                self.work_through(end_s)
        else:
            self._take_an_earlier_charge(i, start_s, end_s)

    def _take_an_earlier_charge(self, i: int, start_s: float, end_s: float) -> None:
        """Two robots' reports can come in either order. This one counts up to the next charge that still waits."""
        start_s = max(start_s, self.beliefs.all.charged_s.item(i))
        end_s = min([end_s, *(each.start_s for each in self.charges if each.sensor == i and each.end_s > start_s)])
        if end_s > start_s:
            self.charges = sorted([*self.charges, Charge(start_s, end_s, i)])

    def expect_charges(self, sensors: Ints, starts_s: Floats) -> None:
        """These are all that robots hold."""
        self.charge_due_s[:] = math.inf
        np.minimum.at(self.charge_due_s, sensors, starts_s)

    def keep_up(self, now_s: float) -> None:
        """Charges must not pile up where no reading comes."""
        if now_s >= self._worked_s + 2 * self._wait_s:
            self.work_through(now_s)

    def work_through(self, now_s: float) -> bool:
        """Works what waits into the beliefs. Returns whether some sensor has turned out lower than was believed.

        Each sensor gets as far as the end of its next charge. What came after that waits on, unless it is alarming.
        """
        every, readings = self.beliefs.all, self._take_waiting()
        level_j, level_s, drain_w = self.level_j, self.level_s.copy(), self.drain_w
        self._worked_s, were_failing = max(self._worked_s, now_s), self.charges_fail
        firsts = {charge.sensor: charge for charge in reversed(self.charges)}
        self.charges = [charge for charge in self.charges if firsts[charge.sensor] is not charge]
        start_s, end_s, column = np.array([*firsts.values()]).reshape(-1, 3).T
        charged = column.astype(np.int64)
        # The readings of a charge that has not been reported yet cannot be understood, so they wait too.
        from_s, until_s = self.charge_due_s.copy(), self.charge_due_s.copy()
        from_s[charged], until_s[charged] = start_s, end_s
        is_before = readings.at_s < from_s[readings.sensor]
        later = readings.where((~is_before).nonzero()[0])
        is_during = later.at_s < until_s[later.sensor]
        self._waiting = [later.where(~is_during)]
        self._read(readings.where(is_before))
        if len(charged):
            self._charge(charged, start_s, end_s, later.where(is_during))
        if self.season.has_panel.any():
            self._count_the_sun(now_s)
        if self.charges_fail:
            self.outage_s = self._worked_s
            # What has stopped all charges once may do so again, to any sensor.
            np.maximum(every.spread, model.FAILED, out=every.spread)
        self.sum_up()
        expected_j = level_j - drain_w * (self.level_s - level_s) - model.SLIGHT * self.capacity_j
        is_news = (self.level_j < expected_j) | (self.drain_w > drain_w * (1 + model.FAILED))
        seems_to_fail = (self.heard_s[charged] > end_s) & (self.last_share[charged] < self._alarming[charged])
        is_news |= self.charges_fail != were_failing
        return (bool(self.charges or seems_to_fail.any()) and self.work_through(now_s)) or bool(is_news.any())

    def _count_the_sun(self, now_s: float) -> None:
        """That of a sensor whose charge is not worked in yet waits with it."""
        if now_s > self._sun_s:
            self._sun_j, self._sun_s = self._sun_j + self.season.sun_j(self._sun_s, now_s), now_s
        is_free = self.season.has_panel & (self.charge_due_s > now_s)
        is_free[[charge.sensor for charge in self.charges]] = False
        i = is_free.nonzero()[0]
        belief, gauge, sun = self.beliefs.take(i), self.gauges.all, self._sun_j[i] / self.capacity_j[i]
        self.beliefs.put(i, model.after_sun(belief, np.maximum(belief.at_s, gauge.newest_s[i]), sun))
        # A gauge is right to stand still for as long as the sun has paid for.
        paid_until_s = np.minimum(gauge.changed_s[i] + sun / belief.declared_drain, gauge.newest_s[i])
        gauge.changed_s[i], self._sun_j[i] = np.maximum(gauge.changed_s[i], paid_until_s), 0.0

    def _take_waiting(self) -> Readings:
        waiting, self._waiting, self._readings_waiting = self._waiting, [], 0
        if not waiting:
            return Readings(np.zeros(0, dtype=np.int64), np.zeros(0), np.zeros(0))
        sensor, at_s, value = (np.concatenate(column) for column in zip(*waiting, strict=True))
        # Small integers sort far quicker.
        order = sensor.astype(np.min_scalar_type(len(self.capacity_j))).argsort(kind="stable")
        return Readings(sensor, at_s, np.minimum(value, 1.0)).where(order)

    def _read(self, readings: Readings) -> None:
        every, resolution = self.beliefs.all, self._settings.battery_resolution
        if self._lag_s.any():
            # A gauge that has not caught up with the last charge shows nothing yet.
            readings = readings.where(readings.at_s >= (every.charged_s + self._lag_s)[readings.sensor])
        if not len(readings.sensor):
            return
        read, gauge, found = measured(self.gauges.all, readings, every.fall, every.charged_s, resolution)
        self.gauges.put(read, gauge)
        # A gauge that stands at empty may be right.
        is_still = is_standing_still(every, self.gauges.all)
        np.maximum(every.leaps, is_still, out=every.leaps)
        counts = ~is_still[found.sensor] | (found.value <= 0)
        erratic = read[is_erratic(gauge)]
        if len(erratic):
            self.beliefs.put(erratic, model.without_its_gauge(self.beliefs.take(erratic)))
            self.samples.variance[erratic] = math.inf
            counts &= ~np.isin(found.sensor, erratic)
        sensors, at_s, value, variance = found.where(counts)
        old = self.beliefs.take(sensors)
        new = model.after_reading(old, np.maximum(at_s, old.at_s), value, variance)
        self.beliefs.put(sensors, new)
        self.samples.variance[sensors[new.lag_s > old.lag_s], 1] = math.inf
        self._fit(sensors[(new.after_var < old.after_var) | (new.after > old.after)])

    def _charge(self, sensors: Ints, start_s: Floats, end_s: Floats, during: Readings) -> None:
        belief, mean_w, taken = self.beliefs.take(sensors), self.mean_w[sensors], np.ones(len(self.capacity_j))
        level_j = (1 - belief.used) * self.capacity_j[sensors] - mean_w * np.maximum(start_s - belief.at_s, 0.0)
        of_cells = self.cells.taken(sensors, np.maximum(level_j, 0.0), mean_w, end_s - start_s)
        taken[sensors] = of_cells * self.metered_share[sensors]
        for k, i in enumerate(sensors.tolist() if self._given_j else ()):
            if (given_j := self._given_j.pop((i, end_s.item(k)), None)) is not None:
                taken[i] = self._take_metered(i, given_j, (end_s - start_s).item(k), of_cells.item(k))
        belief = model.after_charge(belief, start_s, end_s, self._is_counted_on()[sensors], taken[sensors])
        self.beliefs.put(sensors, belief)
        # The last reading from before the gauge could reach its top shows how fast it rises.
        every, under_way = self.beliefs.all, np.full((2, len(self.capacity_j)), math.nan)
        i = during.sensor
        offered = every.offered[i] / np.maximum(taken[i], _LEAST_W) - every.declared_charge[i] * (
            every.charged_s[i] - during.at_s
        )
        used = every.fall[i] * (every.charged_s[i] - during.at_s)
        highest = every.before[i] + used + np.maximum(every.rise[i], 1) * offered
        early = (offered > 0) & (highest < np.minimum(1 - model.FAILED, self.cells.knee[i]))
        under_way[:, i[early]] = offered[early], (during.value - used)[early]
        offered, after = under_way[:, sensors]
        gauge = self.gauges.take(sensors)
        variance = belief.before_var + model.LIFT**2 + gauge.noise**2 + np.fmax(gauge.step, 0) ** 2 / 12 + gauge.blur**2
        under_way_sample = Sample(belief.before, np.nan_to_num(offered), np.nan_to_num(after), variance)
        is_seen = ~np.isnan(after) & (self._lag_s[sensors] == 0)
        # A charge that no reading has judged leaves its places to this one.
        keeps = sensors[np.isfinite(self.samples.variance[sensors, 0])]
        for column, value in zip(self.samples, under_way_sample, strict=True):
            column[keeps, 2:] = column[keeps, :-2]
            column[sensors, 1] = value
        self.samples.variance[sensors, 0] = math.inf
        self.samples.variance[sensors[~is_seen], 1] = math.inf

    def _take_metered(self, i: int, given_j: float, took_s: float, of_cell: float) -> float:
        """Returns the share of the declared power that it took. Its cell was declared to take the share `of_cell`.

        A robot stands differently each time, so one charge moves what is expected of the next by half at most.
        """
        taken = given_j / (self._scenario.charger.delivered_w * self.declared_share.item(i) * took_s)
        weight = min(given_j / (model.FAILED * self.capacity_j.item(i)), 1.0) / 2
        self.metered_share[i] += weight * (min(taken / max(of_cell, model.SLIGHT), 1.0) - self.metered_share.item(i))
        return taken

    def _fit(self, sensors: Ints) -> None:
        """Readings have shown what these sensors' last charges did. One that failed says nothing of one that works."""
        if not len(sensors):
            return
        every, belief = self.beliefs.all, self.beliefs.take(sensors)
        failed, worked = model.last_charge_failed(belief)
        failed |= self.may_freeze[sensors] & ~worked
        variance = np.where(failed, math.inf, belief.before_var + belief.after_var)
        for column, value in zip(self.samples, (belief.before, belief.offered, belief.after, variance), strict=True):
            column[sensors, 0] = value
        self.samples.variance[sensors[failed], 1] = math.inf
        latest = (np.isfinite(self.samples.variance[:, 0]) & self.is_trusted).nonzero()[0]
        latest = latest[every.charged_s[latest].argsort()[-_OF_THE_FIELD:]]
        if len(latest) > FAILURES:
            self._usual_lag_s = np.sort(every.lag_s[latest]).item(len(latest) // 2)
            before, offered, after, variance = (column[latest, ::2] for column in self.samples)
            offset = np.maximum(1 - every.peak[latest, None], 0.0)
            pooled = Sample(*(column.ravel() for column in (before + offset, offered, after + offset, variance)))
            usual = usual_rise(pooled, self._usual_rise)
            if abs(usual - self._usual_rise) > model.LIFT:
                self._usual_rise, sensors = usual, np.arange(len(self.capacity_j))
        fit = fit_charges(Sample(*(column[sensors] for column in self.samples)), self._usual_rise)
        every.rise[sensors], every.least_rise[sensors], every.top[sensors] = fit
        # Where coils are weak, one that cannot be measured is taken to be among the weakest.
        every.usual_coil[:] = (1 - 2 * model.FAILED) * self._usual_rise if self._usual_rise < 1 else 1.0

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

    def take_back_skip(self, i: int) -> None:
        """That failure was the robot's own."""
        self.skips[i], self.unreachable_until_s[i] = max(self.skips[i] - 1, 0), -math.inf
