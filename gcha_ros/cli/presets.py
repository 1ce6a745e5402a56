"""gcha presets"""

from __future__ import annotations

from argparse import Namespace

from gcha_ros.model.cell import CELLS
from gcha_ros.model.presets import PRESETS


def run(arguments: Namespace) -> int:
    for name, preset in PRESETS.items():
        print(f"{name}: {preset.robot}")
        print(f"  figures    {', '.join(f'{key} {value:,.10g}' for key, value in preset.values.items())}")
        print(f"  source     {preset.source}\n  estimated  {preset.estimated}")
    print("\nNone of these was measured by us, and none comes with a coil: give power_w and efficiency for yours.")
    print("Use one with --set charger.preset=jackal. Any key that you give yourself stays.")
    print("\nCells, for --set sensor_defaults.cell=li-ion:")
    for name, cell in CELLS.items():
        print(f"{name}: {cell.words}")
        print(
            f"  figures    max_charge_w {cell.c_rate:g} for each Wh of capacity, taper_from {cell.taper_from:g}, "
            f"min_charge_c {cell.min_charge_c:g}"
        )
    print("\nThese follow PyBaMM's model of one cell, and not a measurement. Your charger chip's data sheet is better.")
    return 0
