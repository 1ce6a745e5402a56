"""A planner, mock chargers and a simulated world. No Gazebo is needed."""

from __future__ import annotations

from pathlib import Path

from ament_index_python.packages import get_package_share_directory
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from gcha_ros.launching.arguments import ARGUMENTS, fleet_from_arguments


def fleet(context: LaunchContext) -> list[Node]:
    given = context.launch_configurations
    specs = fleet_from_arguments(given)
    rviz = Node(
        package="rviz2",
        executable="rviz2",
        namespace=LaunchConfiguration("namespace"),
        arguments=["-d", str(Path(get_package_share_directory("gcha_ros"), "config", "fleet.rviz"))],
        additional_env=specs[0].environment,
        condition=IfCondition(LaunchConfiguration("rviz")),
    )
    users_files = [given["params_file"]] if given["params_file"] else []
    nodes = [
        Node(
            package="gcha_ros",
            executable=spec.executable,
            namespace="/".join(filter(None, [given["namespace"].strip("/"), spec.namespace])) or None,
            parameters=[str(spec.parameters)] if spec.namespace else [str(spec.parameters), *users_files],
            additional_env=spec.environment,
            output="screen",
            respawn=spec.executable == "planner_node",
            respawn_delay=1.0,
            on_exit=Shutdown() if spec.executable == "world_node" else None,
        )
        for spec in specs
    ]
    return [*nodes, rviz]


def generate_launch_description() -> LaunchDescription:
    own = {
        "namespace": ("", "Of the whole fleet."),
        "params_file": ("", "More parameters for the planner and the world."),
        "rviz": ("false", "Show the field in RViz."),
    }
    arguments = [
        DeclareLaunchArgument(name, default_value=default, description=text)
        for name, (default, text) in (ARGUMENTS | own).items()
    ]
    return LaunchDescription([*arguments, OpaqueFunction(function=fleet)])
