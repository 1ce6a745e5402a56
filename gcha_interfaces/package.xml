<?xml version="1.0"?>
<package format="3">
  <name>gcha_interfaces</name>
  <version>0.2.0</version>
  <description>The messages and the action of gcha_ros. A robot needs only these, and no planner.</description>
  <maintainer email="maintainers@users.noreply.gcharos.example">gcha_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <depend>action_msgs</depend>
  <depend>builtin_interfaces</depend>
  <depend>geometry_msgs</depend>
  <depend>std_msgs</depend>
  <exec_depend>rosidl_default_runtime</exec_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>
  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
