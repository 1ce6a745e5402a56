"""The description of a simulated run, for `gcha simulate`, `gcha demo` and the launch file alike."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from gcha_ros.checks import require_positive, require_range
from gcha_ros.dispatch.policy.replan import with_margins
from gcha_ros.dispatch.settings import DispatchSettings, Margins
from gcha_ros.errors import InputError, NoPlanError
from gcha_ros.ground.points import Point
from gcha_ros.limits import MAX_CHARGERS
from gcha_ros.model.plan import Plan, charger_name
from gcha_ros.model.scenario import Scenario
from gcha_ros.model.verifier import verify
from gcha_ros.planning.options import PlanOptions, Progress
from gcha_ros.planning.solve import find_unservable, solve, solve_servable
from gcha_ros.sim.faults import Faults
from gcha_ros.sim.world import REPORT_PERIOD_S


def starting_on(scenario: Scenario, start: str | None) -> Scenario:
    """With its weather turned so that it begins on this day, such as 11-01."""
    if not start:
        return scenario
    if scenario.weather is None:
        raise InputError("start chooses a day of the weather, and there is none; give it with --set weather=FILE")
    return replace(scenario, weather=scenario.weather.from_day(start))


@dataclass(frozen=True)
class Trial:
    """`chargers` defaults to what the plan needs, and `margin`, on consumption and speed, to the noise."""

    days: float
    options: PlanOptions = field(default_factory=PlanOptions)
    faults: Faults = field(default_factory=Faults)
    chargers: int | None = None
    spares: int = 0
    margin: float | Margins | None = None
    open_loop: bool = False
    report_period_s: float = REPORT_PERIOD_S

    def __post_init__(self) -> None:
        require_positive("days", self.days, 20_000)
        require_range("chargers", self.chargers or 0, 0, MAX_CHARGERS)
        require_range("spares", self.spares, 0, MAX_CHARGERS)
        if not isinstance(self.margin, Margins):
            Margins.both(self.margin or 0)
        require_range("the report period", self.report_period_s, 0.01)

    @property
    def settings(self) -> DispatchSettings:
        margin = self.faults.noise if self.margin is None else self.margin
        consumption, speed = margin if isinstance(margin, Margins) else Margins.both(margin)
        return DispatchSettings(closed_loop=not self.open_loop, consumption_margin=consumption, speed_margin=speed)

    def first_plan(self, source: Scenario | Plan, progress: Progress | None = None) -> Plan:
        """A plan that is given is verified and used as it is."""
        if isinstance(source, Plan):
            if failure := verify(source).failure:
                raise NoPlanError(f"the plan fails {failure}")
            return source
        source.require_consumption()
        if find_unservable(source, relays=self.options.method == "gcha-plus"):
            return solve(source, self.options)  # raises, and names them
        return solve_servable(with_margins(source, self.settings), self.options, progress)[0]

    def charger_names(self, plan: Plan) -> list[str]:
        count = (plan.fleet_size if self.chargers is None else self.chargers) + self.spares
        planned = [schedule.id for schedule in plan.chargers]
        others = (charger_name(number) for number in range(1, 2 * count + 1))
        return list(dict.fromkeys([*planned, *others]))[:count]

    def home_stations(self, plan: Plan) -> list[int]:
        """The number of the station of each of `charger_names`. Spares are dealt round the stations."""
        stations, count = plan.scenario.every_station, len(self.charger_names(plan))
        homes = [plan.scenario.station_number(schedule.station) or 0 for schedule in plan.chargers]
        of_spares = [k % len(stations) for k in range(count - len(homes))]
        return homes[:count] + of_spares

    def starting_places(self, plan: Plan) -> list[Point]:
        """Each robot stands at a dock of its station, if one is left."""
        stations = plan.scenario.every_station
        docks = [iter(station.docks) for station in stations]
        return [Point(*next(docks[k], stations[k].place)[:2]) for k in self.home_stations(plan)]
