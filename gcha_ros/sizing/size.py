"""From a scenario to what to buy."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial

from gcha_ros.checks import require_positive, require_range
from gcha_ros.dispatch.settings import Margins
from gcha_ros.ground.geo import to_longitude_latitude
from gcha_ros.model.scenario import Scenario
from gcha_ros.planning.options import PlanOptions, Progress
from gcha_ros.planning.solve import solve_servable
from gcha_ros.sim.trial import Trial
from gcha_ros.sizing.answer import Sizing, StationToBuild
from gcha_ros.sizing.costs import alternative, changes, cost_of
from gcha_ros.sizing.figures import assumptions, require_figures
from gcha_ros.sizing.layouts import layouts
from gcha_ros.sizing.search import Evidence, smallest_fleet
from gcha_ros.sizing.trials import Study, trial_days, with_a_report_period
from gcha_ros.sizing.trouble import Trouble
from gcha_ros.sizing.workers import count_cores, workers

# Those of config/fleet.yaml.
USUAL_MARGINS = Margins(consumption=0.1, speed=0.2)
# Unless it is told how many, a fleet meets the first number of trials, and up to the second if it has close calls.
_USUAL_TRIALS, _MOST_TRIALS = 24, 72
# Of its battery: what a robot keeps in reserve, if it is given none.
_RESERVE = 0.1


@dataclass(frozen=True)
class Question:
    """How to size a fleet. `days` of None suit the batteries' lives, and `jobs` of None use every core."""

    trials: int | None = None
    days: float | None = None
    trouble: Trouble = Trouble()
    margins: Margins = USUAL_MARGINS
    most_stations: int | None = None
    seed: int = 0
    options: PlanOptions = PlanOptions()
    jobs: int | None = None

    def __post_init__(self) -> None:
        if self.trials is not None:
            require_range("trials", self.trials, 1, 100_000)
        require_range("seed", self.seed, 0)
        if self.days is not None:
            require_positive("days", self.days, 20_000)
        if self.jobs is not None:
            require_range("jobs", self.jobs, 1, 1_000)


def size(
    given: Scenario, question: Question, executor: Executor | None = None, progress: Progress | None = None
) -> Sizing:
    require_figures(given)
    progress = progress or (lambda stage, share: None)
    scenario, options, margins = _with_a_reserve(given), question.options, question.margins
    trouble = with_a_report_period(question.trouble, scenario)
    days = question.days or trial_days(scenario, trouble)
    trouble = replace(trouble, down_days=min(trouble.down_days, days))
    trials, most_trials = question.trials or _USUAL_TRIALS, question.trials or _MOST_TRIALS
    studies = [
        Study(layout.scenario, layout.plan, margins, options, trouble, trials, days, question.seed, most_trials)
        for layout in layouts(scenario, margins, options, question.most_stations, progress)
    ]
    jobs = min(question.jobs or count_cores(), trials)
    with nullcontext(executor) if executor else workers(jobs) as pool:
        evidence = Evidence(studies[0], 0, ())
        if studies[0].plan.fleet_size:
            evidence = smallest_fleet(studies, pool, progress)
        stations = tuple(_stations_to_build(evidence))
        docks, cost = sum(station.docks for station in stations), None
        if scenario.prices.given():
            cost = cost_of(scenario, evidence.robots, len(stations), docks)
            compare = partial(
                alternative, margins=margins, options=options, most_stations=question.most_stations,
                spares=evidence.spares, instead_of=cost,
            )  # fmt: skip
            futures = [pool.submit(compare, change) for change in changes(scenario) if evidence.robots]
            for k, future in enumerate(futures):
                progress("comparing other ways", k / len(futures))
                cost = replace(cost, alternatives=(*cost.alternatives, future.result()))
    study = evidence.study
    exact = (solve_servable(given.with_stations_of(each.scenario), options, progress)[0] for each in studies)
    least = min(exact, key=lambda plan: plan.fleet_size)
    return Sizing(
        buy=evidence.robots,
        spares=evidence.spares,
        minimum=least.fleet_size,
        lower_bound=least.lower_bound,
        stations=stations,
        docks=docks,
        trials=len(evidence.outcomes),
        trials_with_a_loss=sum(outcome.is_a_loss() for outcome in evidence.outcomes),
        trial_days=days,
        lost_ids=tuple(sensor.id for sensor in given.sensors if sensor.id in evidence.lost),
        lost_with_one_fewer=len(evidence.smaller.lost) if evidence.smaller else None,
        lost_with_fewer_stations=evidence.fewer_stations_lost,
        trouble=trouble,
        margins=margins,
        notices=tuple(_notices(given, question, study, stations)),
        cost=cost,
        scenario=study.scenario,
        plan=study.plan,
        options=options,
    )


def _with_a_reserve(scenario: Scenario) -> Scenario:
    charger = scenario.charger
    if charger.reserve_j:
        return scenario
    return replace(scenario, charger=replace(charger, reserve_j=round(_RESERVE * charger.battery_j, 6)))


def _stations_to_build(evidence: Evidence) -> Iterator[StationToBuild]:
    """Each robot gets a dock of its own, since one that is ready does not make way for one that waits."""
    scenario, plan = evidence.study.scenario, evidence.study.plan
    homes = Trial(1, spares=evidence.spares).home_stations(plan)
    robots, spares = Counter(homes), Counter(homes[plan.fleet_size :])
    for k, station in enumerate(scenario.every_station):
        latitude = longitude = None
        if scenario.origin:
            longitude, latitude = (round(angle, 7) for angle in to_longitude_latitude(scenario.origin, station.place))
        if robots[k]:
            yield StationToBuild(station.id, station.x, station.y, latitude, longitude, robots[k], spares[k], robots[k])


def _notices(given: Scenario, question: Question, study: Study, built: Sequence[StationToBuild]) -> Iterator[str]:
    yield from assumptions(given)
    if question.most_stations is None and not given.leaves_open("station"):
        docks = {station.id: station.docks for station in built}
        for station in given.every_station:
            if station.id not in docks:
                yield f"station {station.id!r} would get no robot, and is left out"
            elif 0 < len(station.docks) < docks[station.id]:
                yield f"station {station.id!r} needs {docks[station.id]} docks, and lists {len(station.docks)}"
        if added := [station.id for station in built if given.station_number(station.id) is None]:
            yield f"some sensors are too far from the stations that were given, so these are added: {', '.join(added)}"
    yield from (notice for notice in study.plan.notices if "dock" not in notice)
    yield from (notice for notice in given.notices if not notice.startswith("no station given"))
