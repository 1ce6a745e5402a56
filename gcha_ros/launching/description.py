"""The one description of a simulated fleet, for `gcha demo` and sim_fleet.launch.py alike."""

from __future__ import annotations

import os
import socket
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from gcha_ros.checks import require_range
from gcha_ros.errors import InputError
from gcha_ros.formats.own.scenario_writer import save_scenario
from gcha_ros.launching.discovery import SIMULATION_LEASE_S, dds_environment, isolated_environment
from gcha_ros.model.plan import Plan, charger_name
from gcha_ros.model.scenario import Scenario
from gcha_ros.sim.faults import EVENTS, FACTORS, RANGES, SHARES
from gcha_ros.sim.trial import Trial

MOST_MOCK_CHARGERS = 120
# DDS finds only 32 processes of one machine, so a larger fleet than the first figure shares the second among it.
_MOST_ALONE, _SHARED_PROCESSES = 20, 12


@dataclass(frozen=True)
class NodeSpec:
    """One process. `namespace` is relative to the fleet's, and `environment` adds to the launcher's."""

    executable: str
    namespace: str
    parameters: Path
    environment: dict[str, str]


def require_free_port(port: int) -> None:
    require_range("the console's port", port, 0, 65_535)
    try:
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        raise InputError(
            f"the console cannot have port {port}: {os.strerror(error.errno or 0)}; choose another"
        ) from None


def describe_fleet(
    scenario: Scenario,
    plan: Plan,
    trial: Trial,
    speedup: float,
    folder: Path,
    console: int | None = None,
    on_network: bool = False,
    **world: Any,
) -> list[NodeSpec]:
    """The world, the planner, the chargers, and a console if it has a port.

    Their files go into `folder`; `world` adds to the world's.
    """
    require_range("the speed-up", speedup, 0)
    if console is not None:
        require_free_port(console)
    count = len(trial.charger_names(plan))
    if count > MOST_MOCK_CHARGERS:
        raise InputError(f"{count:,} chargers are more than {MOST_MOCK_CHARGERS} nodes; use gcha simulate")
    chargers = [charger_name(number) for number in range(1, count + 1)]
    faults, options, settings = trial.faults, trial.options, trial.settings
    faults.check(scenario, chargers)
    field = folder / "scenario.json"
    save_scenario(scenario, field)
    environment = dds_environment(folder, SIMULATION_LEASE_S) if on_network else isolated_environment(folder)
    starts = [(name, float(x), float(y)) for name, (x, y) in zip(chargers, trial.starting_places(plan), strict=True)]
    processes = count if count <= _MOST_ALONE else _SHARED_PROCESSES

    def spec(executable: str, namespace: str = "", /, **parameters: Any) -> NodeSpec:
        # An empty list has no type in a parameter file.
        given = {name: value for name, value in parameters.items() if value not in ([], None)}
        path = folder / f"{namespace or executable}.yaml"
        path.write_text(yaml.safe_dump({"/**": {"ros__parameters": given}}, width=10**6), encoding="utf-8")
        return NodeSpec(executable, namespace, path, environment)

    world = {
        "scenario": str(field),
        "days": trial.days,
        "speedup": speedup,
        "chargers": chargers,
        "no_chargers": not chargers,
        "spares": trial.spares,
        "report_period_s": trial.report_period_s,
        "seed": faults.seed,
        **{name: getattr(faults, name) for name in SHARES},
        **{name: list(getattr(faults, name) or ()) for name in (*RANGES, *EVENTS) if name != "stall"},
    } | world
    follower = {"use_sim_time": True, "config": str(field)}
    planning = {
        name: getattr(options, name) for name in ("method", "tsp", "seed", "anchor", "order", "time_limit_s", "effort")
    }
    dispatch = {name: getattr(settings, name) for name in ("closed_loop", "consumption_margin", "speed_margin")}
    return [
        spec("world_node", **world),
        spec(
            "planner_node", state_file=str(folder / "state.json"), start_delay_s=0, **follower, **planning, **dispatch
        ),
        *(
            spec(
                "mock_charger_node",
                name,
                noise=faults.noise,
                seed=faults.seed,
                stall=list(faults.stall),
                **{name: getattr(faults, name) for name in FACTORS},
                start=start,
                others=[f"{other} {x} {y}" for other, x, y in starts[k + processes :: processes]],
                **follower,
            )
            for k, (name, *start) in enumerate(starts[:processes])
        ),
        *([] if console is None else [spec("console_node", port=console, history_file=str(folder / "history.sqlite"))]),
    ]
