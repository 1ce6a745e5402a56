"""Every unit, against a value that was worked out by hand."""

import pytest

import gcha_ros
from gcha_ros.formats.tables import columns

# What 2 of each unit are. The battery has 3 V, and holds 10,800 J unless the column says otherwise.
LENGTHS = {"m": 2, "km": 2000, "cm": 0.02, "mm": 0.002, "ft": 0.6096}
WATTS = {"W": 2, "mW": 0.002, "uW": 0.000002, "kW": 2000}
CURRENTS = {"A": 6, "mA": 0.006, "uA": 0.000006}
POWERS = WATTS | CURRENTS | {"J/s": 2, "Wh/day": 0.083333333, "J/day": 0.0000231481481}
ENERGIES = {"J": 2, "kJ": 2000, "Wh": 7200, "mWh": 7.2, "kWh": 7_200_000, "Ah": 21_600, "mAh": 21.6}
RATES = {"bps": 2, "kbps": 2000, "Mbps": 2_000_000, "bytes/s": 16, "kbytes/s": 16_000}
# As the watts that empty that battery in so long. A year has 365.25 days, and a month a twelfth of that.
LIVES = {"days": 0.0625, "hours": 1.5, "weeks": 0.00892857143, "months": 0.00205338809, "years": 0.000171115674}
SHARES = {"share": 2, "%": 0.02}
EXPECTED = {
    **dict.fromkeys(("x", "y", "approach_x", "approach_y"), LENGTHS),
    "latitude": {"degrees": 2, "south": -2},
    "longitude": {"degrees": 2, "west": -2},
    **dict.fromkeys(("consumption_w", "consumption_max_w"), POWERS),
    **dict.fromkeys(("data_rate_bps", "data_rate_max_bps"), RATES),
    "lifetime_days": LIVES,
    "capacity_j": ENERGIES,
    **dict.fromkeys(("reserve_j", "energy_j"), ENERGIES | {"%": 2e7}),
    "voltage_v": {"V": 2, "mV": 0.002},
    **dict.fromkeys(("coil_share", "taper_from", "charge_to", "panel_share"), SHARES),
    "max_charge_w": WATTS | CURRENTS,
    "panel_w": WATTS,
    "min_charge_c": {"C": 2},
    "approach_yaw": {"rad": 2, "degrees": 0.034906585},
}


def test_no_unit_is_left_out():
    known = {key: set(units) for key, (units, _) in columns._KINDS.items() if units}
    assert known == {key: set(units) for key, units in EXPECTED.items()}


@pytest.mark.parametrize(("key", "unit"), [(key, unit) for key, units in EXPECTED.items() for unit in units])
def test_a_unit_has_its_value(tmp_path, key, unit):
    scale = 0.25 if unit == "share" else 1
    given = {"latitude": 1, "longitude": 1} if key in ("latitude", "longitude") else {"x_m": 1, "y_m": 1}
    given |= {"approach_x_m": 1, "approach_y_m": 1} if key.startswith("approach") else {}
    given |= {"capacity_j": 1e9} if key in ("reserve_j", "energy_j") else {}
    given |= {"reserve_j": 0} if key != "reserve_j" else {}
    given |= {"consumption (A)": 1} if key == "voltage_v" else {}
    given |= {"consumption_w": 0} if key.startswith(("data_rate", "consumption_max")) else {}
    given = {name: value for name, value in given.items() if name not in (key, f"{key}_m")}
    (tmp_path / "a.csv").write_text(
        f"{','.join(given)},value ({unit})\n{','.join(map(str, given.values()))},{2 * scale}"
    )
    scenario = gcha_ros.load(tmp_path / "a.csv", columns={key: "value"}, volts=3)
    (sensor,) = scenario.sensors
    if key in ("latitude", "longitude"):
        value = getattr(scenario.origin, key)
    elif key.startswith("approach"):
        value = getattr(sensor.approach, key.removeprefix("approach_"))
    else:
        value = getattr(sensor, "consumption_w" if key in ("lifetime_days", "voltage_v") else key)
    assert value == pytest.approx(scale * EXPECTED[key][unit], rel=1e-8)
