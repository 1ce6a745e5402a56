cmake_minimum_required(VERSION 3.16)
project(nav2_msgs)
foreach(package ament_cmake rosidl_default_generators geometry_msgs)
  find_package(${package} REQUIRED)
endforeach()
rosidl_generate_interfaces(nav2_msgs action/NavigateToPose.action action/DockRobot.action action/UndockRobot.action
  DEPENDENCIES geometry_msgs)
ament_package()
