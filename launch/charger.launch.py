"""One real robot. It is started again if it crashes, and then switches its coil off first."""

from __future__ import annotations

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from gcha_ros.checking.fleet_file import require_sound
from gcha_ros.launching.arguments import parameter_file, parameter_files
from gcha_ros.launching.discovery import dds_environment


def charger(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    path = parameter_file(given["params_file"])
    if given["check"].lower() != "false":
        require_sound(path, only_a_robot=True)
    node = Node(
        package="gcha_ros",
        executable="charger_node",
        namespace=given["namespace"],
        parameters=parameter_files(path, given["use_sim_time"], {}),
        ros_arguments=["--enclave", f"/gcha/{given['namespace'].strip('/')}"],
        additional_env=dds_environment(),
        output="screen",
        respawn=True,
        respawn_delay=1.0,
    )
    return [node]


def generate_launch_description() -> LaunchDescription:
    shipped = str(Path(get_package_share_directory("gcha_ros"), "config", "fleet.yaml"))
    return LaunchDescription(
        [
            DeclareLaunchArgument("namespace", default_value="charger_1", description="Its last part names the robot."),
            DeclareLaunchArgument("params_file", default_value=shipped, description="The fleet's one parameter file."),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Follow /clock."),
            DeclareLaunchArgument("check", default_value="true", description="Refuse a file that has a mistake."),
            OpaqueFunction(function=charger),
        ]
    )
