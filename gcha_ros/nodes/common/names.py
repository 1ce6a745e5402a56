"""Every name in the ROS graph, and its quality of service."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

TOPOLOGY = "topology"
STATIONS, BERTHS = "stations", "berths"
SENSOR_DETAILS, SENSOR_PLACES = "sensor_details", "sensor_places"
SENSOR_CELLS, SENSOR_POWERS = "sensor_cells", "sensor_powers"
ORIGIN = "origin"
TRAFFIC = "traffic"
SENSOR_BATTERIES = "sensor_batteries"
BATTERY_STATE = "battery_state"
PLAN = "plan"
MARKERS = "markers"
DIAGNOSTICS = "/diagnostics"
CLOCK = "/clock"
REPLAN, PAUSE, RESUME = "replan", "pause", "resume"
SET_IN_SERVICE, RECALL, CHARGE_NOW, SET_SENSOR_PAUSED = "set_in_service", "recall", "charge_now", "set_sensor_paused"
CLOSE, OPEN, LEARNT = "close", "open", "learnt"
ADD_SENSOR, MOVE_SENSOR, REMOVE_SENSOR = "add_sensor", "move_sensor", "remove_sensor"
CONSOLE_FIELD, CONSOLE_FLEET = "console/field", "console/fleet"
SIM_TICK, SIM_PLANNER_TICK, SIM_ACK = "sim/tick", "sim/planner_tick", "sim/ack"
SIM_SENT = "sim/sent"
SIM_FINDINGS = "sim/findings"
GEOGRAPHIC_FRAME = "wgs84"

# Under each charger's name, as are its own BATTERY_STATE and SIM_TICK.
STATUS = "status"
COSTS = "costs"
METERED_CHARGES = "metered_charges"
WAYS = "ways"
CHARGE_TOUR = "charge_tour"
COIL = "coil"
EMERGENCY_STOP = "emergency_stop"
BATTERY_READY = "battery_ready"
RESET = "reset"
TRANSFORMS = ("tf", "tf_static")


def reliable(depth: int = 10) -> QoSProfile:
    return QoSProfile(depth=depth)


def best_effort(depth: int = 10) -> QoSProfile:
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)


def latched(depth: int = 1) -> QoSProfile:
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)
