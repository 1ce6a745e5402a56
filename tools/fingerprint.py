"""Prints a digest of the plans and simulated traces of fixed seeds.

A change that only moves code must leave every line as it was. This uses the command line alone, so it also runs on
another commit: PYTHONPATH=that/checkout python tools/fingerprint.py
"""

from __future__ import annotations

import hashlib
import io
import os
import tempfile
from contextlib import redirect_stderr, redirect_stdout
from pathlib import Path

from gcha_ros.cli.main import main

SLOW = "--set charger={speed_mps:_0.8,_battery_j:_5e5,_reserve_j:_5e4,_stop_overhead_s:_20,_swap_s:_120}"
ROADS = "--set roads=[[[0,0],[0,1000],[500,500],[1000,1000],[1000,0]]]"
FIELDS = {"default": "", "slow": SLOW, "roads": ROADS}
RUNS = {
    "gcha-plus": "plan -o out",
    "gcha": "plan -o out --method gcha --tsp fast --anchor 0.7",
    "stable": "simulate --trace out --days 5",
    "open loop": "simulate --trace out --days 3 --open-loop --noise 0.1",
    "lost": "simulate --trace out --days 5 --spares 1 --fail charger_1@1.3",
    "too few": "simulate --trace out --days 4 --fail charger_1@1",
    "cold": "simulate --trace out --days 5 --start-energy 0.05 0.5",
    "all": "simulate --trace out --days 8 --spares 1 --fail charger_2@2 --noise 0.2 --surge s7@1 --report-loss 0.3 "
    "--start-energy 0.2 1",
}


def gcha(line: str) -> None:
    with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
        main([word.replace(":_", ": ").replace(",_", ", ") for word in line.split()])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        for seed, (name, settings) in enumerate(FIELDS.items()):
            gcha(f"generate --sensors 150 --seed {seed} -o field.yaml")
            for run, line in RUNS.items():
                gcha(f"{line} field.yaml {settings}")
                print(hashlib.sha256(Path("out").read_bytes()).hexdigest()[:16], name, run, flush=True)
                Path("out").unlink()
