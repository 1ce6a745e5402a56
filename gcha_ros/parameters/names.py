"""The parameters of each node of a real fleet. A test holds these lists to the running nodes."""

from __future__ import annotations

PLANNER, TOPOLOGY, CHARGER = "gcha_planner", "gcha_topology", "gcha_charger"
GATEWAY, CONSOLE, VDA5050 = "gcha_mqtt_gateway", "gcha_console", "gcha_vda5050"
OF_SIMULATIONS = ("gcha_world", "gcha_mock_charger")


def _names(words: str, prefix: str = "") -> frozenset[str]:
    return frozenset(prefix + word for word in words.split())


_OF_ROS = _names("use_sim_time start_type_description_service")
_ROBOT = _names("robot_radius_m coil_reach_m clock_tolerance_s attempts retry_wait_s") | _names(
    "preset recharge_w speed_mps battery_j reserve_j move_j_per_m power_w efficiency stop_overhead_s swap_s idle_w",
    "charger.",
)
_SITE = _OF_ROS | _names("frame_id config origin")
_SENSORS = _names("stations") | _names(
    """capacity_j reserve_j consumption_w coil_share max_charge_w taper_from charge_to panel_w panel_share min_charge_c
    cell voltage_curve""",
    "sensor_defaults.",
)
_PLANNING = _names(
    """roads weather map keepout inflation_radius_m allow_unknown detour_factor hours.open hours.close hours.days
    hours.timezone method tsp seed effort anchor order time_limit_s chargers charger_stations closed_loop
    consumption_margin speed_margin lead_time_s start_delay_s charger_timeout_s goal_timeout_s replan_interval_s
    drift_interval_s battery_resolution stale_after_s unknown_consumption_w startup_wait_s state_file
    diagnostics_period_s markers_period_s percentage_scale"""
)
_TRIPS = _names(
    """name status_period_s station emergency_stop_topic drive_time_factor drive_grace_s coil_timeout_s
    battery_timeout_s stand_tolerance_m home_retry_s ready_by ready_share battery_full_after_s"""
)
_DRIVING = _names(
    """drive coil coil_service pose_error_m sensor_docking station_docking sensor_dock_type station_dock_type
    staging_distance_m navigate_action behavior_tree navigator_timeout_s battery_topic percentage_scale voltage_curve
    battery_empty_v battery_full_v battery_stale_s longest_leg_m give_way coil_power_topic least_power_share
    power_wait_s from_ll_service pose_topic base_frame map_topic"""
)
_BROKER = _names("broker username password_file ca_file cert_file key_file")
_ORDERS = _names("manufacturer serial_number version interface_name map_id charge_action silence_s roads")
OF_EACH_NODE = {
    PLANNER: _SITE | _SENSORS | _ROBOT | _PLANNING,
    TOPOLOGY: _SITE | _SENSORS | _names("scenario station set column positions crs sheet volts skip_unplaced"),
    CHARGER: _SITE | _ROBOT | _TRIPS | _DRIVING,
    VDA5050: _SITE | _ROBOT | _TRIPS | _BROKER | _ORDERS,
    GATEWAY: _OF_ROS | _BROKER | _names("source topic unit id_path value_path time_path"),
    CONSOLE: _OF_ROS | _names("host port history_file history_days webhook webhook_form planner_timeout_s tokens_file"),
}
OF_ANY_NODE = frozenset[str]().union(*OF_EACH_NODE.values())
