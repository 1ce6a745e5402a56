"""Each cell preset's charging times beside PyBaMM's, which is needed for this check alone: pip install pybamm.

The model is the SPMe with the parameters of Chen et al. (2020). It is charged at constant current to 4.2 V, and then at
that voltage down to C/20. Levels are shares of the energy that it takes from empty to there.
"""

from __future__ import annotations

import os

import numpy as np

from gcha_ros import Sensor
from gcha_ros.model.cell import CELLS

FROM, LEVELS, MOST_OFF = 0.05, (0.3, 0.5, 0.7, 0.8, 0.9), 0.15


def modelled(c_rate: float) -> tuple[float, np.ndarray]:
    """Its capacity in J, and the seconds from FROM to each of LEVELS."""
    os.environ["PYBAMM_DISABLE_TELEMETRY"] = "true"
    import pybamm

    steps = [(f"Charge at {c_rate}C until 4.2 V", "Hold at 4.2 V until C/20")]
    simulation = pybamm.Simulation(
        pybamm.lithium_ion.SPMe(),
        parameter_values=pybamm.ParameterValues("Chen2020"),
        experiment=pybamm.Experiment(steps, period="10 seconds"),
    )
    solution = simulation.solve(initial_soc=0.0)
    time_s, power_w = solution["Time [s]"].entries, -solution["Power [W]"].entries
    energy_j = np.append(0, np.cumsum(np.diff(time_s) * (power_w[1:] + power_w[:-1]) / 2))
    times_s = np.interp(np.array([FROM, *LEVELS]) * energy_j[-1], energy_j, time_s)
    return float(energy_j[-1]), times_s[1:] - times_s[0]


def main() -> None:
    print(f"| cell | {' | '.join(f'to {level:.0%}' for level in LEVELS)} |\n{'|---' * (len(LEVELS) + 1)}|")
    worst = 0.0
    for name, preset in CELLS.items():
        capacity_j, theirs_s = modelled(preset.c_rate)
        cell = Sensor("any", 0, 0, 0, capacity_j, 0, cell=name).cell_under(1e6)
        ours_s = np.array([cell.seconds(FROM * capacity_j, level * capacity_j, 0.0) for level in LEVELS])
        cells = (f"{a / 60:.0f} and {b / 60:.0f} min" for a, b in zip(ours_s, theirs_s, strict=True))
        print(f"| {name} | {' | '.join(cells)} |")
        worst = max(worst, float(np.abs(ours_s / theirs_s - 1).max()))
    print(
        f"The preset's time is first, and PyBaMM's second. They differ by up to {worst:.1%} (at most {MOST_OFF:.0%})."
    )


if __name__ == "__main__":
    main()
