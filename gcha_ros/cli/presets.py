"""gcha presets"""

from __future__ import annotations

from argparse import Namespace

from gcha_ros.model.presets import PRESETS


def run(arguments: Namespace) -> int:
    for name, preset in PRESETS.items():
        print(f"{name}: {preset.robot}")
        print(f"  figures    {', '.join(f'{key} {value:,.10g}' for key, value in preset.values.items())}")
        print(f"  source     {preset.source}\n  estimated  {preset.estimated}")
    print("\nNone of these was measured by us, and none comes with a coil: give power_w and efficiency for yours.")
    print("Use one with --set charger.preset=jackal. Any key that you give yourself stays.")
    return 0
