"""The smallest fleet that passes every trial."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.options import Progress
from gcha_ros.sizing.trials import Outcome, Study, lives_s, run_trial

# Of the plan's fleet. More spares than this, and one for each station and each robot that is down, are not tried.
_MOST_SPARES = 0.75
# Where the largest fleet loses short-lived sensors, up to this many times as many are taken to be beyond any fleet's
# help, if they last at most this many times as long.
_ALIKE = 2
# So many more trials follow each one in which a sensor ran nearly empty.
_FOR_A_CLOSE_CALL = 6


class Evidence(NamedTuple):
    """The `outcomes` of every trial of a fleet. `smaller` is a loss with one robot fewer, if that was tried.

    `fewer_stations_lost` says whether as many robots had a loss with fewer stations.
    """

    study: Study
    spares: int
    outcomes: tuple[Outcome, ...]
    smaller: Outcome | None = None
    fewer_stations_lost: bool = False

    @property
    def robots(self) -> int:
        return self.study.plan.fleet_size + self.spares

    @property
    def lost(self) -> frozenset[str]:
        return frozenset().union(*(outcome.lost for outcome in self.outcomes))


def smallest_fleet(studies: Sequence[Study], executor: Executor, progress: Progress) -> Evidence:
    """`studies` have ever more stations. Fewer robots win, and then fewer stations.

    If even the largest fleet loses sensors, robots are not what those lack. It is then the smallest that keeps all
    the others, but for any that the largest kept only by luck.
    """
    best = min(studies, key=lambda study: study.plan.fleet_size)
    most_spares = math.ceil(_MOST_SPARES * best.plan.fleet_size) + len(best.scenario.every_station)
    most = best.plan.fleet_size + most_spares + best.trouble.robots_down
    search = _Search(executor, progress)
    if found := search.up_to(most, studies, excused=()):
        return found
    largest = Evidence(best, most - best.plan.fleet_size, search.outcomes(best, most, excused=None))
    return search.up_to(most - 1, studies, beyond_help(best.scenario, largest.lost)) or largest


def beyond_help(scenario: Scenario, lost: frozenset[str]) -> frozenset[str]:
    """The sensors that were `lost` by the largest fleet, and those that are about as short-lived as they are.

    Which of such sensors runs empty depends on whose charges happen to fail. Each fleet would lose another one, and so
    only the largest would pass. A loss among sensors that last long says nothing of those that do not.
    """
    lives = lives_s(scenario)
    shortest = sorted(lives, key=lives.__getitem__)[: _ALIKE * len(lost)]
    longest_lost_s = max((lives[name] for name in shortest if name in lost), default=0.0)
    return lost.union(name for name in shortest if lives[name] <= _ALIKE * longest_lost_s)


class _Search:
    """Outcomes are taken in a fixed order, so the answer does not depend on the executor, or on its timing."""

    def __init__(self, executor: Executor, progress: Progress) -> None:
        self._executor, self._progress = executor, progress
        # The trials that a smaller fleet has failed go first, since a fleet is dropped at its first loss.
        self._hardest: list[int] = []

    def up_to(self, most: int, studies: Sequence[Study], excused: Collection[str]) -> Evidence | None:
        losses: dict[int, Outcome] = {}
        for robots in range(min(study.plan.fleet_size for study in studies), most + 1):
            for k, study in enumerate(studies):
                if robots < study.plan.fleet_size:
                    continue
                outcomes = self.outcomes(study, robots, excused)
                if not outcomes[-1].is_a_loss(excused):
                    spares, fewer_stations_lost = robots - study.plan.fleet_size, any(other < k for other in losses)
                    return Evidence(study, spares, outcomes, losses.get(k), fewer_stations_lost)
                losses[k] = outcomes[-1]
        return None

    def outcomes(self, study: Study, robots: int, excused: Collection[str] | None) -> tuple[Outcome, ...]:
        """Up to the first that loses a sensor which is not `excused`. With None, all the usual ones.

        A fleet that has close calls may have passed by luck, so each of them earns it more trials.
        """
        outcomes: dict[int, Outcome] = {}
        count = study.trials
        while numbers := [
            number for number in dict.fromkeys([*self._hardest, *range(count)]) if number not in outcomes
        ]:
            outcomes |= self._run(study, robots, numbers, excused)
            if excused is None or any(outcome.is_a_loss(excused) for outcome in outcomes.values()):
                break
            close_calls = sum(outcome.is_a_close_call(excused) for outcome in outcomes.values())
            count = min(study.trials + _FOR_A_CLOSE_CALL * close_calls, study.most_trials)
        return tuple(outcomes.values())

    def _run(
        self, study: Study, robots: int, numbers: list[int], excused: Collection[str] | None
    ) -> dict[int, Outcome]:
        trial = partial(run_trial, study, robots - study.plan.fleet_size, until_a_loss=excused)
        futures, outcomes = [self._executor.submit(trial, number) for number in numbers], dict[int, Outcome]()
        try:
            for number, future in zip(numbers, futures, strict=True):
                self._progress(f"trials of a fleet of {robots}", len(outcomes) / len(numbers))
                outcomes[number] = future.result()
                if excused is not None and outcomes[number].is_a_loss(excused):
                    self._hardest.insert(0, number)
                    break
        finally:
            for future in futures:
                future.cancel()
        return outcomes
