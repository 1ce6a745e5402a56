"""The planner of a real fleet, with what its parameter file asks for: a topology, gateways, robots, a console."""

from __future__ import annotations

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from gcha_ros.checking.fleet_file import require_sound
from gcha_ros.formats.values import whole_number
from gcha_ros.launching.arguments import parameter_file, parameter_files, scenario_in
from gcha_ros.launching.discovery import dds_environment
from gcha_ros.parameters.fleet_file import FileParameters, vda5050_robots
from gcha_ros.parameters.names import GATEWAY

CONFIG = Path(get_package_share_directory("gcha_ros"), "config")
ARGUMENTS = {
    "params_file": (str(CONFIG / "fleet.yaml"), "The fleet's one parameter file."),
    "scenario": ("", "A file of sensors to publish as the topology, in place of the parameter file's."),
    "namespace": ("", "Of the whole fleet."),
    "use_sim_time": ("false", "Follow /clock."),
    "console": ("", "The port of the operators' page, such as 8765."),
    "check": ("true", "Refuse a file in which `gcha check` finds a mistake."),
    "rviz": ("false", "Show the field in RViz."),
}


def nodes(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    path = parameter_file(given["params_file"])
    if given["check"].lower() != "false":
        require_sound(path, given["scenario"])
    fleet, common = given["namespace"], {"output": "screen", "additional_env": dds_environment()}

    def node(name: str, arguments: dict[str, object] | None = None, robot: str = "", **options: object) -> Node:
        enclave = ["--enclave", f"/gcha/{robot or name}"]
        namespace = f"{fleet.rstrip('/')}/{robot}" if fleet and robot else fleet or robot
        return Node(
            package="gcha_ros",
            executable=f"{name}_node",
            parameters=parameter_files(path, given["use_sim_time"], arguments or {}),
            namespace=namespace or None,
            ros_arguments=enclave,
            **common,
            **options,
        )

    started = [node("planner", respawn=True, respawn_delay=2.0)]
    if scenario := given["scenario"] or scenario_in(path):
        started.append(node("topology", {"scenario": scenario}))
    if FileParameters(Path(path), GATEWAY).text("broker", "", ""):
        started.append(node("mqtt_gateway", respawn=True, respawn_delay=5.0))
    for robot in vda5050_robots(Path(path)):
        started.append(node("vda5050_charger", robot=robot, respawn=True, respawn_delay=2.0))
    if given["console"]:
        # ROS lets a number in the file win over a later text, so the port must be a number too.
        port = whole_number(given["console"], "console")
        started.append(node("console", {"port": port}, respawn=True, respawn_delay=5.0))
    if given["rviz"].lower() == "true":
        view = ["-d", str(CONFIG / "fleet.rviz")]
        started.append(Node(package="rviz2", executable="rviz2", arguments=view, namespace=fleet or None, **common))
    return started


def generate_launch_description() -> LaunchDescription:
    declared = [DeclareLaunchArgument(name, default_value=d, description=text) for name, (d, text) in ARGUMENTS.items()]
    return LaunchDescription([*declared, OpaqueFunction(function=nodes)])
