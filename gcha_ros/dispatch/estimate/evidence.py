"""What the readings show, before anything is believed. All is in shares of capacity.

Each reading is only held against the forecast, which is cheap. Readings are weighed when there are many or one is a
surprise.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from gcha_ros.arrays import Floats, Ints, Mask
from gcha_ros.dispatch.estimate.coils import Coils
from gcha_ros.dispatch.estimate.columns import FIRM, Columns
from gcha_ros.dispatch.estimate.gauges import FINEST, WINDOW, Gauges
from gcha_ros.dispatch.estimate.suspicion import SOUND_OFFSET, STUCK_OVER, Suspicion
from gcha_ros.dispatch.estimate.trend import BORNE_OUT, Trend
from gcha_ros.dispatch.settings import DispatchSettings

# A gauge may read high after a charge: for this many seconds, or until this much of its battery is used.
_SETTLING_S, _SETTLING = 1800.0, 0.3
# In s: the longest that a reading waits to be weighed while others come.
_LONGEST_WAIT_S = 7200.0
# The most readings that are kept of one charge, and how many come between two looks at one that lags.
_MOST_UNDER_CHARGE, _BETWEEN_LOOKS = 64, 4
# Under charge, a gauge may lag by this much before that is looked into.
_LAG = 0.05
# The deviation below which a coil's share is no longer measured under each charge.
_WELL_KNOWN = 0.04
# Under a gate that is wider than the first value, readings are weighed each time this much of the battery is used,
# and up to three times as often near empty.
_WIDE_GATE, _BETWEEN_WEIGHINGS = 0.025, 0.12
# While every gauge is fine and agrees with the forecast, only one report of the whole field in this many is kept.
_FINE_ONE_IN = 6
# A gauge whose noise turns out this many times as large has misled the filter.
_NOISIER = 2.0
_NONE = np.zeros(0, dtype=np.int64)


class Findings(NamedTuple):
    """`level` is at `at_s`, and counts only where `measured`. It is off by `error` at most.

    It is `borne_out` if several measurements agree, and `proven` if the gauge is also sound and the last charge did
    what was expected of it. A gauge is `distrusted` while it is suspect or its coil dead, and `useless` if what it said
    before is void too. One that is `noisier` than it seemed has proved less than it seemed to.
    """

    sensors: Ints
    at_s: Floats
    measured: Mask
    borne_out: Mask
    proven: Mask
    level: Floats
    deviation: Floats
    error: Floats
    rate_borne_out: Mask
    rate: Floats
    rate_deviation: Floats
    rate_offset: Floats
    distrusted: Mask
    useless: Mask
    noisier: Mask


class Evidence:
    """`rated` is the rise in a second under a rated coil, and `least_surprise` what is never worth a look at once."""

    def __init__(
        self, level: Floats, rate: Floats, rated: Floats, share: Floats, least_surprise: Floats,
        settings: DispatchSettings, now_s: float,
    ) -> None:  # fmt: skip
        count = len(level)
        self.gauges = Gauges(count, settings.battery_resolution)
        self.trend = Trend(level, rate, 2 * rated, 2 * settings.consumption_margin, now_s)
        self.coils, self.suspicion = Coils(share), Suspicion(count)
        self._rated, self._least_surprise, self._declared_rate = rated, least_surprise, rate
        self._settled_s, self._weighed_s = np.full(count, -math.inf), -math.inf
        self._weigh_from_s, self._soonest_s, self._coarse = np.full(count, math.inf), math.inf, False
        self.last_offered, self.heard_in_leg = np.zeros(count), np.ones(count)
        self._under_charge: dict[int, list[tuple[float, float]]] = {}
        self._lagging: set[int] = set()
        self._share_news, self._all_fine, self._batches = False, False, 0
        self.distrusted, self._erratic, self.sound = np.zeros((3, count), dtype=bool)
        self._gate, self._assumed = np.zeros(count), np.full(count, math.nan)

    def parts(self) -> dict[str, Columns]:
        return {"gauges": self.gauges, "trend": self.trend, "coils": self.coils, "suspicion": self.suspicion}

    def resume(self) -> None:
        self.gauges.resume()
        self._judge(np.arange(len(self._gate)))

    def _judge(self, i: Ints) -> None:
        erratic = self._erratic[i] = self.suspicion.erratic(i, self.gauges)
        stuck = self.suspicion.stuck[i] > 0
        self.distrusted[i] = erratic | stuck | self.coils.not_charging[i]
        self.sound[i] = self.suspicion.sound(i, self.gauges, self.coils.top[i])
        self._gate[i] = self.gauges.gate(i) + self.suspicion.rise[i] + self._least_surprise[i]

    @property
    def suspect(self) -> Mask:
        """A gauge that has followed its battery down through a charge, and stands at empty, is right."""
        explained = (self.coils.seen_failing > 0) & self.coils.not_charging
        return self._erratic | ((self.suspicion.stuck > 0) & ~explained)

    @property
    def not_charging(self) -> Mask:
        """A gauge that stands still above empty, where it should fall, says nothing of the coil."""
        return self.coils.not_charging & ~self._erratic & ~((self.suspicion.stuck > 0) & (self.gauges.newest > FINEST))

    def shares_are_news(self) -> bool:
        news, self._share_news = self._share_news, False
        return news

    def hurry(self, i: Ints) -> None:
        """Weigh the next reading of these as it comes."""
        if len(i):
            self._weigh_from_s[i] = self._soonest_s = -math.inf

    def _weigh_again(self, i: Ints, from_s: Floats | float) -> None:
        """What is within a wide gate is seen only when it is weighed, which a hungry sensor cannot wait long for."""
        trend = self.trend
        # Just after a restart the rate may be far too low.
        most_rate = trend.rate[i] + 2 * np.sqrt(trend.rate_var[i]) * (trend.wander[i] > trend.least_wander)
        wait_s = np.clip(trend.level[i] / 3, _BETWEEN_WEIGHINGS / 3, _BETWEEN_WEIGHINGS) / np.maximum(most_rate, 1e-15)
        unsettled = (trend.rate_agreed[i] < BORNE_OUT) & (self.gauges.compared[i] > 0)
        coarse = ((self._gate[i] > _WIDE_GATE) | unsettled) & ~self.distrusted[i]
        self._weigh_from_s[i] = np.where(coarse, from_s + wait_s, math.inf)
        self._soonest_s = float(self._weigh_from_s.min())
        self._all_fine = self._soonest_s == math.inf and not (
            self._coarse or self.distrusted.any() or self.gauges.are_young()
        )

    def watch(self, i: Ints | slice, values: Floats, stamps_s: Floats, due_s: Floats) -> tuple[Ints, bool]:
        """Returns the sensors to weigh now, and whether one lags behind the charge that was due at `due_s`."""
        trend, gauges = self.trend, self.gauges
        error = values - np.minimum(np.maximum(trend.level[i] - trend.rate[i] * (stamps_s - trend.at_s[i]), 0), 1)
        odd = (np.abs(error) > self._gate[i]) | (stamps_s > due_s[i])
        if self._coarse:
            # A gauge that stands still may be a coarse one, so it has more room.
            odd &= (
                (values != gauges.newest[i])
                | (np.abs(error - STUCK_OVER / 2) > self._gate[i] + STUCK_OVER / 2)
                | (stamps_s > due_s[i])
            )
        gauges.end_runs(i, values)
        urgent: list[int] = []
        left_out: list[int] = []
        lagging = False
        for k in odd.nonzero()[0].tolist():
            sensor, value, stamp_s, off = (
                k if isinstance(i, slice) else i.item(k),
                values.item(k),
                stamps_s.item(k),
                error.item(k),
            )
            gate, its_due_s = self._gate.item(sensor), due_s.item(sensor)
            if off >= -gate and stamp_s > its_due_s:
                left_out.append(k)
                lagging |= self._keep_for_the_charge(sensor, value, stamp_s, off, its_due_s)
            elif value == gauges.newest[sensor] and 0 < off < gate + STUCK_OVER:
                self._coarse = True
            elif value in (0, 1) and not abs(value - gauges.newest[sensor]) <= gate and gauges.is_glitch(sensor, value):
                left_out.append(k)
            elif (
                off > 0
                and its_due_s < math.inf
                and value != gauges.newest[sensor]
                and stamp_s >= self._settled_s[sensor]
            ):
                left_out.append(k)
                self._keep_for_the_charge(sensor, value, stamp_s, off, its_due_s)
            elif not self.distrusted[sensor] and (off < 0 or stamp_s >= self._settled_s[sensor]):
                urgent.append(sensor)
        self._batches += 1
        if (
            self._all_fine
            and isinstance(i, slice)
            and self._batches % _FINE_ONE_IN
            and not urgent
            and self._soonest_s > 0
        ):
            return _NONE, lagging
        most = gauges.add(i, values, stamps_s, left_out)
        now_s = stamps_s.item(0) if most else -math.inf
        if most == WINDOW or now_s - self._weighed_s > _LONGEST_WAIT_S:
            ready = gauges.waiting >= (WINDOW // 8 if most == WINDOW else 1)
            ready |= (self._weigh_from_s <= now_s) & (gauges.waiting > 0)
            self._weighed_s = now_s
        elif now_s >= self._soonest_s and (ready := (self._weigh_from_s <= now_s) & (gauges.waiting > 0)).any():
            # Those that are nearly due come along, since weighing many takes little longer than weighing one.
            ready |= ((self._weigh_from_s - now_s) * (trend.rate + 1e-15) < _BETWEEN_WEIGHINGS / 2) & (
                gauges.waiting > 1
            )
        else:
            return np.array(urgent, dtype=np.int64) if urgent else _NONE, lagging
        ready[urgent] = True
        return ready.nonzero()[0], lagging

    def _keep_for_the_charge(self, i: int, value: float, stamp_s: float, gained: float, due_s: float) -> bool:
        points = self._under_charge.setdefault(i, [])
        points.append((stamp_s, value))
        if len(points) > _MOST_UNDER_CHARGE:
            del points[-2::-2]
        if len(points) % _BETWEEN_LOOKS or self.distrusted[i]:
            return False
        expected = min(self.coils.share[i] * self._rated[i] * (stamp_s - due_s), self.coils.top[i] - value + gained)
        if gained < expected - self._gate[i] - _LAG and len(points) < _MOST_UNDER_CHARGE // 2:
            self._lagging.add(i)
        return i in self._lagging

    def charging(self, i: int, start_s: float) -> bool:
        """Returns whether a charge that lags has been looked into."""
        if i not in self._lagging:
            return False
        self._lagging.discard(i)
        if self._measure_slope(i, start_s, math.inf):
            del self._under_charge[i]
        return True

    def _measure_slope(self, i: int, start_s: float, end_s: float) -> bool:
        """From the readings made while not even a rated coil could have filled the battery."""
        trend, gauges, rated = self.trend, self.gauges, float(self._rated[i])
        rate, noise, step = float(trend.rate[i]), float(gauges.noise[i]), float(gauges.step[i])
        before = float(trend.level[i] - rate * (start_s - trend.at_s[i]))
        room = min(1.0, float(self.coils.peak[i]), float(self.coils.top[i])) - 2 * noise - before
        last_s = min(end_s, start_s + room / max(rated - rate, 1e-15))
        points = []
        for stamp_s, value in self._under_charge.get(i, ()):
            if stamp_s > last_s or (value >= 1 - 2 * noise and not step):
                break
            if (
                stamp_s > start_s
                and (value > 0 or step)
                and value < before + rated * (stamp_s - start_s) + self._gate[i] + STUCK_OVER
            ):
                points.append((rated * (stamp_s - start_s), value + rate * (stamp_s - start_s)))
        deviation = math.sqrt(noise**2 + step**2 / 12)
        usable = (
            trend.rate_agreed[i] >= BORNE_OUT
            and self._has_read_full(i)
            and self.sound[i]
            and not self.distrusted[i]
            and gauges.compared[i] >= 3
        )
        news = bool(usable) and self.coils.watch_charge(
            i, points, deviation, step / 4 + float(gauges.blur[i]), trend.wander[i] * rate / rated
        )
        self._share_news |= news
        return news

    def _has_read_full(self, i: Ints | int) -> Mask:
        """Until a gauge has, a charge that seems to fall short may as well have filled the battery."""
        return np.asarray(~(self.coils.peak[i] < 1 - SOUND_OFFSET - self.gauges.step[i] / 2))

    def charged(self, i: int, start_s: float, end_s: float) -> list[tuple[float, float]]:
        """Returns the readings that were kept for this charge, and turn out to have come after it."""
        trend, gauges = self.trend, self.gauges
        if self.coils.variance[i] > _WELL_KNOWN**2 or i in self._lagging:
            self._measure_slope(i, start_s, end_s)
        later = [point for point in self._under_charge.pop(i, ()) if point[0] > end_s]
        self._lagging.discard(i)
        rate, idle_s = trend.rate.item(i), start_s - trend.at_s.item(i)
        if idle_s < 0 and trend.at_s[i] >= end_s:
            return later
        error: float | None = None
        heard = self.heard_in_leg[i] = gauges.begin_leg(i)
        if heard:
            variance = trend.level_var[i] - 2 * idle_s * trend.covariance[i] + idle_s**2 * trend.rate_var[i]
            error = min(FIRM * math.sqrt(max(variance, 0)) + gauges.step[i] / 4 + gauges.blur[i], self._gate[i])
            # Until a restarted rate is borne out, it may be off by all of itself.
            error += (trend.wander[i] + (trend.rate_agreed[i] < BORNE_OUT)) * rate * (end_s - trend.at_s[i])
        before = max(trend.level.item(i) - rate * idle_s, self.coils.top.item(i) - 1)
        offered = self.last_offered[i] = self._rated[i] * (end_s - start_s)
        after = self.coils.begin_leg(i, before, error, offered, rate * (end_s - start_s), rate * idle_s)
        trend.begin_leg(i, after, end_s)
        self.suspicion.begin_leg(i)
        if self._weigh_from_s[i] < math.inf:
            self._weigh_from_s[i] = end_s + _BETWEEN_WEIGHINGS / max(rate, 1e-15)
        self._settled_s[i] = end_s + min(_SETTLING_S, _SETTLING / max(rate, 1e-15))
        return later[-WINDOW:]

    def _discount(self, i: Ints) -> Mask:
        """Readings are taken before a gauge's noise is well known. Returns those whose noise was underrated."""
        variance = self.gauges.variance(i)
        assumed = np.fmin(self._assumed[i], variance)
        if (noisier := variance > _NOISIER**2 * assumed).any():
            self.trend.discount(i[noisier], (variance / assumed)[noisier], self._declared_rate[i[noisier]])
        self._assumed[i] = np.where(noisier, variance, assumed)
        return noisier

    def weigh(self, i: Ints, reckon: Callable[[Ints, Floats], Floats]) -> Findings:
        """`reckon` gives what sensors should hold at given times, by no gauge."""
        trend, gauges, coils, suspicion = self.trend, self.gauges, self.coils, self.suspicion
        # A gauge that has proved low since its charge is not reading high.
        settled_s = np.where(trend.is_measured(i), -math.inf, self._settled_s[i])
        window = gauges.take(i, trend.level[i], trend.at_s[i], trend.rate[i], self._gate[i], settled_s)
        noisier = self._discount(i)
        now_s, hurried = window.last_s, _NONE
        was_stuck = suspicion.stuck[i] > 0
        suspicion.follow(i, window.moved, reckon(i, now_s), gauges.step[i], now_s)
        measured, offset = window.measured, gauges.offset(i) + suspicion.rise[i]
        m, jump = i[measured], np.zeros(len(i))
        if len(m):
            taken = (column[measured] for column in (window.at_s, window.value, window.variance, offset))
            jump[measured], leaps = trend.update(m, *taken)
            suspicion.note_leaps(m, np.where(np.abs(leaps) > self._gate[m], leaps, 0))
            self._judge(m)
        deviation = np.sqrt(trend.level_var[i])
        error = FIRM * deviation + offset
        borne_out = measured & (trend.agreed[i] >= BORNE_OUT)
        if len(m):
            sure = (trend.agreed[m] >= 1) | ((self.heard_in_leg[m] == 0) & (gauges.step[m] == 0))
            sure &= (
                gauges.noise_is_known(m) & (trend.rate_agreed[m] >= BORNE_OUT) & self.sound[m] & window.moved[measured]
            )
            sure &= self._has_read_full(m)
            had_sample = ~np.isnan(coils.sample[m])
            coils.assess(
                m,
                trend.level[m],
                error[measured],
                trend.used[m],
                trend.wander[m],
                jump[measured],
                sure,
                window.moved[measured],
            )
            self._share_news |= bool((had_sample | ~np.isnan(coils.sample[m])).any())
            suspicion.trough[i[was_stuck]] = math.nan
            steady = borne_out | (measured & (jump > 0) & (jump < 2 * self._gate[i]))
            s, own_error = i[steady], (error - suspicion.rise[i])[steady]
            suspicion.note_level(s, trend.level[s], own_error, now_s[steady], self._declared_rate[s])
            # A drop by half a leg's use or more may be a surge, which must be measured soon.
            hurried = i[
                (jump < -self._least_surprise[i]) | (measured & (trend.rate_agreed[i] == 1) & (trend.agreed[i] == 1))
            ]
        self._judge(i)
        if (unsound := i[~self.sound[i] & (coils.weight[i] > 0) & ~coils.confirmed(i)]).size:
            coils.forget(unsound)
            self._share_news = True
        self._weigh_again(i, now_s)
        self.hurry(hurried)
        distrusted, rate, ahead_s = self.distrusted[i], trend.rate[i], now_s - trend.at_s[i]
        rate_deviation = np.sqrt(trend.rate_var[i])
        level = trend.level[i] - rate * ahead_s + 1 - coils.top[i]
        error = np.hypot(error, coils.top_error[i]) + FIRM * rate_deviation * np.abs(ahead_s)
        trusted = measured & ~distrusted
        fell_short = level + trend.used[i] < np.minimum(coils.expected[i] + 1 - coils.top[i], 1) - error
        known_weak = (coils.share[i] < coils.declared[i]) & coils.confirmed(i)
        steps_noisily = gauges.noise[i] * (gauges.step[i] > 0)
        return Findings(
            sensors=i,
            at_s=now_s,
            measured=trusted,
            borne_out=borne_out & trusted & (coils.failed[i] == 0),
            proven=self.sound[i] & ((coils.offered[i] == 0) | known_weak | ~fell_short),
            level=level,
            deviation=np.maximum(deviation - FINEST, 0),
            error=error,
            rate_borne_out=trusted
            & gauges.noise_is_known(i)
            & self.sound[i]
            & (trend.rate_agreed[i] >= BORNE_OUT)
            & (trend.span_s[i] > 0),
            rate=rate,
            rate_deviation=rate_deviation,
            rate_offset=(offset + steps_noisily) / np.maximum(trend.span_s[i], 1e-9),
            distrusted=distrusted,
            useless=self._erratic[i] | coils.not_charging[i],
            noisier=noisier,
        )
