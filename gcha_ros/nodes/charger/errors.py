"""Nav2's error codes in words, each with its cure. The numbers are those of nav2_msgs in Jazzy and Kilted."""

GOAL_OUTSIDE_MAP = 204
_TRANSFORM = "a transform is missing or late; check the localisation, frame_id and the clocks"
_PLUGIN = "the behaviour tree names a plugin that is not loaded; check Nav2's parameters"
_WORDS = {
    101: _PLUGIN,
    102: _TRANSFORM,
    103: "the controller had no path left to follow; check whether something blocks the way",
    104: "the controller found no safe motion for too long; clear the way",
    105: "the robot made no progress; check whether it is stuck, or its motors are off",
    106: "every motion would collide; clear the way, or check the footprint",
    107: "the controller timed out; check its costmap's sensors, and the computer's load",
    201: _PLUGIN,
    202: _TRANSFORM,
    203: "the robot is outside the map; check its localisation",
    GOAL_OUTSIDE_MAP: "the goal is outside the map; check the sensor's position and frame_id",
    205: "the robot stands in an obstacle on the costmap; move it clear, or check its localisation",
    206: "the goal is in an obstacle; give the sensor an approach, or the planner the map",
    207: "the planner timed out; check its costmap's sensors, or with a Smac planner raise max_planning_time",
    208: "no path leads there; open a way, or move the sensor",
    901: "the dock is not in the docking server's database; add it",
    902: "the docking server has no such type of dock; check station_dock_type and sensor_dock_type",
    903: "the robot could not get to the dock's staging pose; clear the way",
    904: "the dock was not detected; check its marker, and the detector",
    905: "the robot could not steer on or off the dock; check whether it is taken",
    906: "the robot is on the dock, and does not charge; check its contacts",
    9001: "the behaviour tree could not be loaded; check behavior_tree",
    9002: _TRANSFORM,
}
_LONGEST_MESSAGE = 200


def in_words(code: int, message: str = "") -> str:
    """`message` is Nav2's own, which often tells apart the causes that share a code."""
    said = f" ({message[:_LONGEST_MESSAGE]})" if message else ""
    if code in _WORDS:
        return f"Nav2 error {code}{said}: {_WORDS[code]}"
    which = f"error {code}" if code else "no error code"
    return f"Nav2 aborted with {which}{said}; its log has the cause"
