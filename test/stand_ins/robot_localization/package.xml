<?xml version="1.0"?>
<package format="3">
  <name>robot_localization</name>
  <version>0.0.0</version>
  <description>For tests only: the service fromLL, where robot_localization is absent.</description>
  <maintainer email="maintainers@users.noreply.gcharos.example">gcha_ros maintainers</maintainer>
  <license>Apache-2.0</license>
  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>
  <depend>geometry_msgs</depend>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
