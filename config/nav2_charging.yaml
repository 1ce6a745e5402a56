# Nav2 parameters that let a robot stop within a coil's reach. Merge them into your Nav2 parameter file.
# docs/nav2.md explains each. The plugins' names are those of Nav2's stock file.

controller_server:
  ros__parameters:
    general_goal_checker:
      xy_goal_tolerance: 0.05   # stock: 0.25
      yaw_goal_tolerance: 0.15  # stock: 0.25
      stateful: true
    FollowPath:
      xy_goal_tolerance: 0.05   # stock: 0.25; only DWB has it, and within it DWB only turns

planner_server:
  ros__parameters:
    GridBased:
      tolerance: 0.0            # stock: 0.5, with which a blocked goal is moved and still succeeds
